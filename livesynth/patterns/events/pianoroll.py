"""Draws a pattern in the terminal."""

import math
import shutil
from typing import Any

from livesynth.errors import PatchError
from livesynth.patterns.events.pattern import BARE, EventPattern, Onset
from livesynth.patterns.events.readers import count, whole
from livesynth.patterns.events.words import seq
from livesynth.pitch import is_note_name, midi_number, note_name

_MOST_BARS, _FEWEST_COLUMNS = 16, 4


def _row(event: Onset) -> tuple[float, str]:
    """How high an event is drawn, and the label of its row. Sounds lie below all notes."""
    values = event.values
    what: Any = values.get("note", values.get("s", values.get(BARE, values.get("n", "?"))))
    if "note" in values or ("s" not in values and is_note_name(what)):
        nearest = round(pitch := midi_number(what))
        cents = round(100 * (pitch - nearest))
        return pitch, note_name(nearest) + (f"{cents:+}" if cents else "")
    if isinstance(what, str):
        return -math.inf, f"{what}:{values['n']}" if "n" in values else what
    return what, f"{what:g}"


def drawn(pattern: EventPattern, bars: int, first: int, width: int) -> str:
    events = pattern.events(first, first + bars)
    if not events:
        return "silence"
    labels = [label for _, label in sorted(dict.fromkeys(map(_row, events)), key=lambda row: -row[0])]
    margin = max(map(len, labels))
    room = max((width - margin - 2) // bars - 1, _FEWEST_COLUMNS)
    # If the bar's steps fit, each gets the same number of columns.
    steps = math.lcm(*(each.start.denominator for each in events))
    columns = room // steps * steps or room
    cells = {label: ["·"] * (columns * bars) for label in labels}
    for each in events:
        start = math.floor((each.start - first) * columns)
        end = min(math.floor((each.end - first) * columns), columns * bars)
        cells[_row(each)[1]][start : max(end, start + 1)] = "█" + "━" * (end - start - 1)
    lines = [" " * (margin + 1) + "".join(f"{first + bar:<{columns + 1}}" for bar in range(bars)).rstrip()]
    for label, row in cells.items():
        parts = ("".join(row[bar * columns : (bar + 1) * columns]) for bar in range(bars))
        lines.append(f"{label:>{margin}} │{'│'.join(parts)}│")
    return "\n".join(lines)


def pianoroll(pattern: Any, bars: int = 2, first: int = 0) -> None:
    """Draw so many bars of a pattern, with a row for each note or sound.

    pianoroll(note("c4 [e4 g4] <b4 c5>").off(0.25, transpose(7)))
    """
    if count(bars) > _MOST_BARS:
        raise PatchError(f"pianoroll draws at most {_MOST_BARS} bars")
    whole_events = pattern if isinstance(pattern, EventPattern) else seq(pattern)
    print(drawn(whole_events, count(bars), whole(first), min(shutil.get_terminal_size().columns, 120)))
