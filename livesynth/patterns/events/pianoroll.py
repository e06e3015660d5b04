"""Draws a pattern in the terminal."""

import math
import shutil
from typing import Any, Protocol, runtime_checkable

from livesynth.errors import PatchError
from livesynth.patterns.events.pattern import BARE, EventPattern, Onset
from livesynth.patterns.events.readers import count, whole
from livesynth.patterns.events.words import seq
from livesynth.pitch import is_note_name, midi_number, note_name
from livesynth.server.current import current_server
from livesynth.server.server import open_servers

_MOST_BARS, _FEWEST_COLUMNS = 16, 4


@runtime_checkable
class _Playing(Protocol):
    def written_events(self, begin: int, end: int) -> list[Onset]: ...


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


def _events(pattern: Any, begin: int, end: int) -> list[Onset]:
    """Text is the name of a pattern that is playing, or else notation."""
    if isinstance(pattern, str) and open_servers:
        server = current_server()
        with server.transaction():
            if isinstance(playing := server.sequencer.performers.get(pattern), _Playing):
                return playing.written_events(begin, end)
        if playing is not None:
            raise PatchError(f"pianoroll draws patterns, and {pattern} is a loop or a node")
    return (pattern if isinstance(pattern, EventPattern) else seq(pattern)).events(begin, end)


def drawn(pattern: Any, bars: int, first: int, width: int) -> str:
    events = _events(pattern, first, first + bars)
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


def pianoroll(pattern: Any = None, bars: int = 2, first: int = 0) -> None:
    """Draw so many bars of a pattern, or of the one that plays under a name, with a row for each note or sound.

    pianoroll(note("c4 [e4 g4] <b4 c5>").off(0.25, transpose(7)))
    """
    if pattern is None:
        raise PatchError('pianoroll takes a pattern or its name, as in pianoroll(note("c4 e4")) or pianoroll("drums")')
    if count(bars) > _MOST_BARS:
        raise PatchError(f"pianoroll draws at most {_MOST_BARS} bars")
    print(drawn(pattern, count(bars), whole(first), min(shutil.get_terminal_size().columns, 120)))
