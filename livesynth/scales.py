"""Scales, and degrees in them."""

import functools
import itertools
import math
from collections.abc import Iterable
from numbers import Real

from livesynth.errors import PatchError

SCALES = {
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "pentatonic": (0, 2, 4, 7, 9),
    "minor_pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "phrygian": (0, 1, 3, 5, 7, 8, 10),
    "lydian": (0, 2, 4, 6, 7, 9, 11),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "locrian": (0, 1, 3, 5, 6, 8, 10),
    "harmonic_minor": (0, 2, 3, 5, 7, 8, 11),
    "melodic_minor": (0, 2, 3, 5, 7, 9, 11),
    "whole_tone": (0, 2, 4, 6, 8, 10),
    "chromatic": tuple(range(12)),
}
# The computer keyboard steps through those above. Patterns know these too.
_ALL: dict[str, tuple[float, ...]] = {
    **SCALES,
    "ionian": SCALES["major"],
    "aeolian": SCALES["minor"],
    "major_pentatonic": SCALES["pentatonic"],
    "minor_blues": SCALES["blues"],
    "major_blues": (0, 2, 3, 4, 7, 9),
    "harmonic_major": (0, 2, 4, 5, 7, 8, 11),
    "double_harmonic_major": (0, 1, 4, 5, 7, 8, 11),
    "hungarian_minor": (0, 2, 3, 6, 7, 8, 11),
    "phrygian_dominant": (0, 1, 4, 5, 7, 8, 10),
    "lydian_dominant": (0, 2, 4, 6, 7, 9, 10),
    "altered": (0, 1, 3, 4, 6, 8, 10),
    "augmented": (0, 3, 4, 7, 8, 11),
    "diminished": (0, 2, 3, 5, 6, 8, 9, 11),
    "bebop": (0, 2, 4, 5, 7, 9, 10, 11),
    "bebop_major": (0, 2, 4, 5, 7, 8, 9, 11),
    "egyptian": (0, 2, 5, 7, 10),
    "ritusen": (0, 2, 5, 7, 9),
    "hirajoshi": (0, 2, 3, 7, 8),
    "iwato": (0, 1, 5, 6, 10),
    "pelog": (0, 1, 3, 7, 8),
}


@functools.lru_cache(maxsize=256)
def steps_of(scale: str) -> tuple[float, ...]:
    """The semitones of a scale above its root. It is given by name, or by those semitones, as in "0:2:3:7:8"."""
    if (name := scale.replace(":", "_")) in _ALL:
        return _ALL[name]
    try:
        steps = tuple(map(float, scale.split(":")))
    except ValueError:
        raise PatchError(f"{scale!r} is not a scale: there are {', '.join(_ALL)}") from None
    if len(steps) < 2 or steps[0] != 0 or not all(low < high for low, high in itertools.pairwise((*steps, 12))):
        raise PatchError(f"{scale!r} is not a scale: its semitones rise from 0 to below 12, as in [0, 2, 3, 7, 8]")
    return steps


def is_own_scale(given: object) -> bool:
    return isinstance(given, list | tuple) and bool(given) and all(isinstance(each, Real) for each in given)


def own_scale(steps: Iterable[float]) -> str:
    return ":".join(str(float(each)) for each in steps)


def scale_name(name: object) -> str:
    steps_of(str(name))
    return str(name)


def semitones(degree: float, scale: str) -> float:
    """How far above the root a degree lies. The root is degree 0, and a fraction is rounded."""
    steps = steps_of(scale)
    octave, place = divmod(math.floor(degree + 0.5), len(steps))
    return 12 * octave + steps[place]


def nearest(above_root: float, scale: str) -> float:
    """The step of a scale that is nearest to so many semitones above its root. Of two, it is the higher."""
    octave, within = divmod(above_root, 12)
    return 12 * octave + min((12, *reversed(steps_of(scale))), key=lambda step: abs(step - within))
