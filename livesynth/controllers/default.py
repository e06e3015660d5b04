"""The instrument that SuperCollider's clients play when they name none."""

from typing import Any

from livesynth.instrument.controls import knob
from livesynth.instrument.definition import Definition
from livesynth.instrument.instrument import Instrument
from livesynth.opcodes.conversions import pan2
from livesynth.opcodes.envelopes import madsr
from livesynth.opcodes.oscillators import foscili
from livesynth.server.server import Server
from livesynth.tables import gen10

_CENTRE = knob(0, -1, 1)


def default(freq: Any = 440, amp: Any = 0.1, pan: Any = _CENTRE) -> Any:
    sound = foscili(amp, freq, 1, 1, 0.4 + madsr(0.002, 0.4, 0.3, 0.3) * 0.5, gen10(16384, 1))
    return pan2(sound * madsr(0.01, 0.2, 0.8, 0.3), (pan + 1) / 2)


def find_instrument(server: Server, name: str) -> Instrument | None:
    """`default` is compiled when first asked for, unless the patch has its own."""
    if name == "default" and name not in server.instruments:
        server.define(Definition.of(default))
    return server.instruments.get(name)
