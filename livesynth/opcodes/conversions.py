"""Panning, and conversions of level and pitch."""

import math

from livesynth.errors import PatchError
from livesynth.graph import (
    Value,
    absolute,
    clamp,
    cos,
    exp,
    floor,
    frac,
    log10,
    power,
    processor,
    sin,
    sqrt,
    trunc,
)

_STEPS_AN_OCTAVE = 8192


@processor
def pan2(sig: Value, position: Value, mode: int = 0) -> tuple[Value, Value]:
    """Place a signal between left and right.

    Arguments:
        sig: the input
        position: 0 is left and 1 right
        mode: 0 equal power by sine and cosine, 1 by square roots, 2 linear, 3 Csound's other equal-power law

    Example:
        pan2(oscili(amp, freq), 0.3)
    """
    if mode == 0:
        return sig * cos(position * (math.pi / 2)), sig * sin(position * (math.pi / 2))
    if mode == 1:
        return sig * sqrt(clamp(1 - position, 0.0, math.inf)), sig * sqrt(clamp(position, 0.0, math.inf))
    if mode == 2:
        return sig * (1 - position), sig * position
    if mode == 3:
        cosine, sine = cos(position * (math.pi / 2)), sin(position * (math.pi / 2))
        return sig * ((cosine + sine) * math.sqrt(0.5)), sig * ((cosine - sine) * math.sqrt(0.5))
    raise PatchError(f"mode is 0, 1, 2 or 3, not {mode}")


@processor
def ampdb(decibels: Value) -> Value:
    """The amplitude for a level in decibels: 10^(decibels / 20).

    Example:
        oscili(ampdb(-12), freq)
    """
    return exp(decibels * (math.log(10) / 20))


@processor
def dbamp(amplitude: Value) -> Value:
    """The level in decibels of an amplitude: 20 log10(|amplitude|).

    Example:
        oscili(ampdb(dbamp(amp) - 6), freq)
    """
    return 20 * log10(absolute(amplitude))


@processor
def cpspch(pitch: Value) -> Value:
    """The frequency of an octave.semitone number: 8.00 is middle C and 8.09 is 440 Hz.

    Differs: Csound rounds the pitch to 8192 steps an octave, which its manual omits. So do we.

    Example:
        oscili(amp, cpspch(8.04))
    """
    steps = floor((trunc(pitch) + frac(pitch) * (100 / 12)) * _STEPS_AN_OCTAVE + 0.5)
    return 440 * power(2.0, steps / _STEPS_AN_OCTAVE - 8.75)


@processor
def cpsmidinn(note: Value) -> Value:
    """The frequency of a MIDI note number: 69 is 440 Hz.

    Example:
        oscili(amp, cpsmidinn(64))
    """
    return 440 * power(2.0, (note - 69) / 12)
