"""Commands on their way to the engine. What does not fit yet waits here, so none is ever dropped."""

import ctypes
import heapq
import struct
from collections import deque
from dataclasses import dataclass, field

from livesynth.engine.engine import Engine
from livesynth.engine.layout import EVERY_VOICE, NO_TAG, QUEUE_COMMANDS, RING_COMMANDS, Command, Op

_PACK = struct.Struct("".join("d" if kind is ctypes.c_double else "q" for _, kind, *_ in Command._fields_)).pack
_SIZE = ctypes.sizeof(Command)
# Far commands leave room for near ones, and those for immediate ones such as a panic.
_ROOM_FOR_FAR, _ROOM_FOR_NEAR = QUEUE_COMMANDS // 2, QUEUE_COMMANDS - RING_COMMANDS
_NEAR_SECONDS = 1
_MOST_AT_ONCE = RING_COMMANDS // 2


@dataclass(slots=True)
class Parcel:
    """Commands that reach the engine together, such as a note and its controls. Time 0 means at once."""

    time: int = 0
    tag: int = NO_TAG
    note: int = EVERY_VOICE
    commands: list[tuple[Op, int, int, int, float, int, int]] = field(default_factory=list)
    order: int = 0

    def add(
        self,
        op: Op,
        track: int = 0,
        voice: int = EVERY_VOICE,
        index: int = 0,
        value: float = 0.0,
        amount: int = 0,
        shape: int = 0,
    ) -> None:
        self.commands.append((op, track, voice, index, value, amount, shape))

    def __lt__(self, other: "Parcel") -> bool:
        return (self.time, self.order) < (other.time, other.order)


class Outbox:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._next_order = 1
        self._timed: list[Parcel] = []
        self._ready: deque[bytes] = deque()
        self._admitted = 0

    def __len__(self) -> int:
        """How much is still to be carried out, on either side."""
        return len(self._timed) + self._admitted - self._engine.core.finished

    def _number(self, parcel: Parcel) -> None:
        if not parcel.order:
            parcel.order = self._next_order
            self._next_order += len(parcel.commands)

    def hold(self, parcel: Parcel) -> None:
        self._number(parcel)
        heapq.heappush(self._timed, parcel)

    def holds_any_before(self, sample: int) -> bool:
        return bool(self._timed) and self._timed[0].time < sample

    def due(self, horizon: int) -> Parcel | None:
        """The next held parcel, if it is before the horizon and the engine's queue has room for it."""
        if not self._timed or self._timed[0].time >= horizon:
            return None
        core, time = self._engine.core, self._timed[0].time
        room = _ROOM_FOR_NEAR if time < core.clock + _NEAR_SECONDS * core.sr else _ROOM_FOR_FAR
        late = time < core.clock + core.ksmps
        return heapq.heappop(self._timed) if late or self._admitted - core.finished < room else None

    def admit(self, parcel: Parcel) -> None:
        self._number(parcel)
        numbered = enumerate(parcel.commands, parcel.order)
        self._ready.append(
            b"".join(_PACK(op, parcel.time, order, parcel.tag, *rest) for order, (op, *rest) in numbered)
        )
        self._admitted += len(parcel.commands)

    def withdraw(self, tag: int, voice: int, since: int) -> list[int]:
        """Drop held parcels as the engine's CANCEL drops queued commands. Returns the notes among them."""

        def cancelled(parcel: Parcel) -> bool:
            if parcel.time < since:
                return False
            if tag != NO_TAG:
                return parcel.tag == tag
            return parcel.note == voice if voice != EVERY_VOICE else parcel.note != EVERY_VOICE

        notes = [parcel.note for parcel in self._timed if parcel.note and cancelled(parcel)]
        self._timed = [parcel for parcel in self._timed if not cancelled(parcel)]
        heapq.heapify(self._timed)
        return notes

    def flush(self) -> bool:
        """Whether all that was admitted is in the ring now."""
        while self._ready:
            batch: list[bytes] = []
            size = 0
            for packed in self._ready:
                if batch and size + len(packed) > _MOST_AT_ONCE * _SIZE:
                    break
                batch.append(packed)
                size += len(packed)
            if not self._engine.push(b"".join(batch)):
                return False
            for _ in batch:
                self._ready.popleft()
        return True
