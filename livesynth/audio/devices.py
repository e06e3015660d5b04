"""The device that pulls sound from the engine: a PortAudio stream, or the null device."""

import ctypes
import os
import sys
import threading
from dataclasses import dataclass
from typing import Any

from livesynth.audio import portaudio
from livesynth.audio.timebase import Timebase
from livesynth.engine.engine import Engine
from livesynth.errors import LivesynthError

NULL = "null"
_NULL_RATE, _NULL_BLOCKSIZE = 44100, 256
_PRIORITY = 70


@dataclass(frozen=True)
class Choice:
    """No output means the null device. `trouble` says why, if that was not asked for."""

    output: portaudio.Output | None
    named: bool = True
    trouble: str | None = None

    @property
    def sr(self) -> int:
        return _NULL_RATE if self.output is None else self.output.sr


def choose_output(name: str | None) -> Choice:
    """The default device, or the one with this number or with this text in its name."""
    if name == NULL:
        return Choice(None)
    try:
        found = portaudio.outputs()
    except LivesynthError as error:
        if name is None:
            return Choice(None, False, str(error))
        raise LivesynthError(f"no audio device named {name!r}: {error}") from None
    if name is None:
        return Choice(next((each for each in found if each.is_default), found[0]), named=False)
    exact = [each for each in found if name in (each.name, str(each.index), str(each))]
    matches = exact or [each for each in found if name.lower() in str(each).lower()]
    if not matches:
        raise LivesynthError(f"no audio device named {name!r}; there are: {', '.join(map(str, found))}, {NULL}")
    return Choice(matches[0])


class _NullStream:
    """Keeps real time in native code, in a thread that never takes the interpreter lock."""

    def __init__(self, engine: Engine, blocksize: int | None) -> None:
        self._core = engine.core
        self._core.pacing, self._core.input_channels = 1, 0
        arguments = engine.address, blocksize or _NULL_BLOCKSIZE
        self._thread = threading.Thread(target=engine.pace, args=arguments, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._core.pacing = 0
        self._thread.join()


class Device:
    def __init__(self, engine: Engine, choice: Choice, blocksize: int | None, latency: float | None = None) -> None:
        if blocksize is not None and not 1 <= blocksize <= 16384:
            raise LivesynthError(f"blocksize must be from 1 to 16384 frames, not {blocksize}")
        if latency is not None and not (isinstance(latency, int | float) and 0 < latency <= 1):
            raise LivesynthError(f"latency is in seconds, above 0 and up to 1, such as 0.02; not {latency!r}")
        self._engine, self._blocksize, self._latency = engine, blocksize, latency
        self._lock = threading.RLock()
        self._wants_input = False
        self._news: str | None = None
        self._open(choice)

    def __str__(self) -> str:
        return "null device (no sound)" if self.choice.output is None else str(self.choice.output)

    @property
    def report(self) -> str:
        """Where the sound goes, in a sentence for the user."""
        return f"playing on {self}. {self.choice.trouble or ''}".strip()

    def _open(self, choice: Choice) -> None:
        self._engine.core.thread = 0
        self._prioritised = False
        self.timebase = Timebase()
        self._callbacks = self._engine.core.callbacks
        self._stream: Any = None
        if choice.output is not None:
            try:
                self._stream = self._start(choice.output)
            except LivesynthError as error:
                if choice.named:
                    raise
                choice = Choice(None, False, f"{error}; `livesynth devices` lists the others")
        self._stream = self._stream or _NullStream(self._engine, self._blocksize)
        self.choice = choice

    def _start(self, output: portaudio.Output) -> Any:
        """An input that is missing, busy or forbidden must not take the output along."""
        if self._wants_input:
            try:
                return portaudio.start_stream(self._engine, output, self._blocksize, self._latency, listens=True)
            except LivesynthError as error:
                self._news = f"the input is silent: {error}"
        return portaudio.start_stream(self._engine, output, self._blocksize, self._latency, listens=False)

    def close(self) -> None:
        with self._lock:
            if self.choice.output is None:
                self._stream.close()
            else:
                portaudio.close_stream(self._stream, self.choice.output)

    def switch(self, name: str | None) -> None:
        """After an error the old device plays on, or the null device if that has gone."""
        with self._lock:
            if self.choice.output is None and name != NULL:
                portaudio.rescan()
            self._reopen(choose_output(name))

    def listen(self) -> None:
        """Input is opened on first use, since asking for a microphone can prompt the user."""
        with self._lock:
            if not self._wants_input:
                self._wants_input = True
                if self.choice.output is not None:
                    self._reopen(self.choice)

    def _reopen(self, choice: Choice) -> None:
        before = self.choice
        self.close()
        try:
            self._open(choice)
        except LivesynthError:
            self._open(Choice(before.output, named=False))
            raise

    def tend(self) -> str | None:
        """Call often. Returns news for the user, if there is any."""
        with self._lock:
            core = self._engine.core
            if core.thread and not self._prioritised:
                self._prioritised = True
                _ask_for_priority(core.thread)
            if core.callbacks != self._callbacks:
                self._callbacks = core.callbacks
                self.timebase.observe(core.epoch)
            elif self.choice.output is not None and not self._stream.active:
                lost = self.choice.output
                self._reopen(Choice(None))
                return f'{lost} has gone. Playing on without sound; device("{lost.name}") opens it again'
            news, self._news = self._news, None
            return news


def _ask_for_priority(thread: int) -> None:
    """A refusal is fine. A thread that has a real-time policy already, as JACK's may, keeps it.

    Only Linux: Core Audio's thread is real-time in a way that pthreads does not report, and would replace.
    """
    if sys.platform == "linux":
        system, handle = ctypes.CDLL(None), ctypes.c_void_p(thread)
        policy, priority = ctypes.c_int(), ctypes.c_int()
        system.pthread_getschedparam(handle, ctypes.byref(policy), ctypes.byref(priority))
        if policy.value == os.SCHED_OTHER:
            system.pthread_setschedparam(handle, os.SCHED_FIFO, ctypes.byref(ctypes.c_int(_PRIORITY)))
