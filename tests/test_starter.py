"""The starter's pad and bell are clean at every note and knob position, and sound as their plain forms do."""

import itertools

import numpy as np
import pytest
from scipy import signal

from livesynth import Server

C1, C7 = 24, 96
BOUND_DB = -60
CUTOFFS = (20, 200, 2000, 20000)
# With no care for aliasing.
PLAIN = """
@instr
def plain_bell(freq=440, amp=0.2, index=3, cutoff=6000):
    ring = expon(1, 3, 0.05)
    return tone(foscil(amp, freq, 1, 1.414, index * ring, sine), cutoff) * ring * madsr(0.002, 0.2, 0.7, 0.8)

@instr
def plain_pad(freq=220, amp=0.12, cutoff=900, detune=0.004):
    level = amp * madsr(0.3, 0.5, 0.8, 1)
    return [tone(tone(oscili(level, freq * (1 + side * detune), saw), cutoff), cutoff) for side in (-1, 1)]
"""


@pytest.fixture(scope="module", params=[44100, 48000])
def starter(request):
    with Server.offline(sr=request.param) as server:
        server.eval(f'load("starter")\nreverb.set(level=0)\n{PLAIN}')
        yield server


def hertz_of(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def played(server, name, seconds, **controls):
    server.panic()
    server.render(1024 / server.sr)
    server.instruments[name](**controls)
    # Whole blocks, so that the next note starts on the first sample of its audio too.
    return server.render(server.ksmps * round(seconds * server.sr / server.ksmps) / server.sr)


def alias_db(audio, sr, partials):
    """The strongest component that is no partial, beside the strongest of all."""
    levels = np.abs(np.fft.rfft(audio * signal.get_window(("kaiser", 14), len(audio))))
    stray = levels.copy()
    for place in np.round(partials[partials < sr / 2] * len(audio) / sr).astype(int):
        stray[max(place - 6, 0) : place + 7] = 0
    return 20 * np.log10(stray.max() / levels.max())


def bell_alias(server, name, pitch, index, cutoff):
    """While it is brightest, and between two corners of its envelope."""
    audio = played(server, name, 0.2, note=pitch, index=index, cutoff=cutoff)[server.sr // 25 :, 0]
    return alias_db(audio, server.sr, np.abs(hertz_of(pitch) * (1 + 1.414 * np.arange(-40, 41))))


def pad_alias(server, name, pitch, detune, cutoff):
    audio = played(server, name, 0.6, note=pitch, detune=detune, cutoff=cutoff)[server.sr * 2 // 5 :]
    harmonics = hertz_of(pitch) * np.arange(1, 25)
    return max(alias_db(audio[:, side], server.sr, harmonics * (1 + (2 * side - 1) * detune)) for side in (0, 1))


@pytest.mark.parametrize(
    ("name", "measure", "positions"), [("bell", bell_alias, (0, 3, 9, 20)), ("pad", pad_alias, (0, 0.004, 0.02))]
)
def test_no_note_aliases_at_any_knob_position(starter, name, measure, positions):
    cases = itertools.product(range(C1, C7 + 1), positions, CUTOFFS)
    worst = max((measure(starter, name, *case), case) for case in cases)
    assert worst[0] < BOUND_DB, worst
    assert measure(starter, f"plain_{name}", C7, positions[-1], 20000) > -30


@pytest.mark.parametrize(
    ("name", "controls"),
    [
        ("pad", {"note": "a2"}),
        ("pad", {"note": "g5", "cutoff": 20000}),
        ("bell", {"note": "g6"}),
        ("bell", {"note": "a4", "index": 20}),
    ],
)
def test_a_note_whose_partials_fit_keeps_them_all(starter, name, controls):
    clean, plain = (played(starter, each, 1, **controls) for each in (name, f"plain_{name}"))
    assert np.abs(clean - plain).max() < 0.01 * np.abs(plain).max()


@pytest.mark.parametrize("name", ["pad", "bell"])
def test_the_highest_note_keeps_its_level(starter, name):
    clean, plain = (played(starter, each, 1, note=C7).std() for each in (name, f"plain_{name}"))
    assert abs(20 * np.log10(clean / plain)) < 1
