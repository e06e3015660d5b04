"""Table oscillators. All but poscil keep Csound's 28-bit integer phase, which is part of their sound."""

import functools

from livesynth.graph import (
    AtStart,
    Integer,
    Rate,
    Signal,
    State,
    Table,
    Value,
    floor,
    frac,
    int_state,
    maximum,
    opcode,
    rint,
    scope,
    state,
    tick_rate,
    to_int,
)
from livesynth.opcodes.interpolation import between
from livesynth.tables import gen10

_BITS = 28
_CYCLE = 1 << _BITS


@functools.cache
def sine(size: int = 16384) -> Table:
    return gen10(size, 1)


def _integer_phase(start: Value) -> State:
    """It wraps at 32 bits, a whole number of cycles, so only the readers need to mask it."""
    return int_state(to_int(frac(maximum(start, 0.0)) * _CYCLE), keep=start < 0)


def _place(table: Table, phase: Signal) -> tuple[Integer, Value]:
    """The index that an integer phase points at, and how far it is toward the next."""
    if table.size.bit_count() == 1:
        spare_bits = _BITS - table.size.bit_length() + 1
        return (phase >> spare_bits) & (table.size - 1), (phase & ((1 << spare_bits) - 1)) * 0.5**spare_bits
    position = (phase & (_CYCLE - 1)) * (table.size / _CYCLE)
    return to_int(position), position - floor(position)


def _read(table: Table | None, phase: Signal, interpolate: bool) -> Value:
    table = table or sine()
    index, fraction = _place(table, phase)
    return between(table, index, fraction) if interpolate else table.read(index)


def _oscillate(amp: Value, cps: Value, table: Table | None, start: Value, interpolate: bool) -> Value:
    phase = _integer_phase(start)
    # Csound rounds the step at audio rate, and truncates it at control rate.
    step = cps * (_CYCLE / tick_rate())
    phase.update(phase + to_int(rint(step) if scope().rate is Rate.AUDIO else step))
    return amp * _read(table, phase, interpolate)


@opcode
def oscil(amp: Value, cps: Value, table: Table | None = None, phase: AtStart = 0) -> Value:
    """A table oscillator that truncates its index.

    Arguments:
        amp, cps: amplitude, and frequency in Hz
        table: one cycle; a sine by default
        phase: where to start, 0..1; negative goes on from the last finished voice

    Example:
        oscil(amp, freq, sine)
    """
    return _oscillate(amp, cps, table, phase, interpolate=False)


@opcode
def oscili(amp: Value, cps: Value, table: Table | None = None, phase: AtStart = 0) -> Value:
    """A table oscillator that interpolates linearly. Its arguments are those of oscil.

    Example:
        oscili(amp, freq * (1 + oscili.k(0.01, 5)))
    """
    return _oscillate(amp, cps, table, phase, interpolate=True)


def _cycle(cps: Value, start: Value) -> Signal:
    position = state(frac(maximum(start, 0.0)), keep=start < 0)
    moved = position + cps * (1 / tick_rate())
    # The maximum turns NaN into 0, so one bad frequency does not stop the oscillator for good.
    position.update(maximum(moved - floor(moved), 0.0))
    return position


@opcode
def poscil(amp: Value, cps: Value, table: Table | None = None, phase: AtStart = 0) -> Value:
    """An interpolating oscillator with a floating-point phase, so exact in pitch. Arguments as for oscil.

    Example:
        poscil(amp, freq, sine)
    """
    table = table or sine()
    position = _cycle(cps, phase) * table.size
    return amp * between(table, to_int(position), position - floor(position))


@opcode
def phasor(cps: Value, phase: AtStart = 0) -> Value:
    """A ramp from 0 up to 1, `cps` times a second, that starts at `phase`.

    Example:
        amp * tablei(phasor(freq), sine, 1)
    """
    return _cycle(cps, phase)


def _modulate(
    amp: Value,
    cps: Value,
    car: Value,
    mod: Value,
    index: Value,
    table: Table | None,
    start: Value,
    interpolate: bool,
) -> Value:
    per_hz = _CYCLE / tick_rate()
    modulator, carrier = _integer_phase(start), _integer_phase(start)
    deviation = _read(table, modulator, interpolate) * (index * (cps * mod))
    modulator.update(modulator + to_int(cps * mod * per_hz))
    carrier.update(carrier + to_int((cps * car + deviation) * per_hz))
    return amp * _read(table, carrier, interpolate)


@opcode
def foscil(
    amp: Value,
    cps: Value,
    car: Value,
    mod: Value,
    index: Value,
    table: Table | None = None,
    phase: AtStart = 0,
) -> Value:
    """Frequency modulation between two truncating table oscillators.

    The carrier runs at cps car + m index cps mod, where m is the modulator, which runs at cps mod.

    Arguments:
        amp, cps: amplitude, and the frequency in Hz that car and mod multiply
        car, mod: the carrier's and the modulator's ratio
        index: the peak deviation over the modulator's frequency
        table: one cycle, for both; a sine by default
        phase: where both start, 0..1; negative goes on from the last finished voice

    Differs: the closed cosine formula in Csound's manual describes phase modulation, and does not give
    these samples.

    Example:
        foscil(amp, freq, 1, 1.414, 3, sine)
    """
    return _modulate(amp, cps, car, mod, index, table, phase, interpolate=False)


@opcode
def foscili(
    amp: Value,
    cps: Value,
    car: Value,
    mod: Value,
    index: Value,
    table: Table | None = None,
    phase: AtStart = 0,
) -> Value:
    """foscil with linear interpolation, which is cleaner with a small table.

    Example:
        foscili(amp, freq, 1, 2, 3, sine)
    """
    return _modulate(amp, cps, car, mod, index, table, phase, interpolate=True)
