"""Csound's GEN routines. A size of a power of two plus one asks for an extended guard point."""

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import Table, check_table_size, is_number


def _length(name: str, size: int, *arguments: float) -> int:
    """The number of values before the guard point."""
    for each in (size, *arguments):
        if not is_number(each) or not np.isfinite(float(each)):
            raise PatchError(f"{name}: expected a finite number, got {each!r}")
    if size != int(size) or size < 2:
        raise PatchError(f"{name}: the size is a whole number from 2 up, not {size}")
    check_table_size(size)
    size = int(size)
    return size - 1 if size > 2 and (size - 1).bit_count() == 1 else size


def _call(name: str, size: int, *numbers: float) -> str:
    """The text of a call, without its closing bracket."""
    return f"{name}({', '.join(map(repr, (int(size), *map(float, numbers))))}"


def _table(values: NDArray[np.float64], size: int, normalize: bool, recipe: str) -> Table:
    """`values` runs one past the table's length. A table without an extended guard point wraps instead."""
    if size != len(values):
        values[-1] = values[0]
    peak = np.abs(values).max()
    if normalize and peak:
        values = values / peak
    return Table(values[:-1], values[-1], recipe=f"{recipe}{'' if normalize else ', normalize=False'})")


def gen03(size: int, x1: float, x2: float, *coefficients: float, normalize: bool = True) -> Table:
    """A polynomial, for waveshaping.

    c0 + c1 x + c2 x^2 + ... at x = (trunc(x1 / d) + i) d, where d = (x2 - x1) / length

    Arguments:
        size: a power of two, plus one to keep the value at x2 as the guard point
        x1, x2: the ends of the interval
        coefficients: c0, c1, ...
        normalize: scale to a peak of 1; False is Csound's negative GEN number

    Differs: the first point is snapped to a multiple of d, so it is not always x1 as Csound's manual says.
    The manual's seventh-order example has `-1 10` where `-1 1 0` was meant.

    Example:
        amp * tablei(oscili(0.5, freq), gen03(513, -1, 1, 0, -3, 0, 4), 1, 0.5)
    """
    length = _length("gen03", size, x1, x2, *coefficients)
    if not x1 < x2:
        raise PatchError(f"gen03: x1 must be below x2, and {x1} is not below {x2}")
    if not coefficients:
        raise PatchError("gen03: give at least one coefficient after the size, x1 and x2")
    step = (x2 - x1) / length
    x = (np.trunc(x1 / step) + np.arange(length + 1)) * step
    return _table(
        np.polynomial.polynomial.polyval(x, coefficients), size, normalize, _call("gen03", size, x1, x2, *coefficients)
    )


def gen04(size: int, source: Table, bipolar: int = 0, *, normalize: bool = True) -> Table:
    """The gains that level out a waveshaping table: 1 over the largest magnitude reached so far.

    Arguments:
        size: a power of two plus one; at most the source's size, or half of it if bipolar
        source: the table to level out
        bipolar: non-zero scans outward from the source's middle, 0 from its left end
        normalize: has no effect, as Csound never rescales this table

    Example:
        oscili(amp, freq) * tablei(amp, gen04(257, gen03(513, -1, 1, 1, 2, 0, 4), 1), 1)
    """
    length = _length("gen04", size, bipolar)
    if not isinstance(source, Table):
        raise PatchError(f"gen04: the source must be a table, not {source!r}")
    magnitudes = np.abs(source.data)
    if bipolar:
        middle = source.size // 2
        magnitudes = np.maximum(magnitudes[middle : 2 * middle + 1], magnitudes[middle::-1])
    stride = (len(magnitudes) - 1) // length
    if not stride:
        raise PatchError(f"gen04: a size of {size} needs a larger source than one of {source.size} values")
    reached = np.maximum.accumulate(magnitudes)[: stride * length + 1 : stride]
    return _table(
        1 / np.where(reached > 0, reached, 1), length + 1, False, f"gen04({size}, {source.source()}, {bipolar}"
    )


def gen10(size: int, *strengths: float, normalize: bool = True) -> Table:
    """One cycle of a sum of harmonic sines.

    Arguments:
        size: best a power of two
        strengths: of harmonics 1, 2, 3, ...
        normalize: scale to a peak of 1

    Example:
        oscili(amp, freq, gen10(4096, 1, 0.5, 0.33, 0.25))
    """
    length = _length("gen10", size, *strengths)
    if not strengths:
        raise PatchError("gen10: give at least one strength after the size, as in gen10(16384, 1)")
    places, values = np.arange(length + 1), np.zeros(length + 1)
    sine = np.sin(places * (2 * np.pi / length))
    for harmonic, strength in enumerate(strengths, 1):
        if strength:
            values += strength * sine[places * harmonic % length]
    return _table(values, size, normalize, _call("gen10", size, *strengths))
