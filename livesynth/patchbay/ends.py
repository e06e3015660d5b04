"""Where the signals of nodes end: in the mix, or in an instrument's control.

These are opcodes, so that an edit keeps their state by its key.
"""

from livesynth.engine.layout import BLOCKS_LEFT, VALUE
from livesynth.graph import (
    Rate,
    SharedMemory,
    Value,
    absolute,
    at_start,
    clamp,
    maximum,
    minimum,
    opcode,
    state,
    where,
)
from livesynth.graph.rates import last_sample
from livesynth.graph.scope import running_at
from livesynth.mixer.channels import ENDLESS, ChannelTable


@opcode
def play(gate: Value, rise: float, fall: float, loudest: float, fault: SharedMemory, *sigs: Value) -> tuple[Value, ...]:
    """The signals behind a gate without clicks. One that runs away is shut off alone, and `fault` says so."""
    level, failed = state(at_start(gate) if rise == 1 else 0.0), state()
    gain = level.update(clamp(level + where(gate > 0, rise, -fall), 0.0, 1.0))
    is_bad = failed.update(maximum(failed, *(where(absolute(each) < loudest, 0.0, 1.0) for each in sigs)))
    with running_at(Rate.CONTROL):
        fault.store(0, last_sample(is_bad))
    return tuple(where(is_bad > 0, 0.0, each * gain) for each in sigs)


@opcode
def drive(sig: Value, table: ChannelTable, channel: int, step: float, fault: SharedMemory) -> Value:
    """Store a signal in a channel for as long as that is driven. It starts from where the channel stood."""
    place = table.place(int(channel), VALUE)
    present, is_driven = table.load(place), table.load(table.place(int(channel), BLOCKS_LEFT)) > ENDLESS / 2
    share, origin = state(), state()
    start = origin.update(where(share > 0, origin, present))
    reached = share.update(where(is_driven, minimum(share + step, 1.0), 0.0))
    is_finite = absolute(sig) < 1e300
    table.store(place, where(is_driven & is_finite, sig + (start - sig) * (1 - reached), present))
    fault.store(0, where(is_finite, 0.0, 1.0))
    return reached


@opcode
def delayed() -> Value:
    """The cell of a delayed node."""
    return state()
