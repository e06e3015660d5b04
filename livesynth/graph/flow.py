"""Conditions and loops in a graph: `when` and `repeat`."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce

from livesynth.errors import PatchError
from livesynth.graph.functions import minimum
from livesynth.graph.rates import slowed
from livesynth.graph.settings import Rate
from livesynth.graph.signal import Kind, Signal, Value, as_signal, entered, scope, to_int


@contextmanager
def when(condition: Value) -> Iterator[None]:
    """Run part of a graph on a condition: its state, memory, outputs and reports change only while that holds.

    As in Csound, what runs at a note's start heeds only the conditions that are fixed by then.
    """
    outer = scope()
    with entered(replace(outer, conditions=(*outer.conditions, as_signal(condition, Kind.BOOL)))):
        yield


def gate(rate: Rate) -> Value:
    """Whether the enclosing `when` conditions hold, for something that runs at this rate."""
    heeded = [each for each in scope().conditions if rate > Rate.INIT or each.rate is Rate.INIT]
    conditions = [slowed(each, rate) for each in heeded]
    return reduce(operator.and_, conditions) if conditions else True


def repeat(count: Value, most: int) -> Iterator[Signal]:
    """A loop inside one step: `for index in repeat(count, most)` runs min(count, most) times.

    Python runs the body once, to trace it. A value reaches the next turn, or leaves the loop, only through a Memory.
    """
    outer = scope()
    if outer.loop is not None:
        raise PatchError("repeat() cannot be nested")
    passes = as_signal(minimum(to_int(slowed(count, outer.rate)), most), Kind.INT)
    index = Signal("loop_index", (passes,), Kind.INT, outer.rate, moving=True)
    index.loop = index
    with entered(replace(outer, loop=index)):
        yield index
    body = [each for each in outer.trace.nodes[index.id :] if each.loop is index]
    for each in body:
        each.rate = outer.rate
    Signal("loop", (passes,), rate=outer.rate, detail=body, moving=True)
