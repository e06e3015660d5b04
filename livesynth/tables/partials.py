"""GEN routines that add up sinusoids."""

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import Table
from livesynth.tables.making import call_text, finished, gen_routine, groups_of, length_of


@gen_routine
def gen10(size: int, *strengths: float, normalize: bool = True) -> Table:
    """One cycle of a sum of harmonic sines.

    Arguments:
        size: best a power of two
        strengths: of harmonics 1, 2, 3, ...
        normalize: scale to a peak of 1

    Example:
        oscili(amp, freq, gen10(4096, 1, 0.5, 0.33, 0.25))
    """
    length = length_of("gen10", size, *strengths)
    if not strengths:
        raise PatchError("gen10: give at least one strength after the size, as in gen10(16384, 1)")
    places, values = np.arange(length + 1), np.zeros(length + 1)
    sine = np.sin(places * (2 * np.pi / length))
    for harmonic, strength in enumerate(strengths, 1):
        if strength:
            values += strength * sine[places * harmonic % length]
    return finished(values, size, normalize, call_text("gen10", size, *strengths))


def _sinusoids(length: int, rows: NDArray[np.float64]) -> NDArray[np.float64]:
    angles, values = np.arange(length + 1) * (2 * np.pi / length), np.zeros(length + 1)
    for partial, strength, degrees, *offset in rows:
        values += strength * np.sin(partial * angles + np.radians(degrees)) + sum(offset)
    return values


@gen_routine
def gen09(size: int, *partials: float, normalize: bool = True) -> Table:
    """A sum of sines of any frequency and phase.

    Arguments:
        size: best a power of two
        partials: triples of the cycles in the table, which need not be whole, a strength, and a phase in degrees
        normalize: scale to a peak of 1

    Example:
        oscili(amp, freq, gen09(4096, 1, 3, 0, 3, 1, 0, 9, 0.33, 180))
    """
    values = _sinusoids(length_of("gen09", size, *partials), groups_of("gen09", "partial, strength, phase", partials))
    return finished(values, size, normalize, call_text("gen09", size, *partials))


@gen_routine
def gen19(size: int, *partials: float, normalize: bool = True) -> Table:
    """Like gen09, but each partial has a fourth number: an offset that is added to it.

    Example:
        oscili(amp, freq) * oscili(1, 4, gen19(1024, 1, 0.5, 270, 0.5))
    """
    length = length_of("gen19", size, *partials)
    values = _sinusoids(length, groups_of("gen19", "partial, strength, phase, offset", partials))
    return finished(values, size, normalize, call_text("gen19", size, *partials))


@gen_routine
def gen11(size: int, harmonics: int, lowest: int = 1, ratio: float = 1, *, normalize: bool = True) -> Table:
    """One cycle of a row of harmonic cosines, as gbuzz plays them.

    Arguments:
        size: best a power of two
        harmonics: how many, 1 or more
        lowest: the number of the first
        ratio: of each one's strength to that of the one below
        normalize: scale to a peak of 1

    Example:
        oscili(amp, freq, gen11(4096, 10, 1, 0.7))
    """
    length = length_of("gen11", size, harmonics, lowest, ratio)
    count, first = int(harmonics), int(lowest)
    if count < 1:
        raise PatchError(f"gen11: it takes 1 or more harmonics, not {harmonics:g}")
    if count * np.log(max(abs(ratio), 1)) > 700:
        raise PatchError(f"gen11: {count} harmonics that grow by a ratio of {ratio:g} are too loud to compute")
    angles = np.arange(length + 1) * (2 * np.pi / length)
    turn = ratio * np.exp(1j * angles)
    # A geometric series. Csound gives 1 around its pole, and in a wider span unless the harmonics are plain.
    regular = np.abs(1 - turn) > (1e-9 if first == ratio == 1 else 0.01)
    series = np.exp(1j * first * angles) * (1 - turn**count) / np.where(regular, 1 - turn, 1)
    scale = 1 / count if 0.999 < abs(ratio) < 1.001 else (1 - abs(ratio)) / (1 - abs(ratio) ** count)
    values = np.where(regular, series.real * scale, 1.0)
    return finished(values, size, normalize, call_text("gen11", size, harmonics, lowest, ratio))
