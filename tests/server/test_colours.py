"""The controls that any note takes."""

import numpy as np
import pytest
import soundfile

from livesynth import PatchError, Server
from livesynth.cli import main

SR = 44100
PATCH = """
@instr
def tone1(freq=441, amp=0.25):
    return amp * sin(2 * pi * phasor(freq))

@instr
def level(amp=0.25):
    return amp

@instr
def wide(freq=441):
    sides = [oscili(0.2, freq), tone(oscili(0.2, 1.5 * freq), 900)]
    send(bus("wet"), [0.3 * side for side in sides])
    send(bus("wet"), oscili(0.1, 3 * freq))
    return sides

@effect(bus("wet"))
def wet(left, right):
    return -0.5 * left, 0.5 * right
"""
ALL = "gain pan lpf hpf shape crush coarse attack room delay".split()


def played(code, seconds=0.3, raw=True, **options):
    with Server.offline(raw=raw, **options) as server:
        server.eval(PATCH)
        server.eval(code)
        return server.render(seconds)


def rms(audio):
    return np.sqrt(np.mean(audio[len(audio) // 2 :] ** 2, axis=0))


@pytest.fixture
def server(server):
    server.eval(PATCH)
    return server


def test_plain_notes_keep_their_bits_beside_every_colour():
    notes = "for n in range(10): wide(freq=200 + 50 * n, at=n / 100, dur=0.15)"
    assert np.array_equal(played(notes), played(f"wide.prepare({ALL}, ['wet'])\n{notes}"))


def test_an_instrument_that_never_gets_one_keeps_its_kernel(server):
    server.eval("tone1(dur=0.1); level(gain=0.5); tone1.prepare(['freq', 'dur', 'nothing'])")
    tone = server.instruments["tone1"]
    assert tone.track.pool.program is tone.program
    assert not server.stock.effects


def test_a_note_among_many_has_its_own_colour():
    notes = [f"tone1(freq={200 + 90 * n}, {each})" for n, each in enumerate(["lpf=300", "", "crush=5", "pan=0.1"] * 2)]
    prepare = "tone1.prepare(['lpf', 'crush', 'pan'])\n"
    together = played(prepare + "\n".join(notes), 0.05)
    assert np.allclose(together, sum(played(prepare + each, 0.05) for each in notes), atol=1e-12)


@pytest.mark.parametrize(
    ("given", "left", "right"),
    [
        ("gain=0.5", 0.125, 0.125),
        ("pan=0", 0.25 * 2**0.5, 0),
        ("pan=1", 0, 0.25 * 2**0.5),
        ("shape=0.5", 0.5, 0.5),
        ("amp=0.3, crush=3", 0.25, 0.25),
        ("decay=0.01, sustain=0.4", 0.1, 0.1),
        ("decay=0.01", 0, 0),
        ("hpf=500", 0, 0),
        ("lpf=500", 0.25, 0.25),
    ],
)
def test_levels(given, left, right):
    assert played(f"level({given})", 0.1)[-1] == pytest.approx([left, right], abs=1e-9)


@pytest.mark.parametrize(
    ("given", "decibels"),
    [("lpf=441", 1), ("lpf=441, lpq=12", 12), ("lpf=44.1", -40), ("hpf=441, hpq=6", 6), ("hpf=4410", -40.5)],
)
def test_filters_have_two_poles_and_a_peak_in_decibels(given, decibels):
    assert 20 * np.log10(rms(played(f"tone1({given})"))[0] / (0.25 / 2**0.5)) == pytest.approx(decibels, abs=0.15)


def test_coarse_holds_samples():
    assert np.array_equal(played("tone1(coarse=5)")[:1000, 0], np.repeat(played("tone1()")[:1000:5, 0], 5))


def test_the_envelope_outlives_the_note_by_its_release():
    audio = played("level(amp=1, at=0.01, dur=0.3, attack=0.1, decay=0.1, sustain=0.5, release=0.2)", 0.6)[441:, 0]
    wanted = np.interp(np.arange(len(audio)) / SR, [0, 0.1, 0.2, 0.3, 0.5], [0, 1, 0.5, 0.5, 0])
    assert np.abs(audio - wanted).max() < 1e-3


def test_a_voice_can_be_given_a_release_while_it_sounds(server):
    voice = server.eval("level(amp=1)")
    server.render(0.05)
    voice.set(release=0.2)
    server.render(0.05)
    voice.release()
    assert server.render(0.1)[-1, 0] == pytest.approx(0.5, abs=0.01)


def test_sends_of_the_instrument_are_coloured_too():
    assert np.allclose(played("wide(gain=0.5)"), 0.5 * played("wide()"), atol=1e-12)
    assert rms(played("wide(lpf=20)")).max() < 1e-3


@pytest.mark.parametrize("given", ["lpf=900", "hpf=300", "pan=0", "gain=0.2", "sustain=0.2", "to='wet'", "room=1"])
def test_a_sounding_voice_takes_a_colour_without_a_click(given):
    with Server.offline() as server:
        server.eval(PATCH + "voice = tone1(freq=110)")
        before = server.render(0.1025)
        server.eval(f"voice.set({given})")
        audio = np.concatenate([before, server.render(0.2)])
    plain = played("tone1(freq=110)", 0.3025, raw=False)
    assert np.abs(audio - plain).max() > 0.02
    # A knob's own smoothing moves in 28 steps.
    assert np.abs(np.diff(audio, axis=0)).max() < 0.02


def test_an_own_control_wins(server):
    server.eval("@instr\ndef own(gain=2, to=1, decay=3): return 0.01 * gain + 0.1 * to + 0.001 * decay")
    server.eval("own(gain=-5, to=2, decay=-1, attack=0.001, pan=0.5)")
    assert server.render(0.1)[-1] == pytest.approx([0.149, 0.149])


def test_colours_stay_out_of_sight(server, tmp_path):
    def state():
        server.eval(f"scene('a'); save({str(tmp_path / 'set.py')!r})")
        return repr(tone), list(tone.controls), dict(tone.values), tone.version, (tmp_path / "set.py").read_text()

    tone = server.instruments["tone1"]
    before, server.said[:] = state(), []
    tone(lpf=500, room=0.2, delay=0.2, dur=0.01)
    server.render(0.1)
    assert not server.said
    assert state() == before
    assert list(server.instruments) == ["tone1", "level", "wide", "wet"]
    with pytest.raises(PatchError, match="too many values"):
        tone(1, 2, 3)
    server.eval("undo()")
    assert not server.instruments


def test_colours_survive_edits_and_undo(server):
    server.eval("level(gain=0.5); level()")
    for code, wanted in [
        ("@instr\ndef level(amp=0.25): return 2 * amp", 0.75),
        ("@instr\ndef level(amp=0.25, gain=3): return amp * gain", 0.875),
        ("undo()", 0.75),
        ("undo()", 0.375),
    ]:
        server.eval(code)
        assert server.render(0.1)[-1, 0] == pytest.approx(wanted)


def test_colours_outlast_a_failed_input(server):
    with pytest.raises(ZeroDivisionError), server.transaction():
        server.eval("level(gain=0.5, room=0.1); 1 / 0")
    server.eval("level(gain=0.5)")
    assert server.render(0.1)[-1, 0] == 0.125


def test_a_csound_instrument_takes_them(server):
    server.eval('csound("""\n0dbfs = 1\ninstr Flat\na1 = p4\nouts a1, a1\nendin\n""")')
    (flat,) = (each for each in server.instruments.values() if not each.definition.is_users)
    flat(p4=0.4, gain=0.5, pan=1)
    assert server.render(0.1)[-1] == pytest.approx([0, 0.2 * 2**0.5])


def test_a_play_line_compiles_before_its_first_note(server):
    server.eval('play("x", level, gain="1 0.5")')
    assert server.instruments["level"].palette.stages == {"gain"}
    assert server.render(2)[[SR // 2, 3 * SR // 2], 0] == pytest.approx([0.25, 0.125])


def test_notes_go_to_their_own_buses(server):
    server.eval('@effect(bus("loud"))\ndef loud(left, right): return 10 * left, 10 * right')
    server.eval('level(0.01, to="loud"); level(0.02, to=bus("wet")); level(0.004); level(0.0005, to=master)')
    assert server.render(0.1)[-1] == pytest.approx([0.0945, 0.1145])
    assert not server.said


def test_a_bus_without_an_effect_is_named(server):
    server.eval('level(to="void")')
    assert not server.render(0.1).any()
    assert server.said == ['notes go to bus("void"), which is silent until it has an @effect']


def test_a_note_cannot_go_to_the_bus_that_it_hears(server):
    server.eval('@instr\ndef ear(): return listen(bus("wet"))')
    with pytest.raises(PatchError, match="loop"):
        server.eval('ear(to="wet")')


@pytest.mark.parametrize(
    ("code", "times", "levels"),
    [
        ("level(dur=0.01, delay=0.5)", [0.375, 0.75], [0.125, 0.0625]),
        ("tempo(90); level(dur=0.01, delay=0.5)", [0.5, 1], [0.125, 0.0625]),
        ("level(dur=0.01, delay=1, delaytime=0.1, delayfeedback=0.8)", [0.1, 0.2], [0.25, 0.2]),
    ],
)
def test_the_shared_echo(code, times, levels):
    audio = played(code, 1.1)[:, 0]
    starts = np.flatnonzero(np.diff(audio) > 0.01)[:2] + 1
    assert starts / SR == pytest.approx(times, abs=1e-4)
    assert audio[starts + 100] == pytest.approx(levels, rel=1e-3)


def test_a_render_waits_for_the_tail_of_a_reverb_that_a_loop_brings(tmp_path):
    (tmp_path / "a.py").write_text(
        PATCH.split("@effect")[0] + "@live_loop(times=1)\ndef once():\n tone1(dur=0.2, room=1)\n yield 1"
    )
    assert main(["render", str(tmp_path / "a.py"), "-o", str(tmp_path / "a.wav")]) == 0
    audio, _ = soundfile.read(tmp_path / "a.wav")
    assert np.abs(audio[SR:]).max() > 1e-3 > 1e-4 > np.abs(audio[-100:]).max()


def test_a_sample_takes_them(server, tmp_path):
    soundfile.write(tmp_path / "flat.wav", np.full(SR, 0.5), SR)
    server.eval(f"samples({str(tmp_path)!r})")
    player, controls = server.samples.note({"s": "flat"}, 1, 0.5)
    player(**controls)
    plain = server.render(0.1)[-1, 0]
    player(**controls, lpf=500, pan=0)
    assert server.render(0.1)[-1] == pytest.approx([plain * (1 + 2**0.5), plain])


def test_hush_lets_the_shared_effects_ring_and_panic_cuts_them(server):
    server.eval("tone1(room=0.5, delay=0.5)")
    server.render(0.3)
    assert server.status().voices == 1
    server.hush()
    assert rms(server.render(0.4)).min() > 0.005
    server.panic()
    assert not server.render(0.6)[SR // 10 :].any()


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("level(pan=-1)", "level: pan goes from 0 to 1, not -1"),
        ("level(lpf='low')", "level: lpf must be a finite number"),
        ("level(gain=float('nan'))", "level: gain must be a finite number"),
        ("level(to=3)", "to takes a bus or its name"),
        ("level(rooom=1)", "did you mean room"),
        ("level.set(lpf=300)", "give it to a note"),
        ("wet.set(lpf=300)", "wet has no control lpf"),
    ],
)
def test_mistakes(server, code, error):
    with pytest.raises(PatchError, match=error):
        server.eval(code)


@pytest.mark.parametrize(("channels", "wanted"), [(1, [0.5]), (3, [1, 0, 0.5**0.5]), (4, [1, 0, 1, 0])])
def test_pan_works_on_each_pair_of_channels(channels, wanted):
    assert played("level(0.5**0.5, pan=0)", 0.01, channels=channels)[-1] == pytest.approx(wanted)
