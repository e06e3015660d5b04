"""A synth's controls as scsynth's clients see them: by name or index, with `gate` and control buses."""

import math
import re
from collections.abc import Iterator
from typing import Any

from livesynth.instrument.instrument import Instrument, Voice
from livesynth.osc.packets import OscError
from livesynth.osc.scsynth.nodes import Node
from livesynth.server.server import Server

CONTROL_BUSES = 16384
Key = int | str
Setting = tuple[Key, list[Any]]
_BUS = re.compile(r"c(\d{1,9})")


def names_from(instrument: Instrument, key: Key, count: int) -> list[str]:
    """Up to `count` neighbouring controls; none if the key is unknown."""
    names = list(instrument.controls)
    if key == "sustain" and key not in names:
        key = "dur"
    first = key if isinstance(key, int) else names.index(key) if key in names else -1
    return names[first : first + count] if first >= 0 else []


def _assignments(instrument: Instrument, settings: list[Setting]) -> Iterator[tuple[str, Any]]:
    for key, values in settings:
        if key == "freq" and key not in instrument.controls and values and not isinstance(values[0], str):
            key, values = "note", [69 + 12 * math.log2(max(values[0], 1) / 440)]
        yield from zip(names_from(instrument, key, len(values)), values, strict=False)


def _numbers(instrument: Instrument, settings: list[Setting]) -> dict[str, Any]:
    return {name: value for name, value in _assignments(instrument, settings) if not isinstance(value, str)}


def bus_named(value: Any) -> int | None:
    """The control bus that a value such as "c1" stands for."""
    return int(found[1]) if isinstance(value, str) and (found := _BUS.fullmatch(value)) else None


def checked_bus(index: int, count: int = 1) -> int:
    if not 0 <= index <= CONTROL_BUSES - count or count < 0:
        raise OscError("index out of range")
    return index


class Synths:
    def __init__(self, server: Server) -> None:
        self._server = server
        self.bus_values: dict[int, float] = {}
        self._channels: dict[int, int] = {}

    def channel(self, bus: int) -> int:
        if checked_bus(bus) not in self._channels:
            self._channels[bus] = self._server.mixer.new_channel()
        return self._channels[bus]

    def set_bus(self, bus: int, value: float) -> None:
        self._server.mixer.set_channel(self.channel(bus), value)
        self.bus_values[bus] = value

    def start(self, instrument: Instrument, settings: list[Setting]) -> Voice:
        return instrument(**_numbers(instrument, settings))

    def set(self, target: Node, settings: list[Setting], started: bool = False) -> None:
        """A synth that has just `started` has its numbers already."""
        gate = next((values[0] for key, values in reversed(settings) if key == "gate" and values), 1)
        for node, voice in target.synths():
            if not started:
                numbers = _numbers(voice.instrument, settings)
                voice.set(**numbers)
                node.mapped = {name: bus for name, bus in node.mapped.items() if name not in numbers}
            for name, value in _assignments(voice.instrument, settings):
                if (bus := bus_named(value)) is not None:
                    self._map(node, voice, name, bus)
            if isinstance(gate, str) or gate > 0:
                continue
            if gate <= -1:
                voice.stop(-1 - gate)
            else:
                voice.release()

    def map(self, target: Node, key: Key, bus: int, count: int) -> None:
        """Bus -1 gives a control its own value back."""
        for node, voice in target.synths():
            for offset, name in enumerate(names_from(voice.instrument, key, count)):
                if bus >= 0:
                    self._map(node, voice, name, bus + offset)
                elif node.mapped.pop(name, None) is not None:
                    voice.set(**{name: self.value(node, voice, name)})

    def _map(self, node: Node, voice: Voice, name: str, bus: int) -> None:
        voice.follow(name, self.channel(bus))
        node.mapped[name] = bus

    def follow_running(self, target: Node) -> None:
        """A synth sounds while it and all the groups around it run."""
        for node, voice in target.synths():
            voice.pause(not all(each.running for each in node.lineage()))

    def value(self, node: Node, voice: Voice, name: str) -> float:
        if name in node.mapped:
            return self.bus_values.get(node.mapped[name], 0.0)
        return float(voice.values.get(name, voice.instrument.values[name]))
