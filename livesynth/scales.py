"""Scales, and degrees in them."""

import math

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


def scale_name(name: object) -> str:
    if not isinstance(name, str) or name not in SCALES:
        raise PatchError(f"{name!r} is not a scale: there are {', '.join(SCALES)}")
    return name


def semitones(degree: float, scale: str) -> int:
    """How far above the root a degree lies. The root is degree 0, and a fraction is rounded."""
    octave, place = divmod(math.floor(degree + 0.5), len(SCALES[scale]))
    return 12 * octave + SCALES[scale][place]
