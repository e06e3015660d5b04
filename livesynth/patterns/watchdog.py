"""Stopping a step of the user's code that does not end.

A thread looks at the steps that are running. It arms a tripwire in one that has lasted too long, so that the step
raises in its own thread, at a place where that leaves the server's state whole.
"""

from __future__ import annotations

import functools
import gc
import sys
import threading
import time
from pathlib import Path
from types import CodeType, FrameType, TracebackType
from typing import Literal
from weakref import WeakValueDictionary

from livesynth.errors import PatchError, is_users_file
from livesynth.patterns.tripwire import Tripwire

MAX_STEP_SECONDS = 0.5
MAX_WAIT_SECONDS = 2.0
# A loop that failed tries again each bar, and at the full limits a few of them would starve the other parts.
_SECOND_CHANCE = 0.05
_TICK_SECONDS = 0.01
# What a step may still do when it is overdue: end after a slow import or compile, or run its `finally` blocks.
_SPARE_INSTRUCTIONS, _SPARE_SECONDS = 1000, 0.1
_PACKAGE = Path(__file__).parent.parent


class _Overdue(BaseException):
    """Not an Exception, which the step may be catching."""


@functools.lru_cache(maxsize=1024)
def _owner(filename: str) -> Literal["user", "server", "import", "library"]:
    # Dataclasses and named tuples make their methods from a string.
    if filename != "<string>" and is_users_file(filename):
        return "user"
    if filename.startswith("<frozen importlib"):
        return "import"
    return "server" if Path(filename).is_relative_to(_PACKAGE) else "library"


def _frame_of(thread: int) -> FrameType | None:
    # Python 3.11 can deadlock if it collects garbage while it lists the threads.
    collects = gc.isenabled()
    gc.disable()
    try:
        return sys._current_frames().get(thread)
    finally:
        if collects:
            gc.enable()


class TimeLimit:
    """Its `with` block ends in a PatchError if what `root` calls meanwhile computes or waits for too long."""

    def __init__(self, root: FrameType) -> None:
        self._root, self.thread = root, threading.get_ident()
        self._began, self._age, self._waited = time.thread_time(), 0.0, 0.0
        self._most_computing, self._most_waiting = MAX_STEP_SECONDS, MAX_WAIT_SECONDS
        self._spare, self._ended = _SPARE_INSTRUCTIONS, False
        self._overdue: _Overdue | None = None
        self.is_armed = False

    def __enter__(self) -> None:
        _watchdog.add(self)
        self._leave_thread = _tripwire.enter_thread()

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._ended = True
        self._leave_thread()
        _watchdog.remove(self)
        # Also if the step has swallowed it, or it would take as long again at once.
        if self._overdue is not None and (error is None or isinstance(error, Exception | _Overdue)):
            raise PatchError(*self._overdue.args).with_traceback(self._overdue.__traceback__) from None

    def _stoppable(self, innermost: FrameType | None) -> list[FrameType]:
        """The user's frames and those of libraries, but not what the server or an import is in the middle of."""
        stack = []
        while innermost is not self._root:
            # A step that is leaving its `with` block is over, and must be left to tidy up.
            if innermost is None or (innermost.f_back is self._root and innermost.f_code.co_name == "__exit__"):
                return []
            stack.append(innermost)
            innermost = innermost.f_back
        found: list[FrameType] = []
        sheltered = False
        for frame in reversed(stack):
            owner = _owner(frame.f_code.co_filename)
            if owner != "library":
                # The server's frames at the bottom only fetch the next value.
                sheltered = owner == "import" or (owner == "server" and bool(found))
            if owner in ("user", "library") and not sheltered:
                found.append(frame)
        return found

    def tick(self) -> None:
        """Time is counted in ticks, so that a stall of the whole process is not held against the step."""
        self._age += _TICK_SECONDS
        if self._age < MAX_STEP_SECONDS * _SECOND_CHANCE:
            return
        innermost = _frame_of(self.thread)
        frames = self._stoppable(innermost)
        if not frames:
            return
        if self._overdue is None and id(frames[0].f_code) in _offenders:
            self._most_computing = MAX_STEP_SECONDS * _SECOND_CHANCE
            self._most_waiting = MAX_WAIT_SECONDS * _SECOND_CHANCE
        self._waited += _TICK_SECONDS * (frames[-1] is innermost)
        # A tick lasts longer while the step holds the interpreter lock.
        if self._age * (1 + sys.getswitchinterval() / _TICK_SECONDS) >= self._most_computing:
            self.is_armed = True
            for frame in frames:
                _tripwire.arm(frame)

    def check(self, frame: FrameType) -> None:
        has_waited = self._waited > self._most_waiting
        if self._ended or not (has_waited or time.thread_time() - self._began > self._most_computing):
            return
        frames = self._stoppable(frame)
        if not frames or frames[-1] is not frame:
            return
        self._spare -= 1
        if self._spare > 0 and not has_waited:
            return
        if self._overdue is not None:
            raise _Overdue
        _offenders[id(frames[0].f_code)] = frames[0].f_code
        self._overdue = _Overdue(
            f"one step waited more than {self._most_waiting:g} s: yield beats instead"
            if has_waited
            else f"one step took more than {self._most_computing:g} s: is a yield missing?"
        )
        self._spare, self._most_computing, self._most_waiting = _SPARE_INSTRUCTIONS, 0, self._waited + _SPARE_SECONDS
        raise self._overdue


class _Watchdog:
    """One for the process. Its thread sleeps while no step runs."""

    def __init__(self) -> None:
        self._limits: tuple[TimeLimit, ...] = ()
        self._lock, self._wanted = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def add(self, limit: TimeLimit) -> None:
        with self._lock:
            self._limits += (limit,)
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)
                self._thread.start()
            if not self._wanted.is_set():
                self._wanted.set()

    def remove(self, limit: TimeLimit) -> None:
        with self._lock:
            self._limits = tuple(each for each in self._limits if each is not limit)
            if limit.is_armed and not any(each.is_armed for each in self._limits):
                _tripwire.disarm()

    def check(self, frame: FrameType) -> None:
        for limit in self._limits:
            if limit.thread == threading.get_ident():
                limit.check(frame)

    def _watch(self) -> None:
        while self._wanted.wait():
            time.sleep(_TICK_SECONDS)
            with self._lock:
                for limit in self._limits:
                    limit.tick()
                if not self._limits:
                    self._wanted.clear()


_watchdog = _Watchdog()
_tripwire = Tripwire(_watchdog.check)
# By identity: the same text typed again is equal code, and gets the full limits.
_offenders: WeakValueDictionary[int, CodeType] = WeakValueDictionary()
