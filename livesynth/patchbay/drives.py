"""Nodes and sweeps that move the knobs of instruments and effects, as one LFO for all voices."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from livesynth.engine.layout import Op, Shape
from livesynth.errors import PatchError
from livesynth.graph import SharedMemory
from livesynth.instrument.controllable import present_value
from livesynth.instrument.history import Edit, History
from livesynth.instrument.instrument import SMOOTHING_SECONDS, Instrument
from livesynth.mixer.channels import ENDLESS
from livesynth.mixer.mixer import Mixer
from livesynth.patchbay.circuit import Inlet
from livesynth.patchbay.node import Node, NodesVersion
from livesynth.patchbay.rack import Rack
from livesynth.patchbay.sweeps import is_sweep
from livesynth.usercode.facts import Expression, Fact, Key, declare
from livesynth.usercode.file_run import loading


def is_moving(value: Any) -> bool:
    return isinstance(value, Node) or is_sweep(value)


@dataclass(eq=False)
class Drive:
    instrument: Instrument
    control: str
    source: Any
    channel: int
    glide: float
    on_let_go: Callable[[Drive], None]
    fault: SharedMemory = field(default_factory=lambda: SharedMemory(1))

    @property
    def name(self) -> str:
        return f"{self.instrument.name}.{self.control}"

    @property
    def key(self) -> Key:
        return "drive", self.instrument.name, self.control

    @property
    def sources(self) -> tuple[Any, ...]:
        return (self.source,)

    @property
    def is_current(self) -> bool:
        return self.instrument.drivers.get(self.control) is self

    @property
    def version(self) -> object:
        return NodesVersion.of(self, self.sources)

    def let_go(self) -> None:
        self.on_let_go(self)

    def as_statement(self, expression: Expression) -> str:
        return f"{expression(self.instrument)}.set({self.control}={expression(self.source)})"


class Drives:
    """A drive stays in the rack until the engine has let go of it, as the number that ends it may be timed."""

    def __init__(self, mixer: Mixer, history: History, rack: Rack) -> None:
        self._mixer, self._context, self._history, self._rack = mixer, mixer.context, history, rack
        self._table = mixer.channel_table
        self.by_channel: dict[int, Drive] = {}

    def inlets(self) -> list[Inlet]:
        kr, least = self._context.settings.kr, 0 if self._context.raw else SMOOTHING_SECONDS
        return [
            Inlet(each, each.sources, self._table, channel, 1 / max(max(each.glide, least) * kr, 1), each.fault)
            for channel, each in self.by_channel.items()
        ]

    def take(self, instrument: Instrument, given: dict[str, Any], glide: float, at: float) -> dict[str, Any]:
        """Start a drive for each node or sweep among the arguments of a `set`, and return the others."""
        numbers = {}
        for name, each in given.items():
            if not is_moving(value := present_value(each)):
                numbers[name] = value
                continue
            if name not in instrument.controls:
                instrument.values_of({name: 0})
                raise PatchError(f"{instrument.name}: a node cannot give a note; use freq=cpsmidinn(node)")
            if isinstance(value, Node) and value.gives.several:
                raise PatchError(f"{instrument.name}: {name} takes one signal, and {value.label} gives {len(value)}")
            for owner in instrument.sharing(name, instrument.definition):
                self._start(owner, name, value, glide, at)
        return numbers

    def _start(self, instrument: Instrument, control: str, source: Any, glide: float = 0, at: float = 0) -> None:
        mixer, drive = self._mixer, instrument.drivers.get(control)
        if instrument.is_deleted:
            raise PatchError(f"{instrument.name} was deleted")
        if not isinstance(drive, Drive) or not _is_same(drive.source, source):
            self._note_for_undo(instrument, control)
            drive = Drive(instrument, control, source, instrument.track.channels[control], glide, self._let_go)
            with mixer.lock:
                mixer.assign(instrument, drivers=instrument.drivers | {control: drive})
                mixer.assign(self, by_channel=self.by_channel | {drive.channel: drive})
            self._rack.check()
            self._rack.changed()
        value = 0 if math.isnan(instrument.values[control]) else instrument.values[control]
        mixer.send(Op.CHANNEL, 0, 0, drive.channel, value, ENDLESS, Shape.LINEAR, time=mixer.time_of(at))
        declare(drive.key, drive.version)
        if (run := loading.get()) is not None:
            run.removers[drive.key] = partial(self._take_back, drive)

    def _let_go(self, drive: Drive) -> None:
        instrument = drive.instrument
        self._note_for_undo(instrument, drive.control)
        with self._mixer.lock:
            others = {name: each for name, each in instrument.drivers.items() if each is not drive}
            self._mixer.assign(instrument, drivers=others)
        declare(drive.key, None)

    def _take_back(self, drive: Drive) -> None:
        """The knob returns to the number that it had."""
        if drive.is_current:
            token = loading.set(None)
            try:
                drive.instrument.move({drive.control: drive.instrument.values[drive.control]})
            finally:
                loading.reset(token)

    def _note_for_undo(self, instrument: Instrument, control: str) -> None:
        restore = partial(self._restore, instrument, control, instrument.drivers.get(control))
        self._history.note(Edit.NODE, (instrument, control), f"{instrument.name}.{control}", restore)

    def _restore(self, instrument: Instrument, control: str, before: Any) -> None:
        if before is not None and not instrument.is_deleted and control in instrument.controls:
            self._start(instrument, control, before.source)
        elif isinstance(present := instrument.drivers.get(control), Drive):
            self._take_back(present)

    def tend(self) -> None:
        def is_over(drive: Drive) -> bool:
            has_control = not drive.instrument.is_deleted and drive.control in drive.instrument.controls
            return not drive.is_current and not (has_control and self._table.is_driven(drive.channel))

        if any(map(is_over, self.by_channel.values())):
            with self._mixer.lock:
                self.by_channel = {channel: each for channel, each in self.by_channel.items() if not is_over(each)}
            self._rack.mark_stale()

    def facts(self) -> dict[Key, Fact]:
        return {
            each.key: Fact(each.version, each.as_statement, remove=partial(self._take_back, each))
            for each in self.by_channel.values()
            if each.is_current
        }


def _is_same(one: Any, other: Any) -> bool:
    """The same node, or sweeps that do the same."""
    if isinstance(one, Node) or isinstance(other, Node):
        return one is other
    return (one.span, one.bars, one.shape) == (other.span, other.bars, other.shape)
