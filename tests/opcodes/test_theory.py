"""The core units against their mathematics, and at the edges of their arguments."""

import numpy as np
import pytest
import soundfile
from scipy.special import jv

from livesynth import PatchError
from tests.support.render import amplitude, play


@pytest.mark.parametrize("hp", [50, 1000, 15000])
def test_tone_has_half_power_at_its_cutoff(hp):
    assert amplitude(play(f"tone(poscil(1, {hp}), {hp})", 1.5)[22050:], hp) == pytest.approx(0.5**0.5, rel=1e-5)


@pytest.mark.parametrize("hz", [60, 700, 1000, 9000])
@pytest.mark.parametrize("mode", [0, 1, 2])
def test_pareq_is_its_analogue_prototype(mode, hz):
    gain, q = 3, 1.5
    s = 1j * np.tan(np.pi * hz / 44100) / np.tan(np.pi * 1000 / 44100)
    s = 1 / s if mode == 2 else s
    numerator = s * s + np.sqrt(2 * gain) * s + gain if mode else s * s + gain * s / q + 1
    measured = amplitude(play(f"pareq(poscil(1, {hz}), 1000, {gain}, {q}, {mode})", 1.5)[22050:], hz)
    assert measured == pytest.approx(abs(numerator / (s * s + s / q + 1)), rel=1e-5)


def test_foscil_has_bessel_sidebands():
    audio = play("foscil(1, 100, 50, 1, 3, gen10(65536, 1))", 1)
    for order in range(-6, 7):
        assert amplitude(audio, 5000 + 100 * order) == pytest.approx(abs(jv(order, 3)), abs=1e-3)


def test_gen03_gives_chebyshev_harmonics():
    strengths = [0, 1, 0.5, 0, 0.25, 0.125]
    coefficients = ", ".join(map(str, np.polynomial.chebyshev.cheb2poly(strengths)))
    audio = play(f"tablei(poscil(.4999999, 200), gen03(8193, -1, 1, {coefficients}, normalize=False), 1, .5)", 1)
    for harmonic, strength in enumerate([*strengths[1:], 0, 0], 1):
        assert amplitude(audio, 200 * harmonic) == pytest.approx(strength, abs=1e-4)


@pytest.mark.parametrize(
    ("unit", "usual"),
    [
        *((f"{name}(sig, x)", 1000) for name in ("tone", "butterlp", "butterhp")),
        *((f"{name}(sig, x, x)", 1000) for name in ("butterbp", "butterbr")),
        ("reson(sig, x, x, 1)", 1000),
        ("svfilter(sig, x, x / 500)[0]", 1000),
        ("moogladder(sig, x, x / 2000)", 1000),
        *((f"pareq(sig, x, 2, 1, {mode})", 1000) for mode in range(3)),
        *((f"pareq(sig, 1000, 2, x, {mode})", 1) for mode in range(3)),
        *((f"pareq(sig, 1000, min(x, 4), 1, {mode})", 2) for mode in range(3)),
        *((f"clip(sig, {method}, x)", 0.1) for method in range(3)),
        ("tablei(sig + x, gen10(64, 1), 1)", 0.3),
        ("table(x, gen10(64, 1), 0, 0, 1)", 9),
        ("vdelay(sig, x, 20)", 3),
        ("comb(sig, min(x, .1), .01)", 0.1),
        ("reverbsc(sig, sig, .1, x, wander=0)[0]", 3000),
    ],
)
def test_wild_arguments_give_bounded_sound_that_recovers(server, unit, usual):
    server.eval(
        f"@instr\ndef it(value={usual}, bad=0):\n x = value + 0 / (1 - bad)\n sig = oscili(.3, 441)\n return {unit}"
    )
    voice = server.eval("it()")
    before = server.render(0.3)[-4000:]
    for wild in [{"value": value} for value in (0, -3, 22050, 30000, 1e12)] + [{"bad": 1}]:
        voice.set(**wild)
        assert np.isfinite(server.render(0.1)).all()
        voice.set(value=usual, bad=0)
        after = server.render(0.5)[-4000:]
        assert np.abs(after).max() == pytest.approx(np.abs(before).max(), rel=0.01)
    assert not server.said


@pytest.mark.parametrize(
    ("name", "rate", "subtype", "channels"),
    [("a.wav", 8000, "PCM_16", 1), ("a.flac", 96000, "PCM_24", 2), ("a.aiff", 48000, "FLOAT", 6)],
)
def test_a_sound_file_beside_its_patch_keeps_its_pitch(server, tmp_path, name, rate, subtype, channels):
    wave = 0.5 * np.sin(2 * np.pi * 300 * np.arange(rate) / rate)
    soundfile.write(tmp_path / name, np.tile(wave[:, None], channels), rate, subtype)
    (tmp_path / "p.py").write_text(f"@instr\ndef it(): return diskin2({name!r}){'[-1]' * (channels > 1)}\nit()")
    server.load(tmp_path / "p.py")
    assert amplitude(server.render(0.9)[:, 0], 300) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("clip(rand(1), 3, 1)", "clip: method is 0"),
        ("tone(rand(1))", "tone: missing a required argument: 'hp'"),
        ("tone('x', 1)", "tone: argument sig"),
        ("oscil(1, 2, 3)", "oscil: argument table: expected a table"),
        ("line(rand(1), 1, 0)", "line: argument start: it is fixed"),
        ("gen03(513, 1, -1, 0)", "x1 must be below x2"),
        ("gen10(10**10, 1)", "a table holds 1 to"),
        ("delay(rand(1), 1e5)", "too much delay memory"),
        ("sum(oscil(1, hz) for hz in range(10**6))", "too large"),
        ("diskin2('nowhere.wav')", "no sound file 'nowhere.wav'"),
        ("1 if rand(1) > 0 else 0", r"where\(condition, a, b\)"),
        ("None", "must return a signal"),
    ],
)
def test_mistakes_name_their_cause(expression, cause):
    with pytest.raises(PatchError, match=cause):
        play(expression, 0)
