"""The volume, the tempo as a signal, the kit, and the bundled patches that follow the tempo and choke."""

import numpy as np
import pytest
from scipy import signal

from livesynth import PatchError, Server
from tests.test_patches import treble

SR = 44100
LEVEL = "@instr\ndef level(amp=0.5): return amp\n"


@pytest.fixture
def quiet():
    """New for each test, since a stroke's noise depends on how many notes came before it."""
    with Server.offline() as server:
        server.eval('load("drums")')
        server.render(0.05)
        yield server


def test_the_volume_is_smooth_and_comes_after_later_effects_and_before_the_limiter():
    with Server.offline() as server:
        server.eval(LEVEL + "level(0.5)")
        server.render(0.1)
        server.eval("volume(0.1)")
        fall = server.render(0.1)[:, 0]
        assert fall[[0, -1]] == pytest.approx([0.5, 0.05], abs=0.002)
        assert np.abs(np.diff(fall)).max() < 0.002
        server.eval("@effect(master)\ndef lift(left, right): return left + 4, right + 4")
        assert server.render(0.1)[-1] == pytest.approx([0.45, 0.45])
        assert (server.eval("volume()"), server.status().voices) == (0.1, 1)
        server.panic()
        assert server.render(0.1).max() < 0.46


def test_the_volume_is_saved_and_a_reload_leaves_it_where_it_was_moved(server, tmp_path):
    (path := tmp_path / "set.py").write_text(LEVEL + "volume(0.5)\n")
    server.load(path)
    server.eval("volume(0.25)")
    server.load(path)
    server.eval(f"save({str(path)!r})")
    assert path.read_text().count("volume") == 1
    with Server.offline() as other:
        other.load(path)
        other.eval("level()")
        assert other.render(0.1)[-1, 0] == 0.125


def test_a_bad_volume_or_a_failed_input_changes_nothing(server):
    server.eval(LEVEL + "level()")
    for code, error in [
        ("volume(-6)", "gain from 0"),
        ("volume('x')", "finite"),
        ("volume(0); level(x=1)", "no contr"),
    ]:
        with pytest.raises(PatchError, match=error):
            server.eval(code)
    assert (server.eval("volume()"), server.render(0.1)[-1, 0]) == (1, 0.5)


def test_the_tempo_signal_follows_changes_and_glides_without_a_compile(server):
    server.eval("tempo(100)\n@instr\ndef bpm(): return current_tempo() / 1000\nbpm()")
    pool = server.instruments["bpm"].track.pool
    assert server.render(0.1)[[0, -1], 0] == pytest.approx([0.1, 0.1])
    server.eval("tempo(200, glide=1)")
    assert server.render(0.5)[-1, 0] == pytest.approx(0.15, abs=2e-4)
    server.hush()
    server.eval("bpm(); tempo(50, glide=1)")
    assert server.render(1.2)[[SR // 2, -1], 0] == pytest.approx([0.1, 0.05], abs=2e-4)
    assert server.instruments["bpm"].track.pool is pool


def test_the_tempo_is_a_node_too(server):
    server.eval('play("it", current_tempo() / 1000); tempo(80)')
    assert server.render(0.1)[-1, 0] == pytest.approx(0.08)


@pytest.mark.parametrize(
    ("code", "seconds"),
    [("", 0.375), ("tempo(90)", 0.5), ("echo.beats = 0.5", 0.25), ("tempo(90); echo.time = 0.2", 0.2)],
)
def test_the_bundled_echo_follows_the_tempo(server, code, seconds):
    server.eval('load("echo")\n@instr\ndef tick(): send(bus("echo"), 0.5)')
    server.render(0.01)
    server.eval(code)
    server.render(1)
    server.eval("tick(dur=0.001)")
    assert np.argmax(np.abs(server.render(0.6)[:, 0]) > 0.01) / SR == pytest.approx(seconds, abs=0.001)


@pytest.mark.parametrize("names", [("hat", "openhat"), ("hh", "oh")])
def test_a_closed_hat_chokes_an_open_one_unless_they_are_struck_together(quiet, names):
    closed, opened = (quiet.instruments.get(each) or quiet.kit.instrument(each) for each in names)

    def heard(at):
        quiet.panic()
        quiet.render(0.05)
        opened()
        closed(amp=0, at=at)
        audio = quiet.render(0.2)[:, 0]
        return [audio[round(start * SR) :][:130].std() for start in (0.096, 0.1, 0.107, 0.111)]

    before, first, last, after = heard(0.1)
    assert before / 2 < first and 0 < last < before / 3 and after == 0
    assert heard(0)[-1] > before / 2


def test_the_kit_is_out_of_sight(server, tmp_path):
    def saved():
        server.eval(f"save({str(tmp_path / 'set.py')!r})")
        return (tmp_path / "set.py").read_text(), set(server.sources.namespace)

    before = saved()
    server.kit.instrument("sine")(lpf=900)
    assert server.kit.instrument("kick") is None
    assert saved() == before and not server.instruments and server.history.undo() is None
    assert server.render(0.1).any()
    server.hush()
    assert not server.render(0.1)[SR // 20 :].any()


# The band that holds the middle of each drum's energy.
BANDS = {"bd": (40, 90), "lt": (75, 110), "mt": (110, 150), "ht": (150, 210), "rim": (450, 1800), "cp": (900, 2000)}
BANDS |= dict.fromkeys(["sd", "sn"], (180, 4000)) | dict.fromkeys(["hh", "oh", "cr", "rd"], (5000, 12000))


@pytest.mark.parametrize("name", BANDS)
def test_a_drum_strikes_at_once_in_its_band_and_dies_away(quiet, name):
    drum = quiet.kit.instrument(name)
    drum()
    audio = quiet.render(drum.values["dur"] + 0.02)[:, 0]
    peak, energy = np.abs(audio).max(), np.cumsum(np.abs(np.fft.rfft(audio)) ** 2)
    assert 0.1 < peak < 0.7 and abs(audio.mean()) < 0.001
    assert np.abs(audio[:220]).max() > 0.4 * peak > 400 * np.abs(audio[-1100:]).max()
    assert BANDS[name][0] < np.searchsorted(energy, energy[-1] / 2) * SR / len(audio) < BANDS[name][1]
    assert not quiet.voices


@pytest.mark.parametrize("name", ["sine", "sawtooth", "square", "triangle"])
def test_a_synth_is_in_tune_and_does_not_alias(quiet, name):
    quiet.kit.instrument(name)(note="a6")
    levels = np.abs(np.fft.rfft(quiet.render(0.3)[-SR // 5 :, 0] * signal.get_window(("kaiser", 14), SR // 5)))
    hertz = 5.0 * np.arange(len(levels))
    assert hertz[levels.argmax()] == 1760
    assert levels[abs(hertz - 1760 * np.round(hertz / 1760)) > 40].max() < 1e-4 * levels.max()


def test_a_synth_has_no_click_and_takes_a_longer_release(quiet):
    sine = quiet.kit.instrument("sine")
    sine(freq=55, dur=0.105, at=0.01)
    assert treble(quiet.render(0.2)) < 1e-4
    sine(dur=0.1, release=0.4)
    assert np.abs(quiet.render(0.31)[-SR // 100 :]).max() == pytest.approx(0.065, abs=0.003)
