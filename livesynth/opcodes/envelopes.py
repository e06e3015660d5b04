"""Envelopes. Each is a function of its own count of steps, so after an edit it goes on from where it was."""

from collections.abc import Sequence

from livesynth.errors import PatchError
from livesynth.graph import (
    AtStart,
    Rate,
    Signal,
    Value,
    clamp,
    divide,
    exp,
    extend,
    floor,
    is_number,
    log,
    maximum,
    minimum,
    opcode,
    released,
    scope,
    settings,
    state,
    tick_rate,
    trunc,
    where,
)


def _elapsed() -> Signal:
    count = state()
    count.update(count + 1)
    return count


def _steps(seconds: Value) -> Value:
    return floor(maximum(seconds, 0.0) * tick_rate() + 0.5)


def _per_step(change: Value, seconds: Value) -> Value:
    return where(seconds > 0, divide(change, seconds * tick_rate()), 0.0)


def _segments(start: Value, legs: Sequence[tuple[Value, Value]]) -> Value:
    """Straight lines, each of some steps to a level. One of no steps is a jump."""
    now, value, level = _elapsed(), start, start
    begins: Value = 0.0
    for steps, target in legs:
        length = maximum(steps, 1.0)
        value = value + clamp(now - (begins + steps - length), 0.0, length) * ((target - level) / length)
        begins, level = begins + steps, target
    return value


@opcode
def line(start: AtStart, duration: AtStart, end: AtStart) -> Value:
    """A straight line from `start` to `end` in `duration` seconds, which then goes on at the same slope.

    Example:
        oscili(amp, line.k(freq, 1, 2 * freq))
    """
    return start + _elapsed() * _per_step(end - start, duration)


@opcode
def expon(start: AtStart, duration: AtStart, end: AtStart) -> Value:
    """An exponential curve from `start` to `end` in `duration` seconds, which then goes on.

    The two must have the same sign, and neither may be 0.

    Example:
        oscili(amp, freq) * expon(1, 0.5, 0.001)
    """
    if is_number(start) and is_number(end) and start * end <= 0:
        raise PatchError(f"an exponential curve cannot go from {start:g} to {end:g}: use 0.001 in place of 0")
    growth = state(1.0)
    growth.update(minimum(growth * exp(_per_step(log(divide(end, start)), duration)), 1e200))
    return start * growth


@opcode
def linseg(start: AtStart, *durations_and_levels: AtStart) -> Value:
    """Straight lines from `start` through pairs of a duration and a level. It holds the last level.

    Differs: with a first duration of 0 Csound gives no envelope at all; here that is a jump.

    Example:
        oscili(amp, freq) * linseg(0, 0.01, 1, 0.3, 0.2, 1, 0)
    """
    if not durations_and_levels or len(durations_and_levels) % 2:
        raise PatchError("after the first level come pairs of a duration and a level")
    # At control rate Csound spends one block even on a segment of no length.
    shortest = 0.0 if scope().rate is Rate.AUDIO else 1.0
    steps = (maximum(_steps(duration), shortest) for duration in durations_and_levels[::2])
    return _segments(start, list(zip(steps, durations_and_levels[1::2], strict=True)))


@opcode
def linen(sig: Value, rise: AtStart, duration: AtStart, decay: AtStart) -> Value:
    """Fade a signal in over `rise` seconds, and out over the last `decay` seconds of `duration`.

    As in Csound, the fade goes on below zero if the note outlasts `duration`.

    Differs: with a decay of 0 it then stays at full level, where Csound falls by 1 each step.

    Example:
        linen(oscili(amp, freq), 0.05, 1, 0.3)
    """
    now, rising = _elapsed(), _steps(rise)
    fade_in = minimum((now + (rising == 0)) * (1 / maximum(rising, 1.0)), 1.0)
    slope = where(decay > 0, divide(1.0, decay * tick_rate() + 0.5), 0.0)
    return sig * (fade_in * (1 - maximum(now - trunc((duration - decay) * tick_rate()), 0.0) * slope))


@opcode
def madsr(
    attack: AtStart,
    decay: AtStart,
    sustain: AtStart,
    release: AtStart,
    delay: AtStart = 0,
    release_time: AtStart = -1,
) -> Value:
    """A linear attack, decay and sustain, then a release when the note ends, for which the voice lives on.

    Arguments:
        attack, decay: seconds up to 1, then down to the sustain level
        sustain: the level while the note is held
        release: seconds down to 0, rounded to whole blocks
        delay: seconds of silence before the attack
        release_time: unused, as in Csound without MIDI

    Differs: with an attack of 0 Csound is silent, and at audio rate it ignores delay. Both work here.

    Example:
        oscili(amp, freq) * madsr(0.01, 0.2, 0.6, 0.3)
    """
    blocks = floor(maximum(release, 0.0) * settings().kr + 0.5)
    extend(blocks / settings().kr)
    steps = blocks * (tick_rate() / settings().kr)
    held = _segments(0.0, [(_steps(delay), 0.0), (_steps(attack), 1.0), (_steps(decay), sustain)])
    # The release starts from the level of its first step, and counts down the share of that which is left.
    level, left = state(), state(1.0)
    ending = released()
    level.update(where(left < 1, level, held))
    left.update(where(ending, maximum(left - 1 / maximum(steps, 1.0), 0.0), left))
    return level.next * left
