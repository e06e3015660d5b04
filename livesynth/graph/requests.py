"""Notes that a voice starts and ends. It writes them down in its own memory, where the engine collects them."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace

from livesynth.graph.flow import when
from livesynth.graph.functions import maximum, minimum
from livesynth.graph.memory import Memory
from livesynth.graph.note import act, block_start, is_fresh, note_start, sample_index
from livesynth.graph.scope import running_at, settings
from livesynth.graph.settings import Rate
from livesynth.graph.signal import Signal, Value, entered, rate_of, scope, to_int, where
from livesynth.graph.units import owner

MOST_REQUESTS = 128


@dataclass(frozen=True, eq=False)
class Requests:
    """One call site. Its memory holds the count of requests in this block, and then up to `capacity` of them.

    Each is the sample of its trigger, its delay in samples, its length in seconds or NaN, and its values.
    """

    target: str
    controls: tuple[str, ...]
    ends_notes: bool
    memory: Memory
    capacity: int


def _now(rate: Rate) -> Value:
    if rate is Rate.AUDIO:
        return block_start() + sample_index()
    return note_start() if rate is Rate.INIT else maximum(block_start(), note_start())


def _is_fixed(value: Value) -> bool:
    """For as long as the note lasts, though it may differ from turn to turn of a loop."""
    if not isinstance(value, Signal) or value.loop is None:
        return rate_of(value) is Rate.INIT
    return value.op == "loop_index" or (not value.operation.ordered and all(map(_is_fixed, value.args)))


def _is_starting(rate: Rate, again: Value) -> Value:
    """In the note's first step, and in that of each block in which it is restarted."""
    if rate is Rate.INIT:
        return is_fresh()
    return where(_now(rate) == note_start(), True, where(again, _now(rate) == block_start(), False))


def request(
    target: str, trigger: Value, delay: Value, length: Value, values: Mapping[str, Value], ends_notes: bool = False
) -> None:
    """At each step at which the trigger holds. If that and all enclosing conditions are fixed: as the note starts."""
    outer = scope()
    is_fixed = all(map(_is_fixed, (trigger, *outer.conditions)))
    again = outer.restart_trigger if is_fixed and outer.restart_trigger is not None else False
    rate = max(map(rate_of, (trigger, *outer.conditions, again)))
    rate = rate if outer.loop is None else outer.loop.rate
    steps = outer.turns * (settings().ksmps if rate is Rate.AUDIO and not is_fixed else 1)
    fields = _now(rate), delay * settings().sr, length, *values.values()
    capacity, width = min(steps, MOST_REQUESTS), len(fields)
    with entered(replace(outer, rate=Rate.INIT, loop=None, conditions=())):
        with entered(replace(scope(), unit=owner("spawn"))):
            memory = Memory(1 + capacity * width)
        memory.store(0, 0.0)
    with running_at(rate), when(trigger), when(_is_starting(rate, again)) if is_fixed else nullcontext():
        count = memory.load()
        first = 1 + minimum(to_int(count), capacity - 1) * width
        for place, value in enumerate(fields):
            memory.store(first + place, value)
        memory.store(0, count + 1)
    with entered(replace(outer, rate=Rate.INIT, loop=None, conditions=())):
        act("requests", (memory.load(),), Rate.INIT, Requests(target, tuple(values), ends_notes, memory, capacity))
