"""The server's line to the engine: timed commands out, reports in, and changes that apply whole or not at all."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

from livesynth.engine.engine import Engine
from livesynth.engine.layout import MAX_CHANNELS, Op
from livesynth.engine.outbox import Outbox, Parcel
from livesynth.errors import PatchError
from livesynth.server.interrupts import uninterrupted
from livesynth.server.tape import Tape

if TYPE_CHECKING:
    from livesynth.server.mixer import Mixer
    from livesynth.server.voice import Voice

_ANCHOR_SECONDS = 0.03
_ABSENT = object()


def _undone(before: Any, written: Any, now: Any) -> Any:
    if now is written:
        return before
    if not (isinstance(before, dict) and isinstance(written, dict) and isinstance(now, dict)):
        return now
    merged = {key: _undone(*(each.get(key, _ABSENT) for each in (before, written, now))) for key in before | now}
    return {key: value for key, value in merged.items() if value is not _ABSENT}


class _Batch:
    """Parcels that were posted one after another. A score has too many to give each an action and an undoing."""

    def __init__(self, outbox: Outbox, mixer: Mixer) -> None:
        self._outbox, self._mixer = outbox, mixer
        self.parcels: list[Parcel] = []
        self.voices: list[Voice] = []

    def __call__(self) -> None:
        hold, admit = self._outbox.hold, self._mixer.admit
        for parcel in self.parcels:
            (hold if parcel.time else admit)(parcel)

    def undo(self) -> None:
        for voice in self.voices:
            self._mixer.forget(voice.id)


class _Change(threading.local):
    """What one thread has done since it began a transaction.

    A class with its own `with` methods, since a generator's would cost most of an OSC message's time.
    """

    def __init__(self, lock: threading.RLock, flush: Callable[[], object]) -> None:
        self._lock, self._flush = lock, flush
        self.marks: list[tuple[int, int]] = []
        self.undo: list[Callable[[], object]] = []
        self.then: list[Callable[[], object]] = []
        self.time = 0
        self.tape: Tape | None = None
        self.anchor, self.anchored_at = 0, -math.inf

    def __enter__(self) -> None:
        self.marks.append((len(self.undo), len(self.then)))

    def __exit__(self, failure: object, *_details: object) -> None:
        undone_to, done_to = self.marks.pop()
        if failure is not None:
            with self._lock:
                while len(self.undo) > undone_to:
                    self.undo.pop()()
            del self.then[done_to:]
        if not self.marks:
            actions, self.undo, self.then = self.then, [], []
            if actions:
                with self._lock, uninterrupted():
                    for action in actions:
                        action()
                    self._flush()


class Link:
    """`lock` guards the server's state. It is never held while user code runs or a kernel compiles."""

    def __init__(self, engine: Engine, mixer: Mixer) -> None:
        self.lock = threading.RLock()
        self.outbox = Outbox(engine)
        self._mixer = mixer
        self._change = _Change(self.lock, mixer.flush)
        self._channels = 0
        self.free_channels: deque[int] = deque()

    def new_channel(self) -> int:
        """Freed ones are used last, and oldest first, since a timed command may still be on its way to one."""
        with self.lock:
            if self._channels < MAX_CHANNELS:
                self._channels += 1
                return self._channels - 1
            self._mixer.clear_deleted()
            if not self.free_channels:
                raise PatchError(f"too many controls: the limit is {MAX_CHANNELS} in all")
            return self.free_channels.popleft()

    @property
    def transaction_id(self) -> object:
        """The same object for as long as this thread's outermost transaction lasts."""
        return self._change.undo

    @property
    def time(self) -> int:
        """The sample that this thread's commands are for; 0 for at once."""
        return self._change.time

    @property
    def in_transaction(self) -> bool:
        return bool(self._change.marks)

    def anchor(self, now: int) -> int:
        """One "now" for a burst of calls, so that notes written in a loop keep their exact spacing."""
        change = self._change
        if time.monotonic() - change.anchored_at > _ANCHOR_SECONDS:
            change.anchor, change.anchored_at = now, time.monotonic()
        return change.anchor

    def post(self, parcel: Parcel, voice: Voice | None = None) -> None:
        """`voice` is the note that the parcel begins."""
        change = self._change
        if change.tape is not None and parcel.time >= change.time and not change.tape.admits(parcel, voice):
            return
        marks, then = change.marks, change.then
        if not marks:
            with self.lock, uninterrupted():
                if voice is not None:
                    self._mixer.expect(voice, parcel.time)
                (self.outbox.hold if parcel.time else self._mixer.admit)(parcel)
                self._mixer.flush()
            return
        # An inner transaction may fail alone, so it does not add to an outer one's batch.
        batch = then[-1] if len(then) > marks[-1][1] else None
        if not isinstance(batch, _Batch):
            batch = _Batch(self.outbox, self._mixer)
            change.undo.append(batch.undo)
            then.append(batch)
        if voice is not None:
            with self.lock:
                self._mixer.expect(voice, parcel.time)
            batch.voices.append(voice)
        batch.parcels.append(parcel)

    def send(self, op: Op, *arguments: Any, time: int | None = None, **named: Any) -> None:
        parcel = Parcel(self.time if time is None else time)
        parcel.add(op, *arguments, **named)
        self.post(parcel)

    def on_failure(self, undo: Callable[[], object]) -> None:
        if self._change.marks:
            self._change.undo.append(undo)

    def on_success(self, action: Callable[[], object]) -> None:
        """Run under the lock when the transaction ends well, in order with its commands."""
        with self._change:
            self._change.then.append(action)

    def assign(self, target: object, **values: object) -> None:
        """Set attributes, and put them back if the transaction fails. What another thread did meanwhile stays."""
        before, attributes = {name: getattr(target, name) for name in values}, vars(target)
        self.on_failure(
            lambda: attributes.update({name: _undone(before[name], values[name], attributes[name]) for name in values})
        )
        attributes.update(values)

    def transaction(self) -> AbstractContextManager[None]:
        """Commands sent inside reach the engine together. After an error none does, and all is as it was."""
        return self._change

    def send_now(self, op: Op, *arguments: Any, **named: Any) -> None:
        """For `on_success` actions and housekeeping, which hold the lock and flush afterwards."""
        parcel = Parcel()
        parcel.add(op, *arguments, **named)
        self.outbox.admit(parcel)

    @contextmanager
    def at(self, sample: int, tape: Tape | None = None) -> Iterator[None]:
        """A transaction whose commands take effect on one sample."""
        change = self._change
        before = change.time, change.tape
        change.time, change.tape = sample, tape or change.tape
        try:
            with self.transaction():
                yield
        finally:
            change.time, change.tape = before
