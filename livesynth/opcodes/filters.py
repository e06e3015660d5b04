"""Filters."""

import math

from livesynth.errors import PatchError
from livesynth.graph import (
    AtStart,
    DelayLine,
    Value,
    absolute,
    clamp,
    cos,
    exp,
    maximum,
    processor,
    sqrt,
    state,
    tan,
    tick_rate,
    where,
)

_WIDEST = 1e6
# At 0 and at Nyquist a biquad's poles reach the unit circle, and what it holds would grow for ever.
_EDGE = 1e-4


def angle_of(freq: Value) -> Value:
    """pi freq / sr, for a frequency held just inside 0..sr/2."""
    return clamp(freq * (math.pi / tick_rate()), _EDGE, math.pi / 2 - _EDGE)


def one_pole(hp: Value) -> Value:
    b = 2 - cos(clamp(hp, -_WIDEST, _WIDEST) * (2 * math.pi / tick_rate()))
    return b - sqrt(maximum(b * b - 1, 0.0))


@processor
def tone(sig: Value, hp: Value, skip: AtStart = 0) -> Value:
    """A one-pole low-pass filter.

    b = 2 - cos(2 pi hp / sr);  c = b - sqrt(b^2 - 1);  y[n] = (1 - c) x[n] + c y[n-1]

    Arguments:
        sig: the input
        hp: the half-power point in Hz; at 0 the output holds still
        skip: non-zero keeps the state that the last finished voice left

    Example:
        tone(rand(amp), 800)
    """
    c, y = one_pole(hp), state(keep=skip)
    return y.update((1 - c) * sig + c * y)


@processor
def atone(sig: Value, hp: Value, skip: AtStart = 0) -> Value:
    """A one-pole high-pass filter, the complement of tone, with the same arguments.

    y[n] = c (y[n-1] + x[n] - x[n-1])

    Example:
        atone(rand(amp), 4000)
    """
    held = state(keep=skip)
    y = one_pole(hp) * (held + sig)
    held.update(y - sig)
    return y


@processor
def pareq(sig: Value, freq: Value, gain: Value, q: Value, mode: int = 0, skip: AtStart = 0) -> Value:
    """A parametric equaliser: a peak, a low shelf or a high shelf.

    A direct form I biquad. With K = tan(pi freq / sr), or its reciprocal for the high shelf, and V = gain:
    a0, a2 = 1 ± K/Q + K^2;  peak: b0, b2 = 1 ± V K/Q + K^2;  shelves: b0, b2 = 1 ± sqrt(2 V) K + V K^2

    Arguments:
        sig: the input
        freq: the centre or corner in Hz, held just inside 0..sr/2
        gain: linear, so ampdb(6) lifts by 6 dB; a shelf takes a negative gain as 0
        q: 0.707 gives a shelf no resonance; held at 0.001 or more
        mode: 0 peak, 1 low shelf, 2 high shelf
        skip: non-zero keeps the state that the last finished voice left

    Differs: Csound's manual prints V K/2 for the peak, which is not flat at V = 1, and labels the high
    shelf's b2 as a second b1.

    Example:
        pareq(rand(amp), freq, ampdb(12), 8)
    """
    if mode not in (0, 1, 2):
        raise PatchError(f"mode is 0 (peak), 1 (low shelf) or 2 (high shelf), not {mode}")
    angle = angle_of(freq)
    k = tan(math.pi / 2 - angle if mode == 2 else angle)
    v = clamp(gain, 0.0 if mode else -_WIDEST, _WIDEST)
    damping, kk = k / clamp(q, 1e-3, _WIDEST), k * k
    lift, curve = (sqrt(2 * v) * k, v * kk) if mode else (v * damping, kk)
    scale = 1 / (1 + damping + kk)
    middle = (-2 if mode == 2 else 2) * scale
    b0, b1, b2 = (1 + lift + curve) * scale, (curve - 1) * middle, (1 - lift + curve) * scale
    minus_a1, minus_a2 = (1 - kk) * middle, (damping - 1 - kk) * scale
    x1, x2, y1, y2 = (state(keep=skip) for _ in range(4))
    x2.update(x1)
    x1.update(sig)
    y2.update(y1)
    return y1.update(b2 * x2 + b1 * x1 + minus_a2 * y2 + b0 * sig + minus_a1 * y1)


@processor
def dcblock2(sig: Value, order: int = 128, skip: AtStart = 0) -> Value:
    """Remove DC with linear phase: the input, delayed by 2 (order - 1) samples, less four running means of it.

    Arguments:
        sig: the input
        order: the length of each mean, at least 4; a larger one keeps more bass
        skip: accepted for Csound's sake; each note starts from silence

    Example:
        dcblock2(oscili(amp, freq) ** 2)
    """
    length = max(int(order), 4) if order else 128
    dry = DelayLine(2 * length)
    dry.write(sig)
    mean = sig
    for stage in range(4):
        past, total = dry, state()
        if stage:
            past = DelayLine(length)
            past.write(mean)
        mean = total.update(mean - past.read(length) + total) * (1 / length)
    return dry.read(2 * (length - 1)) - mean


@processor
def dcblock(sig: Value, gain: AtStart = 0.99) -> Value:
    """Remove DC, and some bass with it.

    y[n] = x[n] - x[n-1] + gain y[n-1]

    Arguments:
        sig: the input
        gain: nearer to 1 keeps more bass; 0, or anything outside -1..1, means 0.99

    Example:
        dcblock(oscili(amp, freq) ** 2)
    """
    x1, y = state(), state()
    return y.update(x1.update(sig) - x1 + where((gain != 0) & (absolute(gain) < 1), gain, 0.99) * y)


@processor
def port(sig: Value, half_time: Value, initial: AtStart = 0) -> Value:
    """Glide towards a signal.

    c = 0.5^(1 / (half_time kr));  y[n] = (1 - c) x[n] + c y[n-1]

    Arguments:
        sig: the input
        half_time: seconds to go half of the way; 0 or less follows at once
        initial: where it starts; negative goes on from the last finished voice

    Differs: half_time may move, as in Csound's portk.

    Example:
        oscili(amp, port(freq, 0.05, 100))
    """
    c = exp(math.log(0.5) / tick_rate() / maximum(half_time, 1e-9))
    y = state(initial, keep=initial < 0)
    return y.update((1 - c) * sig + c * y)
