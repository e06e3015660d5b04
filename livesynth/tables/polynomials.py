"""GEN routines for waveshaping."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import Table
from livesynth.tables.making import call_text, finished, gen_routine, groups_of, length_of


def _grid(length: int, x1: float, x2: float) -> NDArray[np.float64]:
    step = (x2 - x1) / length
    return (math.trunc(x1 / step) + np.arange(length + 1.0)) * step


@gen_routine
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
    length = length_of("gen03", size, x1, x2, *coefficients)
    if not x1 < x2:
        raise PatchError(f"gen03: x1 must be below x2, and {x1} is not below {x2}")
    if not coefficients:
        raise PatchError("gen03: give at least one coefficient after the size, x1 and x2")
    x = _grid(length, x1, x2)
    return finished(
        np.polynomial.polynomial.polyval(x, coefficients),
        size,
        normalize,
        call_text("gen03", size, x1, x2, *coefficients),
    )


@gen_routine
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
    length = length_of("gen04", size, bipolar)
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
    table = finished(
        1 / np.where(reached > 0, reached, 1), length + 1, False, f"gen04({size}, {source.contents.recipe}, {bipolar}"
    )
    if source.contents.recipe is None or source.contents.file is not None:
        table.contents = replace(table.contents, recipe=None)
    return table


def _chebyshev(
    name: str, length: int, extent: float, amp: float, strengths: Sequence[float], second_kind: bool
) -> NDArray[np.float64]:
    if not (extent > 0 and amp > 0):
        raise PatchError(f"{name}: extent and amp must be above 0, not {extent:g} and {amp:g}")
    if not strengths:
        raise PatchError(f"{name}: give at least one strength after the size, extent and amp")
    x = _grid(length, -extent, extent) / amp
    before, polynomial = np.zeros_like(x) if second_kind else x, np.ones_like(x)
    values = polynomial * strengths[0] * (1.0 if second_kind else 0.5)
    for strength in strengths[1:]:
        before, polynomial = polynomial, 2 * x * polynomial - before
        values += strength * polynomial
    return values


@gen_routine
def gen13(size: int, extent: float, amp: float, *strengths: float, normalize: bool = True) -> Table:
    """A waveshaping table that turns a sinusoid into given harmonics: Chebyshev polynomials of the first kind.

    h0 / 2 + h1 T1(x / amp) + h2 T2(x / amp) + ... for x from -extent to extent

    Arguments:
        size: best a power of two plus one
        extent: half the width of the interval; usually 1
        amp: the amplitude of the sinusoid that gives these strengths; usually 1
        strengths: h0 for DC, then those of harmonics 1, 2, 3, ...
        normalize: scale to a peak of 1

    Example:
        amp * tablei(oscili(0.49, freq), gen13(513, 1, 1, 0, 1, 0, 0.5), 1, 0.5)
    """
    values = _chebyshev("gen13", length_of("gen13", size, extent, amp, *strengths), extent, amp, strengths, False)
    return finished(values, size, normalize, call_text("gen13", size, extent, amp, *strengths))


@gen_routine
def gen14(size: int, extent: float, amp: float, *strengths: float, normalize: bool = True) -> Table:
    """Like gen13, with the same arguments, from Chebyshev polynomials of the second kind.

    h0 + h1 U1(x / amp) + h2 U2(x / amp) + ...

    Example:
        amp * tablei(oscili(0.49, freq), gen14(513, 1, 1, 0, 1, 0, 0.5), 1, 0.5)
    """
    values = _chebyshev("gen14", length_of("gen14", size, extent, amp, *strengths), extent, amp, strengths, True)
    return finished(values, size, normalize, call_text("gen14", size, extent, amp, *strengths))


@gen_routine
def gen15(size: int, extent: float, amp: float, *partials: float, normalize: bool = True) -> tuple[Table, Table]:
    """Two waveshaping tables that together give harmonics of any phase. In Csound the second takes the next number.

    The first is gen13 of each h cos(phase), and the second gen14 of each h sin(phase) from harmonic 1 on.

    Arguments:
        size, extent, amp: as for gen13
        partials: pairs of a strength h and a phase in degrees, for DC and then harmonics 1, 2, 3, ...
        normalize: scale each table to a peak of 1

    Example:
        amp * tablei(oscili(0.49, freq), gen15(513, 1, 1, 0, 0, 1, 0, 0.5, 45)[0], 1, 0.5)
    """
    length_of("gen15", size, extent, amp, *partials)
    strengths, degrees = groups_of("gen15", "strength, phase", partials).T
    if not (extent > 0 and amp > 0 and len(strengths) > 1):
        raise PatchError("gen15: extent and amp must be above 0, and a harmonic must follow the pair for DC")
    # Csound's rounded constant. What it leaves of sin(180) is heard once GEN04 has levelled the table out.
    angles = degrees * 0.0174532925199433
    cosines, sines = strengths * np.cos(angles), strengths * np.sin(angles)
    return (
        gen13(size, extent, amp, *cosines, normalize=normalize),
        gen14(size, extent, amp, *sines[1:], normalize=normalize),
    )
