"""Notation that plays, but probably not as its writer meant."""

import re
from collections.abc import Iterator
from typing import Any

from livesynth.errors import PatchError
from livesynth.patterns.material import Transformed, number, pattern_of

_STROKES = {"x": 1.0, "t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0}
_FRACTION = re.compile(r"(?<![\w.#*@!:%/])(\d{1,9})/(\d{1,9})(?![\d.])")


def stroke(given: Any) -> float:
    """The velocity of one step of a rhythm. f is a rest, and any other word a hit."""
    if not isinstance(given, str) or not given[:1].isalpha():
        return number(given)
    if not given.isalnum() or given.startswith("xx"):
        raise PatchError('put spaces between the steps, and ~ for a rest, as in "x ~ ~ x"')
    return _STROKES.get(given.lower(), 1.0)


def _texts(given: Any) -> Iterator[str]:
    if isinstance(given, str):
        yield given
    elif isinstance(given, Transformed):
        yield from _texts(given.arguments[-1])
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _texts(each)


def rhythm_hint(rhythm: Any) -> str | None:
    """For words that are hits only because any word is."""
    words = [word for text in _texts(rhythm) for word in pattern_of(text, str).atoms]
    odd = list(dict.fromkeys(word for word in words if word[0].isalpha() and word.lower() not in _STROKES))
    if not odd:
        return None
    return (
        f"in a rhythm any word is just a hit, and so is {', '.join(odd[:4])}: write x or t, and ~ or f for a rest; "
        'to play sounds by name, leave out the instrument, as in play("drums", "bd sd")'
    )


def fraction_hint(control: str, given: Any) -> str | None:
    """For 1/4, which is not a quarter."""
    for text in _texts(given):
        for above, below in _FRACTION.findall(text):
            if 0 < int(above) < int(below):
                return f"{control}: {above}/{below} is {above}, slowed by {below}; the fraction is {above}%{below}"
    return None
