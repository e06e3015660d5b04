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
from livesynth.graph.signal import Value, entered, rate_of, scope, to_int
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


def request(
    target: str, trigger: Value, delay: Value, length: Value, values: Mapping[str, Value], ends_notes: bool = False
) -> None:
    """At each step at which the trigger holds. If that and all enclosing conditions are fixed: as the note starts."""
    outer = scope()
    rate = max(map(rate_of, (trigger, *outer.conditions))) if outer.loop is None else outer.loop.rate
    steps = outer.turns * (settings().ksmps if rate is Rate.AUDIO else 1)
    fields = _now(rate), delay * settings().sr, length, *values.values()
    capacity, width = min(steps, MOST_REQUESTS), len(fields)
    with entered(replace(outer, rate=Rate.INIT, loop=None, conditions=())):
        with entered(replace(scope(), unit=owner("spawn"))):
            memory = Memory(1 + capacity * width)
        memory.store(0, 0.0)
    with running_at(rate), when(trigger), when(is_fresh()) if rate is Rate.INIT else nullcontext():
        count = memory.load()
        first = 1 + minimum(to_int(count), capacity - 1) * width
        for place, value in enumerate(fields):
            memory.store(first + place, value)
        memory.store(0, count + 1)
    with entered(replace(outer, rate=Rate.INIT, loop=None, conditions=())):
        act("requests", (memory.load(),), Rate.INIT, Requests(target, tuple(values), ends_notes, memory, capacity))
