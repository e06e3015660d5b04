"""The nodes as they stand at one moment, and their way into an ordinary graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from livesynth.errors import PatchError
from livesynth.graph import Graph, Rate, Settings, SharedMemory, Signal, output, trace
from livesynth.instrument.controls import Control, Knob
from livesynth.instrument.definition import Definition
from livesynth.mixer.channels import ChannelTable
from livesynth.mixer.routing import Bus
from livesynth.patchbay import ends
from livesynth.patchbay.node import Node, upstream
from livesynth.patchbay.recipe import Recipe
from livesynth.patchbay.sweeps import CLOCK_CONTROLS, bar_now, is_sweep, swept

# An instrument smooths the controls that have a range, and those of nodes all need that.
_SMOOTHED = Knob(0, 0, 1, "lin")


def control_name(node: Node, argument: str) -> str:
    return f"{node.serial}.{argument}"


class _Call(NamedTuple):
    node: Node
    key: Hashable
    recipe: Recipe
    arguments: dict[str, Any]
    controls: dict[str, Control]


class Circuit:
    """Some nodes and all that feed them. Later changes to the nodes do not reach it.

    `controls` has their numbers as its defaults, and `outline` is equal for circuits that compile to the same.
    """

    def __init__(self, sources: Iterable[Any]) -> None:
        self.nodes = upstream(sources)
        self._calls = [
            _Call(each, (each.serial, each.restarts), each.recipe, each.arguments, each.controls) for each in self.nodes
        ]
        self.controls: dict[str, Control] = {}
        self.outline: list[Hashable] = []
        for node, key, recipe, arguments, controls in self._calls:
            for argument, control in controls.items():
                name = control_name(node, argument)
                self.controls[name] = Control(name, arguments[argument], control.knob or _SMOOTHED)
            wired = (controls[name].knob if name in controls else _mark(each) for name, each in arguments.items())
            self.outline.append((key, recipe, *wired))

    def signals(self, controls: Mapping[str, Signal]) -> Callable[[Any], Any]:
        """Inside a trace: compute every node. Returns a function from a node, a sweep or a number to its signal."""
        made: dict[Node, Any] = {}

        def signal_of(value: Any) -> Any:
            if isinstance(value, Node):
                return made[value]
            if is_sweep(value):
                return swept(value, bar_now(*(controls[name] for name in CLOCK_CONTROLS)))
            return value

        def given(call: _Call) -> dict[str, Any]:
            return {
                name: controls[control_name(call.node, name)] if name in call.controls else signal_of(each)
                for name, each in call.arguments.items()
            }

        for call in self._calls:
            if call.node.is_delayed:
                made[call.node] = ends.delayed.call(None, (), {}, call.key)
                continue
            try:
                made[call.node] = call.recipe.apply(given(call), call.key)
            except PatchError as error:
                name = call.node.home.name_of(call.node)
                error.args = (f"{name}: {error}",) if name else error.args
                raise
        for call in self._calls:
            if call.node.is_delayed:
                made[call.node].update(given(call)["sig"])
        return signal_of


def _mark(value: Any) -> Hashable:
    """The circuit holds on to its arguments, so their ids stay theirs."""
    return (value,) if isinstance(value, int | float | str) else id(value)


@dataclass(frozen=True)
class Outlet:
    """Signals that sound while the controls `gates` are all 1. `ramps` are a sample's steps in and out."""

    key: Hashable
    sources: tuple[Any, ...] = field(compare=False)
    is_mono: bool
    gates: tuple[str, str]
    ramps: tuple[float, float]
    loudest: float
    bus: Bus
    fault: SharedMemory

    def connect(self, signals: list[Any], controls: Mapping[str, Signal], settings: Settings) -> None:
        gate = controls[self.gates[0]] * controls[self.gates[1]]
        gated = ends.play.call(None, (gate, *self.ramps, self.loudest, self.fault, *signals), {}, self.key)
        for channel, signal in enumerate(gated * (self.bus.size // settings.ksmps) if self.is_mono else gated):
            output(self.bus, channel, signal)


@dataclass(frozen=True)
class Inlet:
    """A signal that moves one of the engine's channels. `step` is the share of it that comes in with each block."""

    key: Hashable
    sources: tuple[Any, ...] = field(compare=False)
    table: ChannelTable
    channel: int
    step: float
    fault: SharedMemory

    def connect(self, signals: list[Any], controls: Mapping[str, Signal], settings: Settings) -> None:
        ends.drive.call(Rate.CONTROL, (signals[0], self.table, self.channel, self.step, self.fault), {}, self.key)


def nodes() -> None:
    """The nodes that sound or move a knob."""


@dataclass(frozen=True)
class Wiring(Definition):
    """All of a server's sounding nodes as one effect. Its own bus stays silent, as each outlet names one."""

    circuit: Circuit
    ends: tuple[Outlet | Inlet, ...]

    @property
    def is_undone(self) -> bool:
        return False

    def graph(self, settings: Settings) -> Graph:
        def build(*signals: Signal) -> None:
            controls = dict(zip(self.controls, signals, strict=True))
            signal_of = self.circuit.signals(controls)
            for end in self.ends:
                end.connect([signal_of(each) for each in end.sources], controls, settings)
            # By this the engine tells how far an effect has faded in.
            output(None, max(settings.channels, 2), 1.0)

        return trace(build, list(self.controls), settings)
