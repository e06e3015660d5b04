"""What Csound cannot be asked about: controls, edits, many voices, wild values and mistakes."""

import numpy as np
import pytest
import soundfile

from livesynth import PatchError, Server
from tests.support.render import amplitude, play, render

UNITS = [
    "vco2(.3, x, 2, x / 1000 + lfo.k(.1, 1))",
    "pluck(.3, x, x)",
    "pinkish(.3, 0, 0, .2)",
    "compress(oscili(.3, x), oscili(1, 7), 0, 60, 70, 3, .01, .02, x / 1e5)",
    "gbuzz(.3, x, x / 50, 1, x / 500)",
    "randi(.3, x) + mpulse(.1, 1 / x) + .1 * metro(x)",
    "loscil(.3, x, gen10(999, 1, 1), 440, 2, 100, 900)",
    "transeg(0, x / 9000, 2, 1, .2, 0, .5) * expsegr(.1, x / 9000, .3, .1, .01) * oscili(1, x)",
]


def patch(unit, extra=""):
    return f"@instr\ndef it(x=330):\n    return {unit}{extra}\n"


@pytest.mark.parametrize("unit", UNITS)
def test_an_edit_elsewhere_does_not_disturb_it(unit):
    with Server.offline(raw=True) as server:
        server.eval(patch(unit) + "it()")
        before = server.render(0.1)
        server.eval(patch(unit, " + 1e-12 * oscili(1, 3)"))
        edited = np.concatenate([before, server.render(0.1)])[:, 0]
    assert np.abs(edited).max() > 0.05
    assert edited == pytest.approx(render(patch(unit) + "it()", 0.2), abs=1e-9)


@pytest.mark.parametrize("unit", UNITS)
def test_wild_controls_leave_it_finite(server, unit):
    server.eval(patch(unit))
    voice = server.eval("it()")
    for x in (0, -3, 22050, 1e12, 330):
        voice.set(x=x)
        assert np.isfinite(server.render(0.05)).all()
    assert not server.said


def test_strings_side_by_side_sound_as_they_do_alone():
    source = patch("pluck(.1, x, x, gen10(4096, 1, 1, 1))")
    with Server.offline(raw=True) as server:
        server.eval(source + "for x in range(100, 1000, 90): it(x=x)")
        together = server.render(0.1)
    alone = 0
    for x in range(100, 1000, 90):
        with Server.offline(raw=True) as server:
            server.eval(f"{source}it(x={x})")
            alone += server.render(0.1)
    assert together == pytest.approx(alone, abs=1e-9)


def test_vco2_has_its_harmonics_and_no_aliases():
    audio = play("vco2(1, 3100)", 1)
    for harmonic in range(1, 8):
        assert amplitude(audio, 3100 * harmonic) == pytest.approx(2 / np.pi / harmonic, rel=1e-3)
    assert max(amplitude(audio, 44100 - 3100 * harmonic) for harmonic in range(8, 15)) < 1e-5


def test_a_held_adsr_fades_from_its_release():
    with Server.offline(raw=True) as server:
        voice = server.eval(patch("adsr(.01, .01, .5, .1)") + "it()")
        assert server.render(0.3)[-1, 0] == pytest.approx(0.5)
        voice.release()
        tail = server.render(0.2)[:, 0]
    assert tail[2205] == pytest.approx(0.25, abs=0.01)
    assert not tail[4500:].any()


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("vco2(1, 220, 14)", "vco2: mode is 0, 2"),
        ("lfo(1, 1, 6)", "lfo: shape is 0"),
        ("pluck(1, 220, 0)", "base frequency must be above 0"),
        ("pluck(1, 220, 220, None, 7)", "method is 1 to 6"),
        ("pluck(1, 220, 220, None, 2, .5)", "stretch of 1 or more"),
        ("pluck(1, 220, 220, None, 3, 2)", "roughness from 0 to 1"),
        ("pluck(1, 220, 220, None, 5, .6, .6)", "may add up to 1"),
        ("pinkish(1, 3)", "pinkish: method is 0"),
        ("expseg(1, 1, 0)", "use 0.001 in place of 0"),
        ("expsegr(1, 1, .5, 1, 0)", "use 0.001 in place of 0"),
        ("linsegr(0, 1)", "pairs of a duration and a level"),
        ("transeg(0, 1, 1)", "triples"),
        ("linenr(1, .1, .1, 0)", "cannot fall to 0"),
        ("buzz(1, 220, 3, gen10(1000, 1))", "power of two, not 1000"),
        ("loscil(1, 1, gen10(64, 1), 1, 1, 10, 99)", "not within the table's 64 frames"),
        ("loscil(1, 1, gen10(64, 1), 1, 4)", "sustain mode is -1"),
        ("downsamp(rand(1), 99)", "window is 0 to ksmps"),
        ("tonex(rand(1), 99, 1e9)", "up to 256 layers"),
        ("randomh(0, 1, 1, 4)", "randomh: mode is"),
        ("ntrpol(0, 1, 1, 2, 2)", "must differ"),
        ("gen01(0, 'nowhere.wav')", "gen01: no sound file"),
        ("gen01(0, 'a.wav', 9)", "cannot be skipped"),
        ("gen01(0, 'a.wav', 0, 0, 2)", "no channel 2"),
        ("gen01(0, 'a.wav', 0, -1)", "without a header"),
        ("gen02(8)", "at least one value"),
        ("gen05(64, 1, 64, 0)", "cannot go from 1 to 0"),
        ("gen07(64, 1, -3, 0)", "length of -3"),
        ("gen09(64, 1, 1)", "groups of 3 numbers"),
        ("gen11(64, 0)", "1 or more harmonics"),
        ("gen13(65, 0, 1, 1)", "must be above 0"),
        ("gen15(65, 1, 1, 1)", "groups of 2 numbers"),
        ("gen20(64, 10)", "window is 1 to 9"),
    ],
)
def test_mistakes_name_their_cause(expression, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", np.zeros(99), 8000)
    with pytest.raises(PatchError, match=cause):
        play(expression, 0)
