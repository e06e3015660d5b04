"""Stub SynthDefs, which tell sclang's patterns what controls to send."""

import math

from livesynth.instrument.instrument import Instrument
from livesynth.server.server import Server

_HEADER = """\
// Silent stubs of livesynth's instruments, so that Pbind sends their controls.
// Load this file in sclang, and again when an instrument gains a control.
"""


def _stub(instrument: Instrument) -> str:
    controls = instrument.controls
    # In a pattern, `sustain` is the note's length in seconds, and `freq` the sum of all its pitch keys.
    renamed = {"dur": "sustain", "note": "freq"}
    defaults = {
        name if renamed.get(name, name) in controls else renamed[name]: control.default
        for name, control in controls.items()
    }
    shadowed = [name for name in renamed if name in defaults]
    names = {f"livesynth_{name}" if name in shadowed else name: value for name, value in defaults.items()}
    lines = [
        f"    '{name}'.kr({0 if math.isnan(value) else value:.9g});" for name, value in ({**names, "gate": 1}).items()
    ]
    return "\n".join([f"SynthDef('{instrument.name}', {{", *lines, "}).add;", ""])


def export_sclang(server: Server) -> str:
    playable = [each for each in server.instruments.values() if each.definition.bus is None]
    return "\n".join([_HEADER, *map(_stub, playable)])
