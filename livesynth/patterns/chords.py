"""The notes of chords, from a lead sheet's symbols (Am7) and from Tidal's (a'min7)."""

import difflib
import re

from livesynth.errors import PatchError
from livesynth.pitch import midi_number

_KINDS = {
    "maj major M ^": (0, 4, 7),
    "m min minor -": (0, 3, 7),
    "dim o diminished": (0, 3, 6),
    "aug + plus sharp5": (0, 4, 8),
    "5": (0, 7),
    "sus2 2": (0, 2, 7),
    "sus4 sus": (0, 5, 7),
    "6 six": (0, 4, 7, 9),
    "m6 min6 minor6 -6": (0, 3, 7, 9),
    "69 6by9 sixNine": (0, 4, 7, 9, 14),
    "m69 m6by9 min69 -69": (0, 3, 7, 9, 14),
    "7 dom7": (0, 4, 7, 10),
    "maj7 major7 M7 ^7": (0, 4, 7, 11),
    "m7 min7 minor7 -7": (0, 3, 7, 10),
    "mM7 mmaj7 minmaj7 m^7 -^7": (0, 3, 7, 11),
    "m7b5 m7f5 -7b5 h h7": (0, 3, 6, 10),
    "dim7 o7 diminished7": (0, 3, 6, 9),
    "7sus2": (0, 2, 7, 10),
    "7sus4 7sus": (0, 5, 7, 10),
    "7b5 7f5": (0, 4, 6, 10),
    "7#5 7s5 aug7": (0, 4, 8, 10),
    "7b9 7f9": (0, 4, 7, 10, 13),
    "7#9 7s9": (0, 4, 7, 10, 15),
    "7#11": (0, 4, 7, 10, 18),
    "7b13": (0, 4, 7, 10, 20),
    "maj7#11 M7#11 ^7#11": (0, 4, 7, 11, 18),
    "add9": (0, 4, 7, 14),
    "madd9": (0, 3, 7, 14),
    "add11": (0, 4, 7, 17),
    "9 dom9": (0, 4, 7, 10, 14),
    "9sus4 9sus": (0, 5, 7, 10, 14),
    "maj9 major9 M9 ^9": (0, 4, 7, 11, 14),
    "m9 min9 minor9 -9": (0, 3, 7, 10, 14),
    "11 dom11": (0, 4, 7, 10, 14, 17),
    "maj11 major11 M11": (0, 4, 7, 11, 14, 17),
    "m11 min11 minor11 -11": (0, 3, 7, 10, 14, 17),
    "13 dom13": (0, 4, 7, 10, 14, 21),
    "maj13 major13 M13 ^13": (0, 4, 7, 11, 14, 21),
    "m13 min13 minor13": (0, 3, 7, 10, 14, 17, 21),
}
_INTERVALS = {name: steps for names, steps in _KINDS.items() for name in names.split()}
_SYMBOL = re.compile(r"([A-Ga-g][#b]?)([^:]*)(?::([A-Ga-g][#b]?))?")
_LOWEST_ROOT, _MOST_NOTES = 53, 32


def _intervals(kind: str) -> tuple[int, ...]:
    if kind not in _INTERVALS:
        near = difflib.get_close_matches(kind, _INTERVALS, 3) or ["maj", "m", "7", "m7", "maj7", "dim", "sus4"]
        raise PatchError(f"{kind!r} is no kind of chord: try {', '.join(near)}")
    return _INTERVALS[kind]


def symbol_chord(symbol: str) -> list[float]:
    """The notes of Am7, close above a root from f3 to e4. C:E has an e below it."""
    if (match := _SYMBOL.fullmatch(symbol)) is None:
        raise PatchError(f"{symbol!r} is not a chord: give a name such as C, Am7, F#dim or c'maj")
    root = _LOWEST_ROOT + (midi_number(match[1]) - _LOWEST_ROOT) % 12
    bass = [root - 12 + (midi_number(match[3]) - root) % 12] if match[3] else []
    return [*bass, *(root + step for step in _intervals(match[2] or "maj"))]


def tidal_chord(word: str) -> list[float]:
    """The notes of c'maj. More may follow: 'i inverts it, 'o opens it, and '5 spreads it over five notes."""
    root, kind, *changes = word.split("'")
    notes = [midi_number(root) + step for step in _intervals(kind)]
    for change in changes:
        if re.fullmatch(r"i+|i\d", change):
            for _ in range(int(change[1]) if change[-1].isdigit() else len(change)):
                notes = [*notes[1:], notes[0] + 12]
        elif change == "o" and len(notes) > 2:
            notes = [notes[0] - 12, notes[2] - 12, notes[1], *notes[3:]]
        elif re.fullmatch(r"[1-9]\d?", change) and int(change) <= _MOST_NOTES:
            notes = [notes[place % len(notes)] + 12 * (place // len(notes)) for place in range(int(change))]
        else:
            raise PatchError(f"{word}: after the kind of chord comes 'i, 'o or a number of notes up to {_MOST_NOTES}")
    return notes
