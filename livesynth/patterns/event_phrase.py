"""What `play` makes of a pattern of whole events, or of notation whose words are sounds."""

from __future__ import annotations

import random
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from livesynth.errors import PatchError
from livesynth.instrument.colours import TO
from livesynth.instrument.instrument import Instrument
from livesynth.patterns.events import EventPattern, controls, words
from livesynth.patterns.events.pattern import BARE
from livesynth.patterns.lanes import Computed, Lane, Written, lane_of
from livesynth.patterns.material import as_given
from livesynth.patterns.phrase import PITCHES, Note, Phrase, Played, in_parts
from livesynth.patterns.user_code import one_step
from livesynth.sequencer.parts import Performer
from livesynth.server import sounds
from livesynth.server.server import Server
from livesynth.usercode.captures import imprint
from livesynth.usercode.facts import Expression, Gone, Word
from livesynth.usercode.file_run import loading

# So many bars are looked through by `play`, so that what they need is compiled before they are due.
_BARS_FORESEEN = 4
_MOST_REMARKS = 100
_ONE_SOUND = re.compile(r"\s*\w+(:\d+)?\s*")
_read_sound = controls.fields(*controls.SOUND)


class EventPhrase(Phrase):
    """The controls of `play` are read at each onset, and take the place of the events' own.

    Sounds go by name and are looked up for each note, so a pattern outlives edits and finds what comes later.
    """

    def __init__(self, server: Server, name: str, given: Any, rhythm: Any, settings: dict[str, Any]) -> None:
        self._sounds, self._written = server.extension(sounds.Sounds), as_given(given)
        self._pattern = given if isinstance(given, EventPattern) else words.sound(given)
        self._is_one_sound = isinstance(given, str) and _ONE_SOUND.fullmatch(given) is not None
        if rhythm is not None and not self._is_one_sound:
            raise PatchError('these sounds have their own rhythm; .struct("x ~ x x") gives a pattern another')
        self._seed = zlib.crc32(f"{name} {settings.get('seed', 0)}".encode())
        self._dice = random.Random(self._seed)
        self._remarked: set[str] = set()
        if "bus" in settings:
            settings = settings | {"bus": controls.bus_named(settings["bus"])}
        super().__init__(server, name, Gone(""), rhythm, settings)
        self._check_pitch(self._given.keys())
        self._foreseen = self._foresee()

    def _lane(self, control: str, material: Any, seed: int) -> Lane:
        key = controls.PARTS.get(control, [control])[0]
        if key not in controls.READERS or key == "note":
            return super()._lane(control, material, seed)
        given = material.name if isinstance(material, Instrument) else material
        return lane_of(given, in_parts(control, controls.READERS[key]), seed)

    def _choose_leader(self) -> str | None:
        """A single sound takes its rhythm from a rhythm, a pitch or the numbers of its files."""
        lanes = [each for each in (":rhythm", *PITCHES, "n") if isinstance(self._lanes.get(each), Written)]
        return lanes[0] if lanes and self._is_one_sound else None

    def _foresee(self) -> list[str]:
        """Refuses a first bar that fails, or in which nothing can sound. Returns the remarks on the others.

        A file may yet define the sounds further down, so there they are named only when their notes are due.
        """
        conductor, clock = self._server.sequencer.conductor, self._server.sequencer.clock
        bar, _ = clock.bars.place_of(clock.bars.next_line(clock.beat_at(self._server.mixer.time or self._server.now)))
        first = max(bar - conductor.first_bar, 0)
        onsets = self._onsets(first)
        for later in range(first + 1, first + _BARS_FORESEEN):
            with suppress(Exception):
                onsets += self._onsets(later)
        faults, notes = [], []
        for event in _kinds(self._with_lanes(onsets)):
            try:
                note = self._note(event, 1, 1)
                note.check()
                notes.append(note)
            except PatchError as error:
                faults.append(str(error))
        sounds.prepare(notes)
        if loading.get() is not None:
            return []
        if faults and not notes:
            raise PatchError(faults[0])
        remarks = [remark for each in notes for remark in each.remarks]
        self._remarked |= {*faults, *remarks}
        return list(dict.fromkeys(faults + remarks))

    def _with_lanes(self, onsets: list[Played]) -> Iterator[Note]:
        """Without asking the user's generators, whose values are for the notes themselves."""
        lanes = {name: lane for name, lane in self._lanes.items() if not isinstance(lane, Computed)}
        for start, slots in onsets:
            read = {name: each for name, lane in lanes.items() if name != self._leader for each in lane(start)}
            yield from (self._spelled_out(each | read) for _, each in slots)

    @property
    def hints(self) -> list[str]:
        return [*self._pattern.hints, *super().hints, *self._foreseen]

    def _onsets(self, bar: int) -> list[Played]:
        if self._leader is not None:
            sound = dict(_read_sound(self._written.strip()))
            return [(start, [(end, sound | each) for end, each in slots]) for start, slots in super()._onsets(bar)]
        with one_step(self._dice):
            onsets = self._pattern.onsets(bar, self._seed, as_spelled=True)
        found: dict[Fraction, list[tuple[Fraction, Note]]] = {Fraction(bar): []}
        for each in onsets:
            found.setdefault(each.start, []).append((each.end, each.values))
        return list(found.items())

    def sound(self, start: Fraction, notes: list[tuple[Fraction, Note]]) -> None:
        """A note that cannot be played is named once, and the others go on."""
        server, clock, beat = self._server, self._server.sequencer.clock, self.beat_of(start)
        first = clock.sample_of(beat)
        is_audible = server.sequencer.conductor.mutes.at(first).is_audible(self._name)
        for end, event in notes:
            last = self.beat_of(end)
            # Over the whole event, so that a fitted sample fills it while the tempo glides.
            cps = clock.pace_over(beat, last) / clock.bars.meter_at(beat).beats
            try:
                note = self._note(event, (clock.sample_of(last) - first) / server.sr, cps)
                self._sounds.play(note, cuts=is_audible)
                remarks = note.remarks
            except PatchError as error:
                remarks = [str(error)]
            for each in remarks:
                if each not in self._remarked and len(self._remarked) < _MOST_REMARKS:
                    self._remarked.add(each)
                    server.answer(f"{self._name}: {each}")

    def _note(self, event: Note, seconds: float, cps: float) -> sounds.Note:
        values = {name: each for name, each in event.items() if name[0] != ":"}
        for name in self._lanes.keys() & event.keys():
            if keys := controls.PARTS.get(name.lstrip(":")):
                values.pop(name, None)
                values[keys[0]] = event[name]
        if ":rhythm" in event and event[":rhythm"] != 1:
            values["velocity"] = event[":rhythm"]
        if BARE in values:
            if not isinstance(values[BARE], str) or values.keys() & {"s", "note"}:
                raise PatchError("its values belong to no control: .note(), .n() or .sound() claims them")
            values = dict(_read_sound(values.pop(BARE))) | values
        return self._sounds.note(values, seconds, cps)

    def takes_place_of(self, new: Performer) -> bool:
        return isinstance(new, EventPhrase) and self._outline() == new._outline()

    def _outline(self) -> list[object]:
        """Patterns compare by identity, so this has the calls that made them."""
        others: list[Any] = []

        def written(value: Any) -> str:
            if hasattr(type(value), "as_source"):
                return str(value.as_source(written))
            if isinstance(value, list | tuple):
                return f"{type(value).__name__}({', '.join(map(written, value))})"
            if isinstance(value, str | int | float | Fraction | Word):
                return repr(value)
            others.append(value)
            return "?"

        return [written([self._written, *self._given.items()]), imprint(others)]

    @property
    def version(self) -> object:
        return self

    def refusal(self) -> str | None:
        return None

    def source(self, expression: Expression) -> str:
        arguments = [repr(self._name), expression(self._written), *self._arguments(expression, frozenset())]
        return f"{expression(Word('play'))}({', '.join(arguments)})"


def _kinds(events: Iterator[Note]) -> list[Note]:
    """One for each sound, bus and set of controls."""
    kinds = {
        (frozenset(each), *map(each.get, ("s", "sound", "bank", "bus", TO, "orbit", BARE))): each for each in events
    }
    return list(kinds.values())
