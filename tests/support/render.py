"""Short ways to get sound out of a patch."""

import numpy as np

from livesynth import Server


def render(code, seconds, raw=True, **settings):
    """The left channel."""
    with Server.offline(raw=raw, **settings) as server:
        server.eval(code)
        return server.render(seconds)[:, 0]


def play(expression, seconds, setup="", **settings):
    return render(f"{setup}\n@instr\ndef it():\n    return {expression}\nit()", seconds, **settings)


def amplitude(signal, hz, sr=44100):
    """Of one frequency, through a Hann window."""
    window = np.hanning(len(signal))
    return 2 * abs(np.sum(signal * window * np.exp(-2j * np.pi * hz * np.arange(len(signal)) / sr))) / window.sum()


def sharpest_bend(signal):
    """The largest second difference: tiny for a low sine, and as large as the step for a click."""
    return np.abs(np.diff(signal, 2)).max()
