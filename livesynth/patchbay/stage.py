"""Which drones are in the rack, and the opening and shutting of their gates as the sequencer says."""

import math

from livesynth.mixer.mixer import Mixer
from livesynth.patchbay.circuit import Outlet
from livesynth.patchbay.drone import Drone
from livesynth.patchbay.node import upstream
from livesynth.patchbay.rack import Rack
from livesynth.patchbay.sweeps import METER_CONTROLS, TEMPO_CONTROLS
from livesynth.sequencer.parts import Performer
from livesynth.sequencer.sequencer import Sequencer

# A little below the levels at which the engine would silence the whole rack.
_LOUDEST, _LOUDEST_RAW = 100.0, 30_000.0
_SHORTEST_FADE_SECONDS = 0.005
# A change of tempo may still move the bar line at which a drone leaves.
_LINGER_SECONDS = 2.0


class Stage:
    """It follows the sequencer. A drone stays after it has lost its name, until its last bar has ended."""

    def __init__(self, mixer: Mixer, sequencer: Sequencer, rack: Rack) -> None:
        self._mixer, self._context, self._sequencer, self._rack = mixer, mixer.context, sequencer, rack
        # Each with whether it sounds as soon as it is compiled.
        self.drones: dict[Drone, bool] = {}
        self._leaving_at: dict[Drone, int] = {}

    def outlets(self) -> list[Outlet]:
        context, core = self._context, self._context.engine.core
        ramps = 1 / core.attack, 1 / (_SHORTEST_FADE_SECONDS * context.sr)
        loudest = _LOUDEST_RAW if context.raw else _LOUDEST
        outlets = []
        for each in self.drones:
            # When its nodes start afresh after a fault, so must the outlet.
            restarts = sum(node.restarts for node in upstream(each.sources))
            key, bus = (each.serial, restarts), each.bus or self._mixer.master
            outlets.append(Outlet(key, each.sources, each.is_mono, each.gates, ramps, loudest, bus, each.fault))
        return outlets

    def controls(self) -> dict[str, float]:
        """The gates, the tempo and the meter, as they start."""
        now = self._context.now
        controls = dict(zip(TEMPO_CONTROLS, self._sequencer.clock.courses_from(now)[0], strict=True))
        controls |= self._meter_values(now)
        for drone, at_once in self.drones.items():
            on, heard = drone.gates
            controls |= {on: float(at_once), heard: float(self._sequencer.desk.is_audible(drone.name))}
        return controls

    def _meter_values(self, sample: int) -> dict[str, float]:
        """They are in beats, so a change of tempo before the bar line leaves them true."""
        clock = self._sequencer.clock
        turn = clock.bars.turn_from(clock.beat_at(sample))
        since_first_bar = turn._replace(bar=turn.bar - self._sequencer.conductor.first_bar)
        return dict(zip(METER_CONTROLS, map(float, since_first_bar), strict=True))

    def switch(self, drone: Drone, on: bool) -> None:
        if drone not in self.drones or (on and self.drones[drone] and drone not in self._leaving_at):
            return
        self._rack.move(drone.gates[0], float(self.drones[drone]), float(on))
        with self._mixer.lock:
            others = {each: time for each, time in self._leaving_at.items() if each is not drone}
            self._leaving_at = others if on else others | {drone: self._mixer.time}

    def tend(self) -> None:
        """Let go of the drones that have left."""
        long_ago, playing = self._context.now - _LINGER_SECONDS * self._context.sr, self._sequencer.performers
        if gone := [
            each for each, time in self._leaving_at.items() if time < long_ago and playing.get(each.name) is not each
        ]:
            self._keep({each: at_once for each, at_once in self.drones.items() if each not in gone})
            self._rack.mark_stale()

    def _keep(self, drones: dict[Drone, bool]) -> None:
        with self._mixer.lock:
            leaving_at = {each: time for each, time in self._leaving_at.items() if each in drones}
            self._mixer.assign(self, drones=drones, _leaving_at=leaving_at)

    # What the sequencer tells

    def on_played(self, name: str, performer: Performer, at_once: bool) -> None:
        if isinstance(performer, Drone):
            staying = {each: on for each, on in self.drones.items() if each.name != name or not at_once}
            self._keep(staying | {performer: staying.get(performer, at_once)})
            if at_once:
                self._rack.move(performer.gates[0], 1.0, 1.0)
                heard = float(self._sequencer.desk.is_audible(name))
                self._rack.move(performer.gates[1], heard, heard)
            self._rack.changed()

    def on_stopped(self, names: frozenset[str] | None) -> None:
        staying = {each: on for each, on in self.drones.items() if names is not None and each.name not in names}
        if len(staying) < len(self.drones):
            # The gates shut at once, so that silence waits for no compile.
            for drone in self.drones.keys() - staying.keys():
                self._rack.move(drone.gates[0], 0.0, 0.0)
            self._keep(staying)
            self._rack.mark_stale()
            self._mixer.on_failure(self._rack.mark_stale)

    def on_mutes_changed(self, since: int) -> None:
        mutes = self._sequencer.conductor.mutes
        if not self.drones:
            return
        for sample in mutes.changes_from(since):
            with self._mixer.at(sample):
                for drone in self.drones:
                    before, heard = (float(mutes.at(each).is_audible(drone.name)) for each in (sample - 1, sample))
                    self._rack.move(drone.gates[1], before, heard)

    def on_clock_changed(self, since: int) -> None:
        if self._rack.effect is None:
            return
        with self._mixer.at(since):
            for name, value in self._meter_values(since).items():
                self._rack.move(name, value, value)
        for course in self._sequencer.clock.courses_from(since):
            with self._mixer.at(max(since, math.floor(course.seconds * self._context.sr))):
                for name, value in zip(TEMPO_CONTROLS, course, strict=True):
                    self._rack.move(name, value, value)
