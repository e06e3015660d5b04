"""The bundled patches that use banks, buffers, branches, loops, spawned notes, frames and legato."""

import numpy as np
import pytest

import livesynth
from livesynth import Server
from tests.support.render import amplitude, sharpest_bend
from tests.test_patches import SR, loaded, loudness, note, spectrum, treble

PATCHES = ["wavetable", "looper", "cloud", "freeze", "duck", "glider"]
PITCHED = ["wavetable", "cloud", "glider"]
# A sine with rounded ends, so that any click is the patch's own.
SOURCE = """
@instr
def source(freq=220, amp=.2, dur=1):
    send({}, oscili(amp, freq) * sin(pi / 2 * linseg(0, .02, 1, dur - .04, 1, .02, 0)) ** 2)
"""
PLAIN = {"unison": 1, "detune": 0, "scan": 0, "cutoff": 20000}


@pytest.fixture(scope="module")
def band():
    with loaded(*PITCHED) as server:
        yield server
        assert not server.said


def with_source(patch, target):
    server = loaded(patch)
    server.eval(SOURCE.format(target))
    return server


def heard(server, code, seconds):
    server.eval(code)
    return server.render(seconds)[:, 0]


def strongest(sound):
    hertz, levels = spectrum(sound.reshape(len(sound), -1))
    return hertz[levels.argmax()]


def test_they_load_silently_hide_no_word_and_leave_the_mix_alone():
    with loaded("starter", *PATCHES) as server, loaded("starter") as plain:
        names = server.sources.namespace
        assert {word for word in livesynth.__all__ if names[word] is not getattr(livesynth, word)} == {"reverb"}
        assert not server.render(0.1).any() and not plain.render(0.1).any()
        assert heard(server, "pad()", 0.3) == pytest.approx(heard(plain, "pad()", 0.3), abs=1e-12)
        assert not server.said


def test_a_set_that_uses_them_is_saved(tmp_path):
    path = tmp_path / "set.py"
    with loaded(*PATCHES) as server:
        server.eval(f"tempo(90); looper.set(beats=3); wavetable.set(position=.9); save({str(path)!r})")
        expected = heard(server, "wavetable(); cloud(); glider(); thump()", 0.3)
    with loaded(str(path)) as server:
        assert heard(server, "wavetable(); cloud(); glider(); thump()", 0.3) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", PITCHED)
def test_they_are_as_loud_as_the_other_instruments(band, name):
    assert -26.5 < loudness(note(band, name, note=60)) < -23.5


@pytest.mark.parametrize("name", PITCHED)
def test_no_note_or_knob_clips_falls_silent_or_leaves_dc(band, name):
    knobs = [each for each in band.instruments[name].controls.values() if each.knob]
    cases = [{each.name: end} for each in knobs for end in (each.knob.low, each.knob.high)]
    for case in [*cases, {"note": 28}, {"note": 96}]:
        audio = note(band, name, 1.5, dur=1.2, **case)
        assert 0.005 < np.abs(audio).max() < 0.5, case
        assert np.abs(audio.mean(axis=0)).max() < 0.001, case


@pytest.mark.parametrize("rate", [44100, 48000])
def test_the_wavetable_does_not_alias(rate):
    with Server.offline(sr=rate) as server:
        server.eval("load('wavetable')")
        for pitch in range(36, 121, 7):
            freq = 440 * 2 ** ((pitch - 69) / 12)
            for position in (0.2, 0.4, 0.7, 1):
                hertz, levels = spectrum(note(server, "wavetable", 0.55, note=pitch, position=position, **PLAIN)[4000:])
                hertz *= rate / SR
                between = abs(hertz - freq * np.round(hertz / freq)) > 15
                assert levels[between].max() < 10 ** (-80 / 20) * levels.max(), (pitch, position)


def test_the_wavetable_has_its_waves_with_their_treble_and_blends_them(band):
    def harmonics(position):
        sound = note(band, "wavetable", 0.3, freq=500, position=position, **PLAIN)[4410:, 0]
        return np.array([amplitude(sound, 500 * n) for n in range(1, 25)])

    sine, square, between, saw = map(harmonics, (0, 0.2, 0.3, 0.4))
    assert sine[1:].max() < 1e-6 and square[1::2].max() < 1e-6
    assert saw / saw[0] == pytest.approx(1 / np.arange(1, 25), rel=0.01)
    assert between == pytest.approx((square + saw) / 2, abs=1e-6)


@pytest.mark.parametrize("move", ["position=1", "freq=400"])
def test_the_wavetable_passes_from_table_to_table_without_a_click(band, move):
    band.panic()
    # A pitch sweep is made on the sine, where a step shows; the treble of a morph is held against its two ends.
    band.eval(f"v = wavetable(freq=100, position=0, **{PLAIN})")
    band.render(0.2)
    moving = heard(band, f"v.set({move}, glide=1)", 1.1)
    stills = (0, 0.2, 0.4, 0.6, 0.8, 1) if "position" in move else (0,)
    freq = 100 if "position" in move else 400
    bends = [sharpest_bend(note(band, "wavetable", 0.3, freq=freq, position=at, **PLAIN)[4410:, 0]) for at in stills]
    assert sharpest_bend(moving) < 1.1 * max(bends)


def test_the_wavetables_unison_is_wide_and_no_louder(band):
    one, seven = (note(band, "wavetable", 3, dur=3, unison=count, scan=0) for count in (1, 7))
    assert np.array_equal(*one.T) and np.corrcoef(*seven.T)[0, 1] < 0.95
    assert abs(20 * np.log10(seven.std() / one.std())) < 2


@pytest.fixture
def looping():
    """A loop of half a second, recorded over its seam, of a sine that does not fit it."""
    with with_source("looper", "bus('loop')") as server:
        server.eval("looper.set(beats=1); looper(); source(223.3, dur=.9)")
        server.eval("looper.set(record=1, at=.1); looper.set(record=0, at=.8)")
        server.take = server.render(1)[:, 0]
        yield server
        assert not server.said


def test_the_loop_repeats_exactly_and_has_no_click_at_its_seam_or_at_a_punch(looping):
    laps = looping.render(1.5)[:, 0]
    assert np.array_equal(laps[: SR // 2], laps[SR:]) and laps.std() > 0.13
    dub = heard(looping, "source(317); looper.set(overdub=1, at=.21); looper.set(overdub=0, at=.43)", 2)
    assert treble(np.concatenate([looping.take, laps, dub, heard(looping, "hush()", 0.1)])) < 1e-5


@pytest.mark.parametrize(("code", "share"), [("overdub=1", 1), ("overdub=1, feedback=.5", 0.5), ("record=1", 0)])
def test_an_overdub_adds_to_a_share_of_the_loop_and_a_recording_replaces_it(looping, code, share):
    before = amplitude(looping.render(0.5)[:, 0], 223.3)
    take = f"source(600, dur=.7); looper.set({code}, at=.1); looper.set(overdub=0, record=0, at=.6)"
    heard(looping, take, 1)
    after = looping.render(0.5)[:, 0]
    assert [amplitude(after, 223.3), amplitude(after, 600)] == pytest.approx([share * before, 0.2], abs=0.005)


def test_the_loop_outlasts_a_hush_and_a_reload_until_it_is_cleared(looping):
    level = looping.render(0.5)[:, 0].std()
    assert not heard(looping, "hush()", 0.1)[2000:].any()
    assert heard(looping, "load('looper'); looper()", 1)[SR // 2 :].std() == pytest.approx(level)
    cleared = heard(looping, "looper.set(clear=1); looper.set(clear=0, at=.05)", 1)
    assert cleared[:400].any() and not cleared[2000:].any()


def test_after_a_clear_the_loop_takes_its_length_from_the_tempo(looping):
    heard(looping, "tempo(90); looper.set(bpm=tempo(), beats=2, clear=1); looper.set(clear=0, at=.05)", 0.1)
    heard(looping, "source(331, dur=.2); looper.set(overdub=1); looper.set(overdub=0, at=.3)", 0.5)
    laps, lap = looping.render(3)[:, 0], SR * 4 // 3
    assert np.array_equal(laps[:lap], laps[lap : 2 * lap]) and amplitude(laps, 223.3) < 1e-4
    assert np.count_nonzero(laps[:lap]) == pytest.approx(0.2 * SR, rel=0.1)


def test_the_cloud_is_in_tune_wide_and_smooth_and_ends(band):
    audio = note(band, "cloud", 6, note=57, dur=2, position=0, drift=0, shimmer=0, detune=0)
    assert strongest(audio[: 2 * SR]) == pytest.approx(220, abs=4)
    assert np.corrcoef(*audio.T)[0, 1] < 0.9
    assert treble(audio) < 2e-5
    assert np.abs(audio[-4410:]).max() < 1e-5 and not band.voices


def test_the_cloud_plays_what_was_recorded_also_after_a_reload():
    with with_source("cloud", "bus('cloud')") as server:
        assert not heard(server, "source(700, dur=4); cloud_record()", 4.1).any()
        assert strongest(heard(server, "load('cloud'); cloud(note=72, shimmer=0)", 1)) == pytest.approx(1400, abs=12)


def test_a_recorded_cloud_and_a_loop_are_saved(tmp_path):
    path = tmp_path / "set.py"
    with with_source("cloud", "bus('cloud')") as server:
        heard(server, "source(700, dur=4); cloud_record()", 4.1)
        server.eval("load('looper')\n" + SOURCE.format("bus('loop')"))
        heard(server, "source(300); looper(beats=1, record=1, dur=.8)", 1.1)
        server.eval(f"save({str(path)!r})")
    with loaded(str(path)) as server:
        assert strongest(heard(server, "looper(dur=.4)", 0.5)) == pytest.approx(300, abs=2)
        assert strongest(heard(server, "cloud(shimmer=0)", 1)) == pytest.approx(700, abs=8)


def test_the_freeze_holds_a_sound_catches_another_in_its_tail_and_fades():
    with with_source("freeze", "master") as server:
        parts = [heard(server, "source(440, dur=.5); freeze.set(hold=1, at=.25)", 1), server.render(3)[:, 0]]
        assert amplitude(parts[-1], 440) == pytest.approx(0.16, rel=0.03)
        parts += [heard(server, "source(700, dur=.5); freeze.set(hold=0); freeze.set(hold=1, at=.25)", 1)]
        parts += [server.render(1)[:, 0]]
        assert [amplitude(parts[-1], hz) for hz in (440, 700)] == pytest.approx([0, 0.16], abs=0.005)
        parts += [heard(server, "freeze.set(hold=0)", 1.7)]
        assert not parts[-1][-4410:].any()
        assert treble(np.concatenate(parts)) < 2e-5


@pytest.mark.parametrize(("key", "fall"), [(-40, 0), (-18, 9), (-10, 15), (-1, 18)])
def test_the_ducker_follows_its_ratio_down_to_its_depth_and_recovers(key, fall):
    with with_source("duck", "bus('key')") as server:
        server.eval("@instr\ndef steady(): return .25\nsteady(); duck.set(thru=0)")
        server.render(0.1)
        gain = 20 * np.log10(heard(server, f"source(1000, ampdb({key}), dur=.5)", 1.5) / 0.25)
    assert gain[[SR // 20, SR // 3]] == pytest.approx([-fall, -fall], abs=0.2)
    assert gain[-1] > -0.01 and np.abs(np.diff(gain)).max() < 0.1


def test_the_key_is_heard_and_is_not_ducked():
    with loaded("duck") as server:
        ducked = heard(server, "thump()", 22400 / SR)
        server.eval("duck.set(depth=0)")
        server.render(3200 / SR)
        assert heard(server, "thump()", 22400 / SR) == pytest.approx(ducked, abs=1e-4)
    assert 0.2 < np.abs(ducked).max() < 0.5 and abs(ducked.mean()) < 0.001


def test_the_glider_slides_in_one_voice_and_its_vibrato_waits_again(band):
    band.panic()
    band.eval("glider(freq=400, dur=1.1, detune=0, vibrato=1, cutoff=100, envelope=0, resonance=0)")
    line = heard(band, "glider(freq=600, at=1, detune=0, vibrato=1, cutoff=100, envelope=0, resonance=0)", 2)

    def pitches(start, end):
        return np.array([strongest(line[at : at + 1000]) for at in range(int(start * SR), int(end * SR), 500)])

    assert np.ptp(pitches(0.7, 0.95)) > 35 and np.ptp(pitches(1.7, 1.95)) > 50
    assert 430 < pitches(1.03, 1.035)[0] < 570
    assert pitches(1.17, 1.25) == pytest.approx(600, abs=6)
    assert line[SR // 2 :].reshape(-1, 441).std(axis=1).min() > 0.5 * line.std()


def test_the_gliders_sub_is_an_octave_down_and_is_skipped_while_it_is_off(band):
    off, on = (amplitude(note(band, "glider", 0.5, sub=sub, vibrato=0)[:, 0], 110) for sub in (0, 1))
    assert off < 1e-4 < 0.03 < on
    assert any(each.guard for stage in band.instruments["glider"].program.plan.passes.values() for each in stage)
