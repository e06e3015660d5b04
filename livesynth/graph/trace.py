"""Running an instrument's function once, to get its graph."""

import copy
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from livesynth.errors import PatchError
from livesynth.graph.memory import Memory, SharedMemory
from livesynth.graph.rates import upsampled
from livesynth.graph.settings import Rate, Settings
from livesynth.graph.signal import Output, Scope, Signal, Trace, Unit, entered, node
from livesynth.graph.table import Table
from livesynth.graph.units import State

_extending = threading.Lock()


@dataclass(frozen=True, eq=False)
class Graph:
    """Only what can be heard or seen: nodes in the order of their making, which puts arguments first."""

    settings: Settings
    controls: tuple[str, ...]
    nodes: list[Signal]
    outputs: list[Output]
    units: list[Unit]
    # Those of its `when` blocks.
    conditions: list[Signal]

    @property
    def tables(self) -> list[Table]:
        read = dict.fromkeys(each.detail for each in self.nodes if each.op == "lookup")
        own = (table for each in read for table in each.possible)
        banks = dict.fromkeys(each.detail for each in self.nodes if each.op == "entry")
        return list(dict.fromkeys([*own, *(table for bank in banks for table in bank.tables)]))


def trace(build: Callable[..., object], controls: Sequence[str], settings: Settings) -> Graph:
    """`build` gets a signal for each control, and makes its sound known through `output`."""
    return _traced(Trace(settings), build, (), controls)


def extended(graph: Graph, controls: Sequence[str], build: Callable[..., object]) -> Graph:
    """A graph with more controls, and with the outputs that `build` makes of its signals in place of its own.

    The graph itself stays as it is, and the function that made it does not run again.
    """
    traced = graph.nodes[0].trace if graph.nodes else Trace(graph.settings)
    # Signals belong to their trace, so that goes on with copies of its lists, and then gets its own back.
    with _extending:
        before = dict(vars(traced))
        vars(traced).update({name: copy.copy(each) for name, each in before.items()}, outputs=[])
        try:
            return _traced(traced, build, graph.controls, controls)
        finally:
            vars(traced).update(before)


def _traced(traced: Trace, build: Callable[..., object], earlier: Sequence[str], controls: Sequence[str]) -> Graph:
    with entered(Scope(traced)):
        build(*(node("control", rate=Rate.CONTROL, detail=name) for name in controls))
        outputs = _summed(traced.outputs)
    live = _live_nodes(traced.nodes, outputs)
    memories = {each.detail for each in live.values() if each.op == "load"}
    units = [
        unit
        for unit in traced.units
        if any(cell.id in live for cell in unit.cells) or not memories.isdisjoint(unit.memories)
    ]
    nodes = [live[number] for number in sorted(live)]
    return Graph(traced.settings, (*earlier, *controls), nodes, outputs, units, traced.conditions)


def _summed(outputs: list[Output]) -> list[Output]:
    sums: dict[tuple[object, int, int | None], Output] = {}
    for each in outputs:
        place = each.bus, each.channel, None if each.route is None else each.route.id
        sums[place] = replace(each, signal=sums[place].signal + each.signal) if place in sums else each
    return [replace(each, signal=upsampled(each.signal)) for each in sums.values()]


def _live_nodes(nodes: list[Signal], outputs: list[Output]) -> dict[int, Signal]:
    stores: dict[Memory, list[Signal]] = {}
    loops = {each.detail[0].id: each for each in nodes if each.op == "loop"}
    pending = [each.signal for each in outputs]
    for each in nodes:
        if each.operation.writes and not isinstance(each.detail, SharedMemory):
            stores.setdefault(each.detail, []).append(each)
        elif each.operation.acts:
            pending.append(each)

    def needs(signal: Signal) -> Iterator[Signal]:
        yield from signal.args
        if isinstance(signal, State):
            yield signal.next
        elif signal.op == "inherited":
            yield signal.detail
        elif signal.op == "load":
            yield from stores.pop(signal.detail, ())
        if signal.loop is not None:
            if signal.loop.id not in loops:
                raise PatchError("Python's break cannot end a loop of turns: use leave(condition)")
            yield from (signal.loop, loops[signal.loop.id])

    live: dict[int, Signal] = {}
    while pending:
        signal = pending.pop()
        if signal.id not in live:
            live[signal.id] = signal
            pending += needs(signal)
    return live
