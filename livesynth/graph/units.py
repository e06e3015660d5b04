"""Units: the calls that own state, which is what a live edit carries over."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from livesynth.errors import PatchError
from livesynth.graph.rates import at_start, gate, slowed
from livesynth.graph.scope import Rate, scope
from livesynth.graph.signal import Kind, Signal, Value, as_signal, node, where

if TYPE_CHECKING:
    from livesynth.graph.memory import Memory


@dataclass(eq=False)
class Unit:
    """One opcode call. A built-in is `sealed`: it owns the state of the opcodes that it calls."""

    name: str
    rate: Rate
    inputs: list[Any]
    key: Hashable | None = None
    sealed: bool = True
    cells: list[State] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    results: tuple[Signal, ...] = ()
    _children: Counter[str] = field(default_factory=Counter)

    def prints(self, part: str) -> tuple[Hashable, ...]:
        """A fingerprint of each input: of all behind it, of its `shape`, or of only its `own` settings."""
        return tuple(_fingerprint(value, part) for value in self.inputs)


def _fingerprint(value: object, part: str) -> Hashable:
    if isinstance(value, Signal):
        if part == "own" and value.moving:
            return None
        return value.shape if part == "shape" else value.exact
    return value if part != "shape" and isinstance(value, int | float | str) else None


def open_unit(name: str, rate: Rate, inputs: Sequence[Any], key: Hashable | None, sealed: bool) -> Unit:
    outer = scope().unit
    if outer is not None and outer.sealed:
        return outer
    if outer is not None and outer.key is not None:
        outer._children[name] += 1
        key = (outer.key, name, outer._children[name] if key is None else key)
    unit = Unit(name, rate, list(inputs), key, sealed)
    scope().trace.units.append(unit)
    return unit


def owner(what: str, key: Hashable | None = None) -> Unit:
    """The unit for new state. In a user's own code each piece is a unit, so edits can tell them apart."""
    if scope().loop is not None:
        raise PatchError(f"{what} cannot be made inside repeat()")
    outer = scope().unit
    name, inputs = (what, []) if outer is None else (f"{outer.name}.{what}", outer.inputs)
    return open_unit(name, scope().rate, inputs, key, sealed=True)


class State(Signal):
    """A value remembered from the previous step: the previous sample, or block in a control-rate unit."""

    __slots__ = ("next", "unit")

    def __init__(self, initial: Value, kind: Kind, keep: Value, key: Hashable | None) -> None:
        self.unit = owner("state", key)
        start = as_signal(at_start(initial), kind)
        if isinstance(keep, Signal) or keep:
            inherited = node("inherited", kind=kind, detail=self)
            start = as_signal(where(at_start(keep), inherited, start), kind)
        super().__init__("state", (start,), kind, max(scope().rate, Rate.CONTROL), moving=True)
        place = (self.unit.name, len(self.unit.cells))
        self.exact = hash((place, self.unit.prints("exact")))
        self.shape = hash((place, self.unit.prints("shape")))
        self.next: Signal = self
        self.unit.cells.append(self)

    def update(self, value: Value) -> Signal:
        """Set what the state holds at the next step, and return that value."""
        signal = as_signal(slowed(value, self.rate), self.kind)
        if signal.loop is not None:
            raise PatchError("a value made inside repeat() can leave it only through a Memory")
        self.next = as_signal(where(gate(self.rate), signal, self.next), self.kind)
        if self.unit is not scope().unit:
            self.unit.inputs.append(signal)
        return signal


def state(initial: Value = 0.0, *, keep: Value = False, key: Hashable | None = None) -> State:
    """One step of memory, for feedback. It reads as the previous value; `update` sets the next.

    With `keep`, a note starts from what the instrument's last finished voice left.

        y = state()
        smooth = y.update(y + 0.01 * (sig - y))
    """
    return State(initial, Kind.FLOAT, keep, key)


def int_state(initial: Value = 0, *, keep: Value = False, key: Hashable | None = None) -> State:
    """A `state` that holds a 32-bit integer."""
    return State(initial, Kind.INT, keep, key)
