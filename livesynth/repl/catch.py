"""Turning what was just played into a pattern."""

from dataclasses import dataclass
from itertools import groupby

from livesynth.instrument.instrument import Instrument
from livesynth.pitch import note_name
from livesynth.sequencer.meter import Bars

STEPS_A_BEAT, MOST_BARS = 4, 4


@dataclass
class Stroke:
    """Times are in beats. `end` is None while the key is down."""

    start: float
    end: float | None
    note: int
    velocity: float

    def until(self, now: float) -> float:
        return now if self.end is None else self.end

    @property
    def step(self) -> int:
        return round(self.start * STEPS_A_BEAT)


def _last_phrase(strokes: list[Stroke], bar: int) -> list[Stroke]:
    """Back to a pause of a bar, or as far as the longest loop reaches. A bar has so many steps."""
    phrase = strokes[-1:]
    for stroke in reversed(strokes[:-1]):
        pause = phrase[0].start - stroke.until(phrase[0].start)
        if pause * STEPS_A_BEAT >= bar or strokes[-1].step - stroke.step >= MOST_BARS * bar:
            break
        phrase.insert(0, stroke)
    return phrase


def _row(onsets: list[tuple[int, int, str]], steps: int, bar: int) -> str:
    """Notation for (step, length, word), with rests between."""
    words, reached = [], 0
    for step, length, word in [*onsets, (steps, 0, "")]:
        words += [("~", step - reached), (word, length)]
        reached = step + length
    row = " ".join(word if length == 1 else f"{word}@{length}" for word, length in words if length)
    return row if steps == bar else f"[{row}]/{steps // bar}"


def caught(name: str, instrument: Instrument, strokes: list[Stroke], now: float, bars: Bars) -> str:
    """A call of `play` for the last phrase, in sixteenths, which repeats it at the place in the bar where it was."""
    bar, (number, beats) = round(bars.meter_at(now).beats * STEPS_A_BEAT), bars.place_of(now)
    # Where bar 0 would have begun, had the meter always been this one.
    origin = round((now - beats) * STEPS_A_BEAT) - number * bar
    phrase = _last_phrase(strokes, bar)
    steps = bar << ((phrase[-1].step - phrase[0].step) // bar).bit_length()
    ordered = sorted(phrase, key=lambda each: (each.step - origin) % steps)
    chords = [(step, list(chord)) for step, chord in groupby(ordered, lambda each: (each.step - origin) % steps)]
    notes, levels = [], []
    for (step, chord), (following, _) in zip(chords, [*chords[1:], (steps, [])], strict=True):
        held = max(round((each.until(now) - each.start) * STEPS_A_BEAT) for each in chord)
        length = min(max(held, 1), following - step)
        names = [note_name(note) for note in sorted({each.note for each in chord})]
        notes.append((step, length, names[0] if len(names) == 1 else f"[{','.join(names)}]"))
        levels += [(step, length, f"{each:.3g}") for each in instrument.struck(chord[0].velocity, {}).values()]
    if {"note", "freq"} & instrument.controls.keys():
        arguments = [f'note="{_row(notes, steps, bar)}"']
    else:
        arguments = ['"' + _row([(step, length, "x") for step, length, _ in notes], steps, bar) + '"']
    for control in instrument.struck(1, {}):
        varies = len({level for *_, level in levels}) > 1
        arguments.append(f'{control}="{_row(levels, steps, bar)}"' if varies else f"{control}={levels[0][2]}")
    return f'play("{name}", {instrument.name}, {", ".join(arguments)})'
