"""Notes that voices start and end."""

import numpy as np
import pytest

from livesynth import PatchError, Server
from tests.support.render import amplitude

BLIP = "@instr\ndef blip(level=.25, dur=.001): return level\n"


def starts(audio):
    return np.flatnonzero(np.diff(audio[:, 0], prepend=0) > 0).tolist()


@pytest.mark.parametrize("ksmps", [1, 7, 32, 256])
def test_a_note_starts_on_the_sample_of_its_trigger(ksmps):
    with Server.offline(raw=True, ksmps=ksmps) as server:
        server.eval(BLIP + "@instr\ndef clock():\n    spawn(blip, mpulse(1, -101), level=.5)\nclock(at=13 / sr)")
        audio = server.render(0.1)
    assert starts(audio) == list(range(13, 4410, 101))
    assert audio[13:114, 0].tolist() == [0.5] * 44 + [0] * 57


def test_with_no_trigger_a_voice_starts_its_notes_once(server):
    server.eval(BLIP + "@instr\ndef flam():\n    for n in range(3): spawn(blip, at=n * .01, dur=.002)\nflam(at=.001)")
    audio = server.render(0.1)
    assert starts(audio) == [44, 485, 926]
    assert np.count_nonzero(audio[:, 0]) == 3 * 88


def test_a_voice_starts_a_chord_and_note_gives_the_pitch(server):
    server.eval("""
@instr
def sine(freq=1): return oscili(.2, freq)
@instr
def chord(note=57, size=3):
    for n in range(3): spawn(sine, n < at_start(size), note=note + 12 * n)
chord(size=2)""")
    heard = server.render(0.5)[:, 0]
    assert [round(amplitude(heard, hz), 3) for hz in (220, 440, 880)] == [0.2, 0.2, 0]


def test_a_note_with_no_length_takes_its_instruments_present_one(server):
    server.eval(BLIP + "@instr\ndef one(): spawn(blip)\nblip.set(dur=.01); one()")
    assert np.count_nonzero(server.render(0.1)[:, 0]) == 441


def test_a_voice_ends_the_notes_of_another_instrument(server):
    server.eval(
        "@instr\ndef open_hat(): return .25\n@instr\ndef closed(): turnoff(open_hat)\nopen_hat(); closed(at=.01)"
    )
    assert np.count_nonzero(server.render(0.1)[:, 0]) == 441


def test_an_instrument_starts_its_own_notes(server):
    server.eval("""
@instr
def echo(level=.5, dur=.001):
    spawn("echo", at_start(level) > .1, at=.01, level=level / 2)
    return level
echo()""")
    audio = server.render(0.1)
    assert starts(audio) == [0, 441, 882, 1323]
    assert audio[1323, 0] == 0.0625


@pytest.mark.parametrize("stop", ["hush()", "panic()", "bomb.delete()"])
def test_a_cascade_meets_the_voice_cap_and_can_be_stopped(server, stop):
    server.eval("@instr\ndef bomb():\n    spawn('bomb'); spawn('bomb', metro.k(500))\n    return .001\nbomb()")
    audio = server.render(0.5)
    # 256 sound, beside those that gave way and still fade out.
    assert 256 <= audio.max() * 1000 <= 1024
    assert server.status().voices <= 1024
    assert any("bomb starts too many notes" in each for each in server.said)
    server.eval(stop)
    assert not server.render(0.5)[-4410:].any()
    assert server.status().voices == 0


CLOCK = "@instr\ndef clock(): spawn(blip, metro(100), level=.5)\nclock()"


def test_the_started_instrument_can_be_edited_deleted_and_made_again(server):
    server.eval(BLIP + CLOCK)
    assert server.render(0.1).max() == 0.5
    server.eval("@instr\ndef blip(other=1, level=0, dur=.001): return level * 1.5")
    assert server.render(0.1)[2205:].max() == 0.75
    server.eval("blip.delete()")
    assert not server.render(0.1)[441:].any()
    assert "clock plays blip, and there is no such instrument" in server.said
    server.eval(BLIP)
    assert server.render(0.1).max() == 0.5


def test_an_edit_of_the_starter_neither_drops_nor_doubles_a_note(server):
    server.eval(BLIP + CLOCK)
    before = server.render(0.105)
    server.eval(CLOCK.replace(".5", ".75").removesuffix("clock()"))
    audio = np.concatenate([before, server.render(0.095)])
    assert len(starts(audio)) == 20
    assert set(audio[:, 0]) == {0, 0.5, 0.75}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("spawn('nobody')", "it plays nobody, and there is no such instrument"),
        ("spawn(blip, loudness=1)", "it gives blip a loudness, and that has only level, dur"),
        ("spawn(blip, note=60)", "it gives blip a (note|freq)"),
        ("spawn(blip, trigger=metro(1))", "takes no name"),
        ("turnoff('nobody', trigger=metro(1))", "no such instrument"),
        ("spawn(needy)", "it must give needy a freq"),
        ("spawn(room)", "is an effect"),
        ("spawn(3)", "takes an instrument or its name"),
        ("spawn(blip, level='x')", "level is a finite number or a signal"),
    ],
)
def test_mistakes_are_named(server, call, message):
    server.eval(BLIP + "@instr\ndef needy(freq): return 0\n@effect(bus('r'))\ndef room(left, right): return left")
    with pytest.raises(PatchError, match=message):
        server.eval(f"@instr\ndef it(): {call}")
    assert "it" not in server.instruments


def test_with_no_trigger_a_loop_starts_a_note_for_each_turn_and_a_restart_starts_them_again(server):
    server.eval(
        BLIP
        + """
@instr
def roll(count=3):
    with restart(metro(sr / 3200)):
        for n in turns(count):
            spawn(blip, n != 1, at=n * .01)
roll(at=5 / sr)"""
    )
    assert starts(server.render(0.1)) == [5, 887, 3200, 4082]


def test_an_effect_spawns_on_after_a_panic(server):
    server.eval(BLIP + "@effect(bus('b'))\ndef clock(left, right):\n    spawn(blip, metro(50))\n    return 0")
    server.render(0.1)
    server.eval("panic()")
    assert server.render(0.2)[4410:].max() == 0.25


def test_notes_from_python_keep_their_polyphony_beside_spawned_ones(server):
    server.eval("@instr\ndef held(): return 1 / 1024\n@instr\ndef starter(): spawn(held)")
    server.eval("for _ in range(600): held()")
    server.render(0.01)
    server.eval("held(); starter()")
    assert server.render(0.1)[-1, 0] == 602 / 1024


def test_turnoff_spares_a_note_that_starts_later_in_the_block(server):
    server.eval(BLIP + "@instr\ndef off(): turnoff(blip)\noff(at=5 / sr); blip(at=20 / sr)")
    assert starts(server.render(0.01)) == [20]


def test_spawned_notes_are_listed_and_end_with_their_instruments_release(server, capsys):
    server.eval("@instr\ndef held(): return .1\n@instr\ndef two(): spawn(held); spawn(held)\ntwo(dur=.01)")
    server.render(0.1)
    server.eval("voices(); held.release()")
    assert "2 of held that voices have started" in capsys.readouterr().out
    assert not server.render(0.01)[32:].any()
