"""Measuring a signal's level, and changing it."""

from livesynth.graph import (
    AtStart,
    Rate,
    Value,
    absolute,
    last_sample,
    maximum,
    opcode,
    processor,
    running_at,
    sample_index,
    settings,
    sqrt,
    state,
    tick_rate,
    trunc,
    where,
)
from livesynth.opcodes.filters import tone


def _power(sig: Value, hp: Value, skip: Value) -> Value:
    """The smoothed square of a signal, at the end of each block."""
    return last_sample(tone.a(sig * sig, hp, skip))


@processor
def rms(sig: Value, hp: Value = 10, skip: AtStart = 0) -> Value:
    """The level of a signal, at control rate: sqrt(tone(x^2, hp)).

    Arguments:
        sig: the input
        hp: the half-power point of the smoothing, in Hz
        skip: non-zero keeps the state that the last finished voice left

    Example:
        oscili(rms(rand(amp)), freq)
    """
    return sqrt(_power(sig, hp, skip))


@opcode
def balance(sig: Value, model: Value, hp: Value = 10, skip: AtStart = 0) -> Value:
    """Give a signal the level of another. The gain is rms(model) / rms(sig), in a ramp over each block.

    Arguments:
        sig: the input
        model: the signal whose level it takes
        hp: the half-power point of the smoothing, in Hz
        skip: non-zero keeps the state that the last finished voice left

    Example:
        balance(reson(rand(1), freq, 20), oscili(amp, freq))
    """
    own, wanted = _power(sig, hp, skip), _power(model, hp, skip)
    with running_at(Rate.CONTROL):
        gain = state(keep=skip)
        change = gain.update(sqrt(wanted / where(own > 1e-200, own, 1.0))) - gain
    return sig * (gain + sample_index() * (change / settings().ksmps))


@opcode
def follow(sig: Value, period: AtStart) -> Value:
    """An envelope follower: the peak of each period, held through the next.

    Arguments:
        sig: the input
        period: in seconds, at least one sample

    Example:
        oscili(tone(follow(rand(amp), 0.01), 20), freq)
    """
    count, peak, held = state(), state(), state()
    highest = maximum(peak, absolute(sig))
    due = count + 1 >= trunc(period * tick_rate())
    count.update(where(due, 0.0, count + 1))
    peak.update(where(due, 0.0, highest))
    return held.update(where(due, highest, held))


@processor
def samphold(sig: Value, gate: Value, initial: AtStart = 0, skip: AtStart = 0) -> Value:
    """Pass a signal while a gate is above 0, and hold its last value otherwise.

    Arguments:
        sig: the input
        gate: above 0 lets it through
        initial: what is held until the gate first opens
        skip: non-zero starts from what the last finished voice held

    Example:
        oscili(amp, freq + samphold(rand(100), phasor(8) < 0.001))
    """
    held = state(initial, keep=skip)
    return held.update(where(gate > 0, sig, held))
