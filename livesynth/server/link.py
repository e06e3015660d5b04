"""The server's line to the engine: timed commands out, reports in, and changes that apply whole or not at all."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from livesynth.engine.engine import Engine
from livesynth.engine.layout import MAX_CHANNELS, Op
from livesynth.engine.outbox import Outbox, Parcel
from livesynth.errors import PatchError
from livesynth.server.interrupts import uninterrupted

_ANCHOR_SECONDS = 0.03


class _Change(threading.local):
    """What one thread has done since it began a transaction."""

    def __init__(self) -> None:
        self.open = False
        self.undo: list[Callable[[], object]] = []
        self.then: list[Callable[[], object]] = []
        self.time = 0
        self.anchor, self.anchored_at = 0, -math.inf


class Link:
    """`lock` guards the server's state. It is never held while user code runs or a kernel compiles."""

    def __init__(self, engine: Engine, flush: Callable[[], object], admit: Callable[[Parcel], None]) -> None:
        self.lock = threading.RLock()
        self.outbox = Outbox(engine)
        self._flush, self._admit = flush, admit
        self._change = _Change()
        self._channels = 0

    def new_channel(self) -> int:
        with self.lock:
            if self._channels == MAX_CHANNELS:
                raise PatchError(f"too many controls: the limit is {MAX_CHANNELS} in all")
            self._channels += 1
            return self._channels - 1

    @property
    def time(self) -> int:
        """The sample that this thread's commands are for; 0 for at once."""
        return self._change.time

    @property
    def in_transaction(self) -> bool:
        return self._change.open

    def anchor(self, now: int) -> int:
        """One "now" for a burst of calls, so that notes written in a loop keep their exact spacing."""
        change = self._change
        if time.monotonic() - change.anchored_at > _ANCHOR_SECONDS:
            change.anchor, change.anchored_at = now, time.monotonic()
        return change.anchor

    def post(self, parcel: Parcel) -> None:
        self.on_success(lambda: (self.outbox.hold if parcel.time else self._admit)(parcel))

    def send(self, op: Op, *arguments: Any, time: int | None = None, **named: Any) -> None:
        parcel = Parcel(self.time if time is None else time)
        parcel.add(op, *arguments, **named)
        self.post(parcel)

    def on_failure(self, undo: Callable[[], object]) -> None:
        if self._change.open:
            self._change.undo.append(undo)

    def on_success(self, action: Callable[[], object]) -> None:
        """Run under the lock when the transaction ends well, in order with its commands."""
        with self.transaction():
            self._change.then.append(action)

    def assign(self, target: object, **values: object) -> None:
        """Set attributes, and put them back if the transaction fails."""
        before = {name: getattr(target, name) for name in values}
        self.on_failure(lambda: vars(target).update(before))
        vars(target).update(values)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commands sent inside reach the engine together. After an error none does, and all is as it was."""
        change = self._change
        outermost, change.open = not change.open, True
        undone_to, done_to = len(change.undo), len(change.then)
        try:
            yield
        except BaseException:
            with self.lock:
                while len(change.undo) > undone_to:
                    change.undo.pop()()
            del change.then[done_to:]
            raise
        finally:
            if outermost:
                actions, change.open, change.undo, change.then = change.then, False, [], []
                with self.lock, uninterrupted():
                    for action in actions:
                        action()
                    self._flush()

    def send_now(self, op: Op, *arguments: Any, **named: Any) -> None:
        """For `on_success` actions and housekeeping, which hold the lock and flush afterwards."""
        parcel = Parcel()
        parcel.add(op, *arguments, **named)
        self.outbox.admit(parcel)

    @contextmanager
    def at(self, sample: int) -> Iterator[None]:
        """A transaction whose commands take effect on one sample."""
        before, self._change.time = self._change.time, sample
        try:
            with self.transaction():
                yield
        finally:
            self._change.time = before
