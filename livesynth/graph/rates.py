"""Moving values between rates, and running part of a graph only on a condition."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce

from livesynth.errors import PatchError
from livesynth.graph.scope import Rate, entered, scope
from livesynth.graph.signal import Kind, Signal, Value, as_signal, node


def upsampled(value: Value, rate: Rate = Rate.AUDIO) -> Signal:
    """The same value as a signal of at least this rate, so that a processor fed with it runs that fast."""
    signal = as_signal(value)
    return signal if signal.rate >= rate else node("same", signal, rate=rate, moving=True)


def first_sample(value: Value) -> Value:
    """An audio signal's first sample in each block, at control rate."""
    return _one_sample("first", value)


def last_sample(value: Value) -> Value:
    """An audio signal's last sample in each block, at control rate. Audio may use it in the same block."""
    return _one_sample("last", value)


def _one_sample(which: str, value: Value) -> Value:
    if not isinstance(value, Signal) or value.rate < Rate.AUDIO:
        return value
    return node(which, value, kind=value.kind, rate=Rate.CONTROL, moving=True)


def at_start(value: Value) -> Value:
    """The value that a control-rate signal has when the note starts: Csound's i()."""
    if not isinstance(value, Signal) or value.rate is Rate.INIT:
        return value
    # A stack in place of recursion, since a long sum is a deep graph.
    frozen: dict[int, Signal] = {}
    pending = [value]
    while pending:
        signal = pending[-1]
        waiting = [arg for arg in signal.args if arg.rate > Rate.INIT and arg.id not in frozen]
        if signal.rate is Rate.AUDIO:
            raise PatchError("it is fixed when the note starts, so it cannot come from an audio signal")
        if waiting:
            pending += waiting
        else:
            frozen[pending.pop().id] = _freeze(signal, [frozen.get(arg.id, arg) for arg in signal.args])
    return frozen[value.id]


def _freeze(signal: Signal, args: list[Signal]) -> Signal:
    if signal.op == "state":
        return args[0]
    if signal.op == "load":
        return Signal("load", tuple(args), detail=signal.detail, moving=True)
    op = "first_value" if signal.op == "control" else signal.op
    return node(op, *args, kind=signal.kind, rate=Rate.INIT, detail=signal.detail)


def slowed(value: Value, rate: Rate) -> Value:
    """A value as something that runs at this rate sees it."""
    if rate is Rate.AUDIO:
        return value
    return first_sample(value) if rate is Rate.CONTROL else at_start(value)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    """State, memory, outputs and reports inside change only while the condition holds.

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
