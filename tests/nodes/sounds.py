"""Patches and measures that the tests of nodes share."""

import numpy as np

from livesynth import Server

CHAIN = """
sine = gen10(16384, 1)
osc = foscil(0.2, 110, 1, 2, 3, sine)
low = tone(osc, 800)
play("drone", low)
"""
# Its output is its knob, in ten-thousandths.
METER = """
@instr
def pad(cutoff=knob(900, 20, 20000, "exp")):
    return cutoff / 10000
"""


def rendered(code, seconds=0.1, raw=True, **settings):
    with Server.offline(raw=raw, **settings) as server:
        server.eval(code)
        return server.render(seconds)


def as_instrument(expression, seconds=0.1, before="", **settings):
    return rendered(f"{before}\n@instr\ndef it():\n    return {expression}\nit()", seconds, **settings)


def blocks(server, count):
    """The left channel of so many whole blocks."""
    return server.render(count * server.ksmps / server.sr)[:, 0]


def steepest(wave):
    return np.abs(np.diff(wave)).max()


def peak(wave):
    return np.abs(wave).max()
