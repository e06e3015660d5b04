"""The computer's keyboard as a two-octave instrument."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable

from livesynth.errors import PatchError
from livesynth.instrument.instrument import Instrument, Voice
from livesynth.repl.catch import Stroke, caught
from livesynth.repl.key_events import Motion
from livesynth.scales import SCALES
from livesynth.server.server import Server

# Semitones from the lowest c, laid out as in a tracker.
ROWS = {0: "zsxdcvgbhnjm,", 12: "q2w3er5t6y7ui"}
_SEMITONES = {key: first + place for first, row in ROWS.items() for place, key in enumerate(row)}
TIMED_BEATS = 0.5
# Without release events, a held key shows only as presses that come faster than a finger's.
_AUTO_REPEAT_SECONDS = 0.07
_NUDGE = 1 / 40


def _next(options: list[str], present: str, step: int = 1) -> str:
    return options[(options.index(present) + step) % len(options) if present in options else 0]


class Keyboard:
    """`run` takes the code of a caught loop."""

    def __init__(self, server: Server, run: Callable[[str], object]) -> None:
        self._server, self._run = server, run
        self.chosen, self._knob = "", ""
        self.octave, self.velocity, self.root, self.scale = 3, 1.0, 0, "chromatic"
        self._down: dict[str, tuple[Voice, Stroke]] = {}
        self._struck_at: dict[str, float] = {}
        self._strokes: deque[Stroke] = deque(maxlen=1024)

    def _playable(self) -> list[str]:
        return [name for name, each in self._server.instruments.items() if each.definition.bus is None]

    @property
    def instrument(self) -> Instrument:
        playable = self._playable()
        if not playable:
            raise PatchError('there is no instrument to play: define one with @instr, or try load("starter")')
        return self._server.instruments[self.chosen if self.chosen in playable else playable[0]]

    @property
    def knobs(self) -> list[str]:
        return [name for name, control in self.instrument.controls.items() if control.knob]

    @property
    def knob(self) -> str:
        return self._knob if self._knob in self.knobs else next(iter(self.knobs), "")

    def note_of(self, key: str) -> int:
        """With a scale, a key outside it plays the scale's next note below."""
        note = 12 * (self.octave + 1) + _SEMITONES[key]
        return next(each for each in itertools.count(note, -1) if (each - self.root) % 12 in SCALES[self.scale])

    def is_lit(self, key: str) -> bool:
        return key in self._down or time.monotonic() - self._struck_at.get(key, -math.inf) < 0.2

    def _beat(self) -> float:
        return self._server.sequencer.clock.beat_at(self._server.now)

    def handle(self, key: str, motion: Motion, has_releases: bool) -> None:
        if motion is Motion.RELEASE:
            self._lift(key)
        elif key not in _SEMITONES:
            self._command(key)
        elif motion is Motion.PRESS:
            before, self._struck_at[key] = self._struck_at.get(key, -math.inf), time.monotonic()
            if has_releases or self._struck_at[key] - before > _AUTO_REPEAT_SECONDS:
                self._strike(key, has_releases)

    def _strike(self, key: str, has_releases: bool) -> None:
        self._lift(key)
        instrument, beat = self.instrument, self._beat()
        stroke = Stroke(beat, None if has_releases else beat + TIMED_BEATS, self.note_of(key), self.velocity)
        timed = {"dur": TIMED_BEATS * 60 / self._server.sequencer.tempo}
        if instrument.has_own_length or (has_releases and "dur" not in instrument.controls):
            timed = {}
        voice = instrument.key(stroke.note, self.velocity, **timed)
        self._strokes.append(stroke)
        if has_releases:
            self._down[key] = voice, stroke

    def _lift(self, key: str) -> None:
        if key in self._down:
            voice, stroke = self._down.pop(key)
            stroke.end = self._beat()
            if not voice.instrument.definition.rings_out:
                voice.release()

    def lift_all(self) -> None:
        for key in list(self._down):
            self._lift(key)

    def _command(self, key: str) -> None:
        step = 1 if key in ("=", "]", "right", "down") else -1
        match key:
            case "-" | "=":
                self.octave = min(max(self.octave + step, 0), 7)
            case "[" | "]":
                self.velocity = round(min(max(self.velocity + step / 10, 0.1), 1), 1)
            case "up" | "down" if self.knob:
                self._knob = _next(self.knobs, self.knob, step)
            case "left" | "right" if self.knob:
                self._nudge(step * _NUDGE)
            case "/":
                self.scale = _next(list(SCALES), self.scale)
            case ".":
                self.root = (self.root + 1) % 12
            case "tab":
                self.chosen = _next(self._playable(), self.instrument.name)
                self.lift_all()
                self._strokes.clear()
            case "enter":
                self._catch()
            case "unfocused":
                # The releases will go to another window.
                self.lift_all()
            case "f8" | "f9":
                (self._server.hush if key == "f8" else self._server.panic)()

    def _nudge(self, distance: float) -> None:
        instrument, name = self.instrument, self.knob
        if (knob := instrument.controls[name].knob) is not None:
            instrument.set(**{name: knob.value_at(knob.position_of(instrument.values[name]) + distance)})

    def _catch(self) -> None:
        if not self._strokes:
            raise PatchError("play something first: Enter then loops it")
        names = (f"{self.instrument.name}{number}" for number in itertools.count(1))
        name = next(each for each in names if each not in self._server.sequencer.performers)
        code = caught(name, self.instrument, list(self._strokes), self._beat(), self._server.sequencer.clock.bars)
        self._strokes.clear()
        self._run(code)
