"""`diagram` and `scope` for nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import Table
from livesynth.instrument.controls import Control, finite
from livesynth.instrument.definition import Definition
from livesynth.patchbay.circuit import Circuit
from livesynth.patchbay.drone import Drone
from livesynth.patchbay.node import Node, brief, upstream
from livesynth.patchbay.sweeps import CLOCK_CONTROLS
from livesynth.pictures.chart import chart
from livesynth.server.current import current_server
from livesynth.server.server import Server

_AUDIO_SECONDS, _CONTROL_SECONDS = 0.02, 4.0
# Audio is drawn once its filters have settled.
_SETTLING_SECONDS = 0.25
# So that a frequency in Hz is not taken for a voice that runs away.
_SCALE = 2.0**-20


def diagram(subject: Any) -> None:
    """Of a node, a tuple of them, a drone's name, or with None all that sounds."""
    server = current_server()
    drones = {name: each for name, each in server.sequencer.performers.items() if isinstance(each, Drone)}
    if isinstance(subject, str) and subject not in drones:
        raise PatchError(f"no node is played as {subject!r:.60}; there are: {', '.join(drones) or 'none'}")
    ends = {f'play "{name}"': each.sources for name, each in drones.items()}
    ends |= {each.name: each.sources for each in server.patchbay.drives.by_channel.values() if each.is_current}
    if subject is None:
        nodes = upstream(each for sources in ends.values() for each in sources)
    elif isinstance(subject, str):
        nodes = upstream(drones[subject].sources)
    else:
        nodes = upstream([subject] if isinstance(subject, Node) else subject)
    names = {each: server.patchbay.name_of(each) or f"#{number}" for number, each in enumerate(nodes, 1)}
    tables = {each: name for name, each in list(server.sources.namespace.items()) if isinstance(each, Table)}

    def shown(value: Any) -> str:
        if isinstance(value, Table):
            return tables.get(value, "table")
        return names[value] if isinstance(value, Node) else brief(value)

    width = max(map(len, names.values()), default=0)
    for node, name in names.items():
        print(f"{name:>{max(width, 4)}} {'audio' if node.is_audio else 'control':8}{node.call_text(shown)}")
    for end, sources in ends.items():
        if all(each in names for each in sources if isinstance(each, Node)) and (subject is None or upstream(sources)):
            print(f"{end} <- {', '.join(map(shown, sources))}")
    if subject is None and not ends:
        print("no nodes sound")


def scope(node: Node, seconds: float | None) -> None:
    usual = _AUDIO_SECONDS if node.is_audio else _CONTROL_SECONDS
    length = usual if seconds is None else finite("seconds", seconds)
    if not 0.001 <= length <= 10:
        raise PatchError(f"scope shows 0.001 to 10 seconds, not {length}")
    start = _SETTLING_SECONDS if node.is_audio and length < _SETTLING_SECONDS else 0
    wave = _rendered(node, start + length)[round(start * current_server().sr) :]
    peak = float(np.abs(wave).max()) or 1
    low, high = (-peak, peak) if node.is_audio or np.ptp(wave) == 0 else (wave.min(), wave.max())
    print(chart(wave, low, high, [(0, f"{1000 * start:g} ms"), (1, f"{1000 * (start + length):g} ms")]))


def _rendered(node: Node, seconds: float) -> NDArray[np.float64]:
    """A copy of the node with its present numbers, from its start. What sounds is not touched."""
    server, circuit = current_server(), Circuit([node])
    beats = server.sequencer.meter.beats
    clock = 0, 0, server.sequencer.tempo / 60, 0, 0, 0, 0, beats, beats
    controls = circuit.controls | {name: Control(name, each) for name, each in zip(CLOCK_CONTROLS, clock, strict=True)}

    def scoped(**signals: Any) -> Any:
        made = circuit.signals(signals)(node)
        return (sum(made) / len(made) if node.gives.several else made) * _SCALE

    with Server.offline(server.sr, server.ksmps, raw=True) as bench:
        bench.on_message = server.say
        bench.define(Definition(scoped, controls, None, None))()
        return bench.render(seconds)[:, 0] / _SCALE
