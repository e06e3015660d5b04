"""Scenes: the knobs, tempo, patterns and mutes under a name, brought back at a bar line."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from livesynth.errors import PatchError
from livesynth.instrument.controls import seconds
from livesynth.instrument.instrument import Instrument
from livesynth.instrument.roster import Roster
from livesynth.sequencer.mutes import SWITCHES, MuteState
from livesynth.sequencer.parts import Performer, Step
from livesynth.sequencer.sequencer import Sequencer
from livesynth.usercode.facts import Expression, Fact, Key, Word, declare

MAX_SCENES = 256


@dataclass(frozen=True, eq=False)
class Scene:
    """Knobs go by the names of their instrument and control, so a scene outlives edits."""

    tempo: float
    swing: tuple[float, float]
    knobs: dict[str, dict[str, float]]
    performers: dict[str, Performer]
    desk: MuteState

    @property
    def version(self) -> object:
        return self, [each.version for each in self.performers.values()]


class _Arrival(Performer):
    """The one step at the bar line that brings a scene's knobs, tempo and mutes."""

    ends = True

    def __init__(self, scenes: Scenes, scene: Scene, glide: float) -> None:
        self._arrive = partial(scenes.arrive, scene, glide)

    def steps(self, beat: float) -> Iterator[Step]:
        yield Step(beat, self._arrive)

    def fallback(self) -> None:
        return None

    def source(self, expression: Expression) -> str:
        return "recall(...)"


class Scenes:
    def __init__(self, roster: Roster, sequencer: Sequencer) -> None:
        self._roster, self._mixer, self._sequencer = roster, roster.mixer, sequencer
        self.stored: dict[str, Scene] = {}

    def store(self, name: str) -> None:
        sequencer = self._sequencer
        knobs = {
            each.name: {
                control: value for control, value in each.values.items() if each.definition.is_saved(control, value)
            }
            for each in self._roster.by_name.values()
        }
        knobs = {name: values for name, values in knobs.items() if values}
        declare(("reads all",), True)
        self.add(name, Scene(sequencer.tempo, sequencer.swing, knobs, sequencer.performers, sequencer.desk))

    def add(self, name: str, scene: Scene) -> None:
        if not isinstance(name, str) or not name:
            raise PatchError(f'a scene has a name, as in scene("verse"), not {name!r}')
        with self._mixer.lock:
            if name not in self.stored and len(self.stored) >= MAX_SCENES:
                raise PatchError(f"too many scenes: the limit is {MAX_SCENES}")
            self._mixer.assign(self, stored=self.stored | {name: scene})
        declare(("scene", name), scene.version)

    def recall(self, name: str, glide: float) -> None:
        """Patterns that play already go on undisturbed."""
        if not isinstance(name, str) or name not in self.stored:
            raise PatchError(f"no scene is named {name!r:.60}; there are: {', '.join(self.stored) or 'none'}")
        scene, mixer, sequencer = self.stored[name], self._mixer, self._sequencer
        seconds("glide", glide)
        declare(("reads all",), name)
        with mixer.transaction():
            if others := [each for each in sequencer.performers if each not in scene.performers]:
                sequencer.stop(*others, at_bar_line=True)
            for each, performer in scene.performers.items():
                if sequencer.performers.get(each) is not performer:
                    sequencer.play(each, performer)
            sequencer.set_swing(*scene.swing)
            sequencer.announce(scene.tempo, scene.desk)
            for instrument, values in self._knobs(scene):
                mixer.assign(instrument, values=instrument.values | values)
                for control, value in values.items():
                    declare(("knob", instrument.name, control), value)
            sequencer.conductor.ask(sequencer.conductor.recall, _Arrival(self, scene, glide))

    def arrive(self, scene: Scene, glide: float) -> None:
        sequencer = self._sequencer
        sequencer.set_tempo(scene.tempo)
        for instrument, values in self._knobs(scene):
            instrument.move(values, glide)
        for switch in SWITCHES:
            chosen = getattr(scene.desk, switch)
            for on, names in ((False, sequencer.conductor.names - chosen), (True, chosen)):
                if names:
                    sequencer.switch(switch, *names, on=on)

    def _knobs(self, scene: Scene) -> Iterator[tuple[Instrument, dict[str, float]]]:
        """Those that still exist."""
        for name, instrument in self._roster.by_name.items():
            stored = scene.knobs.get(name, {})
            yield (
                instrument,
                {each: stored[each] for each in instrument.controls if not math.isnan(stored.get(each, math.nan))},
            )

    def facts(self) -> dict[Key, Fact]:
        return {
            ("scene", name): Fact(each.version, partial(_source, name, each), refusal=_refusal(each))
            for name, each in self.stored.items()
        }


def _refusal(scene: Scene) -> str | None:
    return next(filter(None, (each.refusal() for each in scene.performers.values())), None)


def _source(name: str, scene: Scene, expression: Expression) -> str:
    knobs = "".join(f"        {each!r}: {values!r},\n" for each, values in scene.knobs.items())
    switches = "".join(f"    {each}={sorted(names)!r},\n" for each in SWITCHES if (names := getattr(scene.desk, each)))
    head = f"    {name!r},\n    tempo={scene.tempo!r},\n    swing={scene.swing!r},\n{switches}"
    head += f"    knobs={{\n{knobs}    }},\n"
    body = textwrap.indent("\n".join(each.source(expression) for each in scene.performers.values()) or "pass", "    ")
    return f"with {expression(Word('saved'))}.scene(\n{head}):\n{body}"
