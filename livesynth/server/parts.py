"""One named pattern or loop as it plays: its version, the next one, and what it has queued."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from livesynth.errors import LivesynthError, describe
from livesynth.server.clock import Clock
from livesynth.server.facts import Expression
from livesynth.server.mutes import Mutes
from livesynth.server.tape import Tape
from livesynth.server.voice import Voice

if TYPE_CHECKING:
    from livesynth.server.server import Server


class Step(NamedTuple):
    """A `repeatable` one is asked again when its time changes. Of any other, the commands are sent again."""

    beat: float
    act: Callable[[], object]
    repeatable: bool = False


class Performer(Protocol):
    """One version of a part."""

    @property
    def ends(self) -> bool:
        """Whether it is known to end by itself."""

    def steps(self, beat: float) -> Iterator[Step]:
        """From a beat on, at least one a bar. Only `act` may run the user's code."""

    def understudy(self) -> Performer | None:
        """What plays after it has failed, if there is no earlier version."""

    @property
    def version(self) -> object:
        """Equal for as long as its source would be the same."""
        return self

    def refusal(self) -> str | None:
        """Why its source would not load, or would play otherwise, after edits of other things."""
        return None

    def takes_place_of(self, new: Performer) -> bool:
        """Whether it does the same as a new version, and so can play on in its place."""
        return False

    def source(self, expression: Expression) -> str: ...


@dataclass(slots=True)
class _Cue:
    step: Step
    sample: int
    tape: Tape


class Part:
    """`since` is always the first sample that a change may touch."""

    def __init__(self, server: Server, clock: Clock, mutes: Mutes, name: str, tag: int) -> None:
        self._server, self._clock, self.name, self._tag = server, clock, name, tag
        self._mutes = mutes
        self.performer: Performer | None = None
        self._proven: Performer | None = None
        self._began = 0.0
        self._steps: Iterator[Step] = iter(())
        self._upcoming: Step | None = None
        self._successor: tuple[int, Performer | None] | None = None
        self._reported = False
        self._cues: list[_Cue] = []
        self._gated: dict[Voice, bool] = {}
        self._superseded: list[Voice] = []
        self.next_beat: float = math.inf

    @property
    def is_spent(self) -> bool:
        return self.next_beat == math.inf and not self._cues and not self._gated

    @property
    def has_queued(self) -> bool:
        return self.next_beat < math.inf or any(cue.sample >= self._server.now for cue in self._cues)

    def _is_audible(self, sample: int) -> bool:
        return self._mutes.at(sample).is_audible(self.name)

    def _look_ahead(self) -> None:
        upcoming = math.inf if self._upcoming is None else self._upcoming.beat
        self.next_beat = min(upcoming, self._successor[0]) if self._successor else upcoming

    def change(self, bar_line: int, performer: Performer | None) -> None:
        self._successor = bar_line, performer
        self._look_ahead()

    def _begin(self, performer: Performer | None, beat: float) -> None:
        self.performer, self._began = performer, beat
        self._steps = iter(()) if performer is None else performer.steps(beat)
        self._cue(Step(beat, self._release_held))

    def step(self, since: int) -> None:
        """Queue what comes at `next_beat`. A note whose time has passed is left out."""
        if self._successor is not None and self._successor[0] <= self.next_beat:
            (bar_line, performer), self._successor = self._successor, None
            if self._began < bar_line and not self._reported:
                self._proven = self.performer
            self._reported = False
            self._cues = [each for each in self._cues if each.step.beat < bar_line]
            self.requeue(max(since, self._clock.sample_of(bar_line)))
            self._begin(performer, bar_line)
            self._superseded = list(self._gated)
        elif self._upcoming is not None:
            try:
                if self._cue(self._upcoming, since) and self._superseded:
                    self._cue(Step(self.next_beat, self._release_superseded))
            except (Exception, SystemExit) as error:
                self._fall_back(error, self._upcoming.beat)
        self._upcoming = next(self._steps, None)
        if self._upcoming is None:
            self._begin(None, self.next_beat)
        self._look_ahead()

    def _fall_back(self, error: BaseException, beat: float) -> None:
        assert self.performer is not None
        if self._proven is not None:
            stand_in, self._proven, outcome = self._proven, None, "its last good version plays on"
        else:
            stand_in = self.performer.understudy()  # type: ignore[assignment]
            outcome = "it goes on as well as it can" if stand_in else "it stops"
        if not self._reported:
            self._server.say(f"{self.name} failed, and {outcome}: {describe(error)}")
        self._reported = self._server.sequencer.has_failed = True
        self._begin(stand_in, beat)

    def _cue(self, step: Step, since: int = 0) -> bool:
        """Returns whether the step has a note."""
        sample = self._clock.sample_of(step.beat)
        tape = Tape(self._tag, sample >= since and self._is_audible(sample))
        with self._server.link.at(sample, tape):
            step.act()
        if tape.entries:
            self._cues.append(_Cue(step, sample, tape))
        voices = [voice for _, voice in tape.entries if voice is not None]
        self._gated |= {voice: voice.held for voice in voices if not voice.instrument.definition.rings_out}
        if voices and sample < since:
            self._server.say("Python was held up too long, so the patterns left out some notes")
        return bool(voices)

    def requeue(self, since: int) -> None:
        """Take back what is queued, and send it again as the clock and the mutes now have it."""
        link, cues, self._cues = self._server.link, self._cues, []
        with link.transaction():
            self._server.mixer.cancel(self._tag, since=since)
            for cue in cues:
                if cue.step.repeatable and cue.sample >= since:
                    # If an edit has broken it, the part's next step fails too, and reports that.
                    with suppress(LivesynthError):
                        self._cue(cue.step)
                    continue
                self._cues.append(cue)
                shift = self._clock.sample_of(cue.step.beat) - cue.sample if cue.sample >= since else 0
                cue.sample += shift
                for place, (parcel, voice) in enumerate(cue.tape.entries):
                    if parcel.time >= since:
                        # A release is timed in beats, and must not overtake a note that is late by seconds.
                        addressee = self._server.mixer.voices.get(parcel.addressee)
                        time = max(parcel.time + shift, addressee.start if addressee else 0)
                        moved = replace(parcel, time=time, order=0)
                        cue.tape.entries[place] = moved, voice
                        if voice is None or (self._is_audible(cue.sample) and not voice.withdrawn):
                            link.post(moved, voice)

    def _release_held(self) -> None:
        """A loop's held notes have nobody left to release them."""
        for voice, held in self._gated.items():
            if held:
                voice.release()

    def _release_superseded(self) -> None:
        """A long note of the version before lasts until the new one has a note of its own."""
        while self._superseded:
            self._superseded.pop().release()

    def release(self, since: int) -> None:
        """Let go of the notes that sound."""
        with self._server.link.at(since):
            for voice in self._gated:
                if voice.start < since and not voice.ended:
                    voice.release()

    def stop(self, since: int, cancel: bool) -> None:
        """A loop that stops itself has queued nothing further, and its last notes should sound."""
        self.performer = self._proven = self._upcoming = self._successor = None
        self._look_ahead()
        with self._server.link.at(since):
            if cancel:
                self._server.mixer.cancel(self._tag, since=since)
                self._cues = [cue for cue in self._cues if cue.sample < since]
                for cue in self._cues:
                    cue.tape.entries = [entry for entry in cue.tape.entries if entry[0].time < since]
            else:
                self._release_held()
            self.release(since)

    def forget_before(self, sample: int) -> None:
        self._cues = [cue for cue in self._cues if any(parcel.time >= sample for parcel, _ in cue.tape.entries)]
        self._gated = {voice: held for voice, held in self._gated.items() if voice.start >= sample or not voice.ended}
