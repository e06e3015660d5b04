"""Note names, MIDI numbers and frequencies. c4 is 60, and a4 is 440 Hz."""

import re

from livesynth.errors import PatchError

_NAME = re.compile(r"([a-g])([#sbf]{0,2})(-?\d)?")
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_NAMES = ("c", "c#", "d", "eb", "e", "f", "f#", "g", "ab", "a", "bb", "b")
_HIGHEST = 255


def midi_number(note: str | float, usual_octave: int = 4) -> float:
    """The MIDI number of a name such as "eb2", "f#3" or "cs5". A name with no octave is in the usual one."""
    if isinstance(note, str) and (match := _NAME.fullmatch(note.strip().lower())):
        letter, accidentals, octave = match.groups()
        shift = sum(1 if sign in "#s" else -1 for sign in accidentals)
        return 12 * (int(octave or usual_octave) + 1) + _SEMITONES[letter] + shift
    try:
        if abs(number := float(note)) <= _HIGHEST:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise PatchError(f'{note!r} is not a note: give a name such as "c4", "f#3" or "eb2", or a MIDI number')


def is_note_name(word: object) -> bool:
    return isinstance(word, str) and _NAME.fullmatch(word.lower()) is not None


def note_name(number: int) -> str:
    return f"{_NAMES[number % 12]}{number // 12 - 1}"


def frequency(note: str | float) -> float:
    return float(440 * 2 ** ((midi_number(note) - 69) / 12))
