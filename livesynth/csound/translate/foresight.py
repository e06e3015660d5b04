"""Working out ahead of time what a note's init pass will compute.

A graph fixes its kinds of table, its modes and its delay lengths, where Csound may take them from p-fields. So an
opcode is traced once for each case that the known notes need, and a note that needs another has it traced anew.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from livesynth.errors import PatchError
from livesynth.graph import Rate, Signal, Value, at_start, scope
from livesynth.graph.signal import cast_number

MAX_CASES = 64
Fields = Mapping[str, float]
Case = tuple[float, ...]


class Unforeseeable(PatchError):
    def __init__(self) -> None:
        super().__init__("a table, file, mode or length must follow from p-fields and constants alone")


def _operation(signal: Signal) -> Callable[..., float]:
    """What a node computes, as a function of plain numbers."""
    if signal.op == "lookup":
        data = signal.detail.data
        return lambda index: float(data[min(max(index, 0), len(data) - 1)])
    if signal.op == "cast":
        return lambda value: cast_number(value, signal.kind)
    if signal.op == "const":
        return lambda: signal.detail
    if signal.operation.fold is None:
        raise Unforeseeable
    return signal.operation.fold


class Forecast:
    """Some init-rate values as a function of a note's fields."""

    def __init__(self, values: Sequence[Value]) -> None:
        self._values = values
        found: dict[int, Signal] = {}
        pending = [each for each in values if isinstance(each, Signal)]
        while pending:
            if (signal := pending.pop()).id not in found:
                found[signal.id] = signal
                pending += signal.args
        ordered = [found[number] for number in sorted(found)]
        self._fields = {each.id: each.detail for each in ordered if each.op == "first_value"}
        self._steps = [(each, _operation(each)) for each in ordered if each.id not in self._fields]
        self._known: dict[Case, Case] = {}

    def __call__(self, note: Fields) -> Case:
        inputs = tuple(note[name] for name in self._fields.values())
        if inputs not in self._known:
            results = dict(zip(self._fields, inputs, strict=True))
            for signal, operation in self._steps:
                results[signal.id] = operation(*(results[arg.id] for arg in signal.args))
            if len(self._known) > 4096:
                self._known.clear()
            self._known[inputs] = tuple(results[each.id] if isinstance(each, Signal) else each for each in self._values)
        return self._known[inputs]


def foreseen(value: Value) -> float:
    """A value that depends on no note."""
    try:
        return float(Forecast([at_start(value)])({})[0])
    except KeyError:
        raise PatchError("this must be the same for every note") from None


def _conditions() -> Iterator[Forecast]:
    for each in scope().conditions:
        try:
            if each.rate is Rate.INIT:
                yield Forecast([each])
        except Unforeseeable:
            continue


@dataclass
class _Demand:
    conditions: list[Forecast]
    values: Forecast
    is_met: Callable[[Case], bool]

    def unmet(self, notes: Iterable[Fields]) -> Iterator[tuple[Fields, Case]]:
        for note in notes:
            if all(each(note)[0] for each in self.conditions) and not self.is_met(case := self.values(note)):
                yield note, case


@dataclass
class Foresight:
    notes: list[Fields]
    _telling: dict[int, Fields] = field(default_factory=dict)
    _demands: list[_Demand] = field(default_factory=list)

    def _demand(self, values: Sequence[Value], is_met: Callable[[Case], bool]) -> Iterator[Case]:
        self._demands.append(_Demand(list(_conditions()), Forecast(list(map(at_start, values))), is_met))
        for note, case in self._demands[-1].unmet(self.notes):
            self._telling[id(note)] = note
            yield case

    @property
    def telling_notes(self) -> list[Fields]:
        """The first note, and those that asked for something new. Together they ask for all that the others do."""
        return [*self.notes[:1], *(each for each in self._telling.values() if each is not self.notes[0])]

    def cases(self, values: Sequence[Value]) -> list[Case]:
        """What these are for the notes that come this way."""
        if not any(isinstance(each, Signal) for each in values):
            return [tuple(map(float, values))]
        found: dict[Case, None] = {}
        for case in self._demand(values, found.__contains__):
            found[case] = None
            if len(found) > MAX_CASES:
                raise PatchError(f"its notes ask for more than {MAX_CASES} different tables, files or modes")
        return list(found)

    def values(self, value: Value) -> set[float]:
        """The finite values that this has for the known notes that come this way. Other notes may give it others."""
        demand = _Demand(list(_conditions()), Forecast([value]), lambda case: not math.isfinite(case[0]))
        return {each for _, (each,) in demand.unmet(self.notes)}

    def largest(self, value: Value) -> float:
        """At least what this is for any note that comes this way."""
        if not isinstance(value, Signal):
            return value
        records = [0.0]
        for (each,) in self._demand([value], lambda case: not case[0] > records[-1]):
            records.append(each)
        return records[-1]

    def covers(self, note: Fields) -> bool:
        return not any(True for each in self._demands for _ in each.unmet([note]))
