"""What the words and numbers in a method's argument mean."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

from livesynth.errors import PatchError
from livesynth.patterns.algebra import MAX_EVENTS_A_BAR
from livesynth.patterns.material import number
from livesynth.pitch import midi_number

# Strudel's, so that its tunes keep their pitch.
USUAL_OCTAVE = 3
_FARTHEST = 10**6
_TRUTHS = {"x": True, "t": True, "true": True, "f": False, "false": False}


def numeral(given: Any) -> float:
    """A number. A whole one is an int, which can serve as an index and prints plainly."""
    value = number(given)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def plain(given: Any) -> Any:
    """A number if it can be one, and else the word."""
    if isinstance(given, str):
        with suppress(PatchError):
            return numeral(given)
        return given
    return numeral(given)


def pitch(given: Any) -> float:
    return numeral(midi_number(given, USUAL_OCTAVE))


def time(given: Any) -> Fraction:
    """Bars, as the simple fraction that they are nearest to."""
    if abs(value := number(given)) > _FARTHEST:
        raise PatchError(f"expected a number up to {_FARTHEST:,}, got {given!r}")
    return Fraction(value).limit_denominator(_FARTHEST)


def factor(given: Any) -> Fraction:
    if (value := time(given)) < 0:
        raise PatchError(f"expected a number from 0 up, got {given!r}")
    return value


def length(given: Any) -> Fraction:
    if (value := time(given)) <= 0:
        raise PatchError(f"expected a number above 0, got {given!r}")
    return value


def share(given: Any) -> Fraction:
    if not 0 <= (value := time(given)) <= 1:
        raise PatchError(f"expected a number from 0 to 1, got {given!r}")
    return value


def whole(given: Any) -> int:
    if not (value := number(given)).is_integer():
        raise PatchError(f"expected a whole number, got {given!r}")
    return int(value)


def index(given: Any) -> int:
    """A place in a row. A fraction, as from a sweep, is rounded down."""
    return math.floor(number(given))


def count(given: Any) -> int:
    if not 1 <= (value := whole(given)) <= MAX_EVENTS_A_BAR:
        raise PatchError(f"expected a count from 1 to {MAX_EVENTS_A_BAR:,}, got {given!r}")
    return value


def truth(given: Any) -> bool:
    if isinstance(value := plain(given), str):
        if value not in _TRUTHS:
            raise PatchError(f"{given!r} is neither on (x, t, 1) nor off (~, f, 0)")
        return _TRUTHS[value]
    return bool(value)
