"""FFT frames in a voice."""

import numpy as np
import pytest

from livesynth import PatchError
from tests.support.oracle import difference_db
from tests.support.render import amplitude, play, render


@pytest.mark.parametrize(
    ("size", "overlap", "ksmps"), [(2048, 4, 32), (64, 2, 32), (512, 8, 7), (256, 4, 1), (1024, 3, 100)]
)
def test_frames_give_the_signal_back_one_frame_later(size, overlap, ksmps):
    heard = play(f"spectral(rand(.5), {size}, {overlap}).sound()", 0.3, ksmps=ksmps)
    assert difference_db(heard[size:], play("rand(.5)", 0.3, ksmps=ksmps)[:-size]) < -250


def test_voices_in_lanes_each_have_their_own_frames():
    code = "@instr\ndef it(freq=1): return {}\nfor n in range(11): it(200 + 90 * n, at=n * .0007)"
    heard = render(code.format("spectral(oscili(.1, freq), 512).sound()"), 0.2)
    assert difference_db(heard[512:], render(code.format("oscili(.1, freq)"), 0.2)[:-512]) < -250


def test_a_filter_works_by_frequency_and_by_level():
    mix = "spectral(oscili(.5, 300) + oscili(.4, 3000) + oscili(.01, 1000))"
    heard = play(f"{mix}.filter(lambda hz, level: (hz < 2000) & (level > .02)).sound()", 0.6)[8820:]
    assert [amplitude(heard, hz) for hz in (300, 1000, 3000)] == pytest.approx([0.5, 0, 0], abs=0.01)


FREEZE = "@instr\ndef it(hold=0, amp=.5): return spectral(oscili(amp, 523.3)).freeze(hold).sound(){}\n"


def test_a_frozen_frame_sounds_on_in_tune_and_through_an_edit(server):
    server.eval(FREEZE.format("") + "it()")
    server.render(0.3)
    server.eval("it.set(hold=1); it.set(amp=0, at=.1)")
    server.render(0.5)
    assert amplitude(server.render(1)[:, 0], 523.3) == pytest.approx(0.5, rel=0.02)
    server.eval(FREEZE.format(" * .5"))
    server.render(0.05)
    assert amplitude(server.render(1)[:, 0], 523.3) == pytest.approx(0.25, rel=0.02)
    server.eval("it.set(hold=0)")
    assert np.abs(server.render(0.5)[-4410:]).max() < 1e-9


def test_a_new_note_hears_nothing_of_the_one_before(server):
    server.eval(FREEZE.format("") + "it(dur=.2)")
    server.render(0.3)
    server.eval("it(amp=0, hold=1)")
    assert not server.render(0.3).any()


@pytest.mark.parametrize("arguments", ["1000", "32", "1 << 20", "512, 1", "512.0"])
def test_sizes_are_checked(arguments):
    with pytest.raises(PatchError, match=r"spectral: (size|overlap) is"):
        play(f"spectral(rand(1), {arguments}).sound()", 0.01)


@pytest.mark.parametrize(
    "source", ["oscili(.5, 500 + oscili(30, 6))", "oscili(.3, 440) + oscili(.3, expon(300, 1, 500))"]
)
def test_a_moving_partial_is_frozen_at_a_steady_level(source):
    heard = play(f"spectral({source}, 4096).freeze(line.k(0, 1, 1) > .3).sound()", 11)[44100:]
    levels = heard.reshape(20, -1).std(axis=1)
    assert levels.min() > 0.97 * levels.max() > 0.2


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("", r"their \.sound\(\)"),
        (".filter(.5).sound()", "filter takes a function"),
        (".filter(lambda hz, level: oscili.k(1, 1)).sound()", "before it"),
    ],
)
def test_mistakes_are_named(tail, message):
    with pytest.raises(PatchError, match=message):
        play(f"spectral(rand(1)){tail}", 0.01)


def test_frames_in_a_branch_come_back_with_no_burst(server):
    server.eval("""
@instr
def it(on=1):
    sig = oscili(.2, 300)
    with when(on):
        wet = spectral(sig).sound()
    return where(on, wet, 0)
it(); it.set(on=0, at=.3); it.set(on=1, at=.5137)""")
    heard = server.render(1)[22050:, 0]
    assert np.abs(heard).max() == pytest.approx(0.2, abs=0.002)
