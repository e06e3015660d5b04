"""Slow waves and triggers."""

from livesynth.errors import PatchError
from livesynth.graph import Value, absolute, int_state, opcode, tick_rate, to_int, where
from livesynth.opcodes.interpolation import between
from livesynth.opcodes.oscillators import sine

_LFO_CYCLE = 1 << 24


@opcode
def lfo(amp: Value, cps: Value, shape: int = 0) -> Value:
    """A low-frequency oscillator. Its corners alias, so for sound use vco2.

    Arguments:
        amp, cps: amplitude, and frequency in Hz
        shape: from -amp to amp, 0 sine, 1 triangle, 2 square; from 0 to amp, 3 square, 4 saw up, 5 saw down

    Example:
        oscili(amp, freq + lfo.k(5, 6))
    """
    if shape not in range(6):
        raise PatchError(f"shape is 0 (sine), 1 (triangle), 2 or 3 (square), 4 or 5 (saw), not {shape:g}")
    phase = int_state()
    phase.update((phase + to_int(cps * _LFO_CYCLE * (1 / tick_rate()))) & (_LFO_CYCLE - 1))
    if shape == 0:
        return amp * between(sine(4096), phase >> 12, (phase & 4095) * (1 / 4096))
    x = phase * (1 / _LFO_CYCLE)
    if shape == 1:
        return amp * where(x < 0.75, 1 - absolute(4 * x - 1), 4 * x - 4)
    if shape in (2, 3):
        return amp * where(x < 0.5, 1.0, -1.0 if shape == 2 else 0.0)
    return amp * (x if shape == 4 else 1 - x)
