"""The one control-side owner of instruments, voices and time."""

from __future__ import annotations

import importlib
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from livesynth.audio.devices import Device, choose_output
from livesynth.bundled import is_csound_file
from livesynth.engine.engine import Engine
from livesynth.engine.layout import Op
from livesynth.errors import LivesynthError, describe
from livesynth.graph import Settings
from livesynth.graph.scope import MAX_KSMPS, MAX_OUTPUTS, MAX_SR
from livesynth.server import controls
from livesynth.server.buses import Bus
from livesynth.server.current import addressing, open_servers
from livesynth.server.definition import Definition
from livesynth.server.facts import SavedPart, declare
from livesynth.server.history import History
from livesynth.server.instrument import ORDINARY, Instrument
from livesynth.server.interrupts import uninterrupted
from livesynth.server.ledger import loading
from livesynth.server.link import Link
from livesynth.server.mixer import Mixer
from livesynth.server.recording import Recording
from livesynth.server.scenes import Scenes
from livesynth.server.sequencer import Sequencer
from livesynth.server.source import Sources
from livesynth.server.voice import Voice
from livesynth.textfile import read_text

# Live, the engine holds this much of the future, and so plays it through any stall of Python's.
_LIVE_HORIZON_SECONDS = 30
_RENDER_STEP_SECONDS = 0.1
# Beside a few voices, the Python between steps would be much of the work.
_STEPS_ALONE, _MOST_VOICES_ALONE = 10, 32
_HOUSEKEEPING_SECONDS = 0.01
_SEQUENCER_SECONDS = 0.02
_RECORDING_SECONDS = 0.1
_REPEAT_SECONDS, _MOST_SAID = 2, 20


def checked_settings(sr: float, ksmps: int, channels: int) -> Settings:
    limits = (("sr", sr, 1000, MAX_SR), ("ksmps", ksmps, 1, MAX_KSMPS), ("channels", channels, 1, MAX_OUTPUTS))
    for name, value, low, high in limits:
        if not isinstance(value, int | float | np.integer) or not low <= value <= high or value != int(value):
            raise LivesynthError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return Settings(int(sr), int(ksmps), int(channels))


class Server:
    """Make one with `Server.offline()` or `Server.live()`. Any thread may call it."""

    def __init__(self, settings: Settings, raw: bool) -> None:
        self.settings, self.raw = settings, raw
        self.sr, self.ksmps, self.channels = int(settings.sr), settings.ksmps, settings.channels
        self.input = Bus("input", np.zeros(2 * self.ksmps))
        self.engine = Engine(self.sr, self.ksmps, self.channels, raw, self.input.data)
        self.mixer = Mixer(self)
        self.link = Link(self.engine, self.mixer)
        self.instruments: dict[str, Instrument] = {}
        self.device: Device | None = None
        self.on_message: Callable[[str], object] = lambda text: print(text, file=sys.stderr, flush=True)
        self.on_edit: Callable[[str], object] = lambda summary: None
        self.on_print: Callable[[str], object] = lambda text: print(text, end="", flush=True)
        self.on_silence: list[Callable[[], object]] = []
        self.sequencer = Sequencer(self)
        self.saved_parts: list[SavedPart] = [self.sequencer]
        self.cleanup = ExitStack()
        self.closed = False
        self.sources = Sources(self)
        self.history = History(self.link, self.sources.namespace, lambda: self.sequencer.conductor.stepping is not None)
        self.scenes = Scenes(self)
        self.saved_parts.append(self.scenes)
        self.recording = Recording(self)
        self.cleanup.callback(self.recording.stop)
        self._said: dict[str, float] = {}
        open_servers.append(self)

    @classmethod
    def offline(cls, sr: float = 44100, ksmps: int = 32, raw: bool = False, channels: int = 2) -> Self:
        """A server whose time moves only in `render`. `raw` leaves out the limiter, ramps and smoothing."""
        return cls(checked_settings(sr, ksmps, channels), raw)

    @classmethod
    def live(
        cls,
        device: str | None = None,
        sr: float | None = None,
        ksmps: int = 32,
        blocksize: int | None = None,
        channels: int = 2,
        raw: bool = False,
        latency: float | None = None,
    ) -> Self:
        """A server that plays on a device: the default one, the one named, or "null". `latency` is in seconds."""
        checked_settings(44100 if sr is None else sr, ksmps, channels)
        choice = choose_output(device)
        server = cls(checked_settings(choice.sr if sr is None else sr, ksmps, channels), raw)
        try:
            server.device = opened = Device(server.engine, choice, blocksize, latency)
        except BaseException:
            server.close()
            raise
        if any(each.device is not None for each in open_servers if each is not server):
            server.say("an earlier server is still open: hush() silences it too, and its close() ends it")
        server.mixer.horizon = _LIVE_HORIZON_SECONDS * server.sr
        server.cleanup.callback(opened.close)
        server.repeat_in_background(server.service, _HOUSEKEEPING_SECONDS)
        # In a thread of its own, since opening a device can take seconds.
        server.repeat_in_background(server._tend_device, _HOUSEKEEPING_SECONDS)
        server.repeat_in_background(server.sequencer.conductor.advance, _SEQUENCER_SECONDS)
        server.repeat_in_background(server.recording.catch_up, _RECORDING_SECONDS)
        return server

    def repeat_in_background(self, action: Callable[[], object], interval: float) -> None:
        """Call something again and again until the server closes. Errors become messages."""
        done = threading.Event()

        def loop() -> None:
            while not done.wait(interval):
                try:
                    action()
                except Exception as error:
                    self.say(describe(error))

        thread = threading.Thread(target=loop, daemon=True)
        thread.start()
        self.cleanup.callback(thread.join)
        self.cleanup.callback(done.set)

    def _tend_device(self) -> None:
        if self.device is not None and (news := self.device.tend()):
            self.say(news)

    def service(self) -> bool:
        """Hear the engine's reports and top up its queue. Returns whether all that is due was sent."""
        with self.link.lock, uninterrupted():
            self.mixer.read_reports()
            self.mixer.clear_deleted()
            self.mixer.shrink_pools()
            sent = self.mixer.flush()
        self.mixer.compile_wide_kernels()
        return sent

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            open_servers.remove(self)
            self.cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close()

    @property
    def now(self) -> int:
        """The first sample of the next block."""
        return self.engine.core.clock

    @property
    def voices(self) -> list[Voice]:
        """The notes that sound or are still to come."""
        with self.link.lock:
            return [voice for voice in self.mixer.voices.values() if voice.instrument.running is not voice]

    def time_of(self, at: float) -> int:
        """The sample for a command `at` seconds from now, or 0 for at once."""
        link, now = self.link, self.engine.core.clock
        if self.device is not None:
            now = link.anchor(now)
        if not ((type(at) is float or type(at) is int) and 0 <= at < ORDINARY):
            at = controls.seconds("at", at)
        delay = round(at * self.sr)
        return delay + (link.time or now) if delay else link.time

    def sample_in(self, delay: float) -> int:
        """The sample that the device will ask for this many seconds from now, by the computer's clock."""
        played = self.device and self.device.timebase.seconds_played(time.perf_counter())
        return round(((played or self.now / self.sr) + delay) * self.sr)

    def say(self, text: str) -> None:
        """Tell the user something, but neither the same thing over and over nor a flood."""
        now = time.monotonic()
        self._said = {said: when for said, when in self._said.copy().items() if now - when < _REPEAT_SECONDS}
        if text not in self._said and len(self._said) < _MOST_SAID:
            self._said[text] = now
            self.on_message(text)

    def define(self, definition: Definition) -> Instrument:
        name = definition.function.__name__
        with addressing(self), self.link.transaction():
            build = definition.build(self.settings, self.sources.folders)
            with self.link.lock:
                instrument = self.instruments.get(name) or Instrument(self, name, definition, build)
            instrument.redefine(definition, build)
            declare(("instrument", name), instrument.version)
            if (ledger := loading.get()) is not None:
                ledger.defined.add(instrument)
                self.link.assign(instrument, ledger=ledger)
        return instrument

    def eval(self, code: str) -> Any:
        """Run code as if typed at the prompt. Returns the value of a final expression; raises on an error."""
        return self.sources.run(code)

    def load(self, path: str | Path, *, watched: bool = False) -> None:
        """Run a patch or a Csound file. Run again, it changes only what was edited; after an error, nothing.

        It also takes back the tempo and knobs from another file, unless it is a `watched` file's reload.
        """
        if is_csound_file(Path(path)):
            # By name, as that front end lies above this layer.
            importlib.import_module("livesynth.csound.loading").load(self, Path(path))
        else:
            self.sources.run_file(read_text(Path(path)), Path(path), watched)

    def hush(self) -> None:
        """Stop the patterns, release every voice, and drop the notes still to come."""
        self._silence(Op.RELEASE)

    def panic(self) -> None:
        """As hush, but cut releases and the tails of effects too."""
        self._silence(Op.STOP)

    def _silence(self, op: Op) -> None:
        with self.link.transaction():
            for listener in self.on_silence:
                listener()
            self.sequencer.stop()
            self.mixer.cancel(since=self.link.time)
            for voice in self.voices:
                self.link.assign(voice, held=False)
            for each in [*self.mixer.leaving, *self.instruments.values()]:
                is_effect = each.running is not None
                if op is Op.STOP or not is_effect:
                    self.link.send(op, each.track.address, index=is_effect, amount=self.engine.core.shortest_tail)

    def render(self, seconds: float) -> NDArray[np.float64]:
        """The next stretch of sound, as a (frames, channels) array."""
        if self.device is not None or self.closed:
            raise LivesynthError("only an open offline server can render")
        audio = np.empty((round(controls.seconds("the length to render", seconds) * self.sr), self.channels))
        done, step = 0, round(_RENDER_STEP_SECONDS * self.sr)
        while done < len(audio):
            self.mixer.horizon = step + self.ksmps
            self.sequencer.conductor.advance(min(step, len(audio) - done) + self.ksmps)
            if not self.service() or self.link.outbox.holds_any_before(self.now + step):
                # With a backlog, one block at a time makes room for it soonest.
                frames = self.ksmps
            elif len(audio) - done > step and self._can_run_alone(_STEPS_ALONE * step):
                frames = _STEPS_ALONE * step
            else:
                frames = step
            self.engine.render(audio[done : done + frames])
            self.recording.catch_up()
            done += frames
        self.mixer.horizon = 0
        with self.link.lock:
            self.mixer.read_reports()
        return audio

    def _can_run_alone(self, frames: int) -> bool:
        """Whether Python would find nothing to do between the steps of this stretch, and Ctrl-C can wait it out."""
        sequencer, tracks = self.sequencer, self.mixer.tracks
        return not (
            sequencer.performers
            or sequencer.scores
            or not sequencer.conductor.is_idle
            or self.mixer.leaving
            or self.link.outbox.holds_any_before(self.now + frames + self.ksmps)
            or sum(each.notes for each in tracks) > _MOST_VOICES_ALONE
            or any(each.needs_tending for each in tracks)
        )
