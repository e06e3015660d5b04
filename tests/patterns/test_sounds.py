"""Patterns that name their sounds."""

import numpy as np
import pytest
import soundfile

from livesynth import PatchError, Server
from tests.patterns.marks import MARK, marks

BEAT = 22050
TICK = "@instr\ndef tick(amp=1, dur=0.01):\n    first = state(1.0)\n    first.update(0)\n    return first * amp / 10\n"


@pytest.fixture
def server():
    """A bar is a whole number of its blocks, so what follows a render is in time for the bar line."""
    with Server.offline(raw=True, ksmps=30) as opened:
        opened.said = []
        opened.on_message = opened.said.append
        yield opened


@pytest.fixture
def band(server):
    server.eval(MARK + TICK)
    return server


def heard(server, bars=1):
    """The beat of each note, and its mark."""
    return [(round(sample / BEAT, 3), mark) for sample, mark in marks(server.render(2 * bars))]


def told(server, words):
    return sum(words in each for each in server.said)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('"tick [~ mark]"', [(0, 100), (3, 1)]),
        ('"tick*2", amp="1 0.5"', [(0, 100), (2, 50)]),
        ('"tick", "x ~ 0.5 ~"', [(0, 100), (2, 50)]),
        ('"mark", note="c4 e4"', [(0, 60), (2, 64)]),
        ('"mark", degree="0 2", root="a3", scale="minor"', [(0, 57), (2, 60)]),
        ('"mark*4", note=iter([5, 6])', [(0, 5), (1, 6)]),
        ('"mark:2 tick:3"', [(0, 62), (2, 100)]),
        ('["tick", None, "mark", None]', [(0, 100), (2, 1)]),
        ('fast(2, "tick")', [(0, 100), (2, 100)]),
        ('seq("tick mark:1").rev()', [(0, 61), (2, 100)]),
        ('stack(sound("~ tick"), note("c4").sound(mark).off(0.25, lambda p: p.add(7)))', [(0, 60), (1, 67), (2, 100)]),
        ('note("c4 e4").sound(mark).velocity("1 0.5").gain(0.5)', [(0, 30), (2, 16)]),
    ],
)
def test_what_plays(band, code, expected):
    band.eval(f'play("a", {code})')
    assert heard(band) == expected
    assert not told(band, "a:")


def test_notes_last_their_event_times_legato(band):
    band.eval('play("a", note("a4 ~").sound(gate).legato("<1 0.5>")); play("b", "~ gate", legato=0.25)')
    assert np.count_nonzero(band.render(4)[:, 0].reshape(4, -1), axis=1).tolist() == [44100, 11025, 22050, 11025]


def test_swing_tempo_mute_undo_and_scenes(band):
    band.eval('swing(0.5, step=1); play("a", "tick mark ~ ~"); scene("one")')
    assert heard(band) == [(0, 100), (1.5, 1)]
    band.eval('swing(0); mute("a")')
    assert heard(band) == []
    band.eval('unmute("a"); play("a", sound("mark*2"))')
    band.sequencer.conductor.advance(4 * BEAT)
    band.eval("tempo(240)")
    assert [beat for beat, _ in heard(band)] == pytest.approx([0, 1, 2, 3], abs=0.01)
    band.eval('recall("one")')
    assert [mark for _, mark in heard(band, 2)][-2:] == [100, 1]
    band.eval('stop("a"); undo()')
    assert 100 in [mark for _, mark in heard(band, 2)]


def test_an_instrument_comes_before_a_sample_and_a_sample_before_the_kit(band, tmp_path):
    for name, level in (("tick/a", 0.5), ("bd/a", 0.2), ("bd/b", 0.4)):
        (tmp_path / "box" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / "box" / f"{name}.wav", np.full(4410, level), 44100, "FLOAT")
    band.eval(
        f'samples({str(tmp_path / "box")!r}); play("a", seq("tick bd bd:3 sd", sound("tick").bank("box")), amp=1)'
    )
    tick, first, second, snare, banked = band.render(2)[:, 0].reshape(8, -1)[:5]
    assert np.count_nonzero(tick) == 1
    assert [each[2000] / first[2000] for each in (second, banked)] == pytest.approx([2, 2.5], rel=0.01)
    assert snare.min() < -0.05


def test_an_unknown_sound_is_refused_or_named_once_while_the_rest_plays(band):
    band.eval('play("a", "tick")')
    with pytest.raises(PatchError, match=r"play a: no instrument or sample is named 'tikc': did you mean tick\?"):
        band.eval('play("a", "tikc*2")')
    assert heard(band) == [(0, 100)]
    band.eval('play("a", "<mark mark mark mark mark late> nothing")')
    assert len(heard(band, 12)) == 10
    assert (told(band, "named 'nothing'"), told(band, "named 'late'")) == (1, 1)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ('"tick", ampp=1', "tick has no control ampp, and plays without it: did you mean amp?"),
        ('note("c4").sound(tick)', "tick has no pitch"),
        ('"tick", amp="1/4"', "the fraction is 1%4"),
        ('sound("tick").gain("1/4")', "the fraction is 1%4"),
        ('sound("tick").gain(-1)', "gain goes from 0"),
        ('sound("rim").bank("RolandTR909")', "no bank 'RolandTR909' has rim"),
        ('tick, "bd sd"', "any word is just a hit"),
    ],
)
def test_what_plays_otherwise_than_it_was_written_is_pointed_out(band, code, words):
    band.eval(f'play("a", {code})')
    band.render(4)
    assert told(band, words) == 1


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ('seq("0 2").sound(mark)', "belong to no control"),
        ('"tick tick", "x x"', "their own rhythm"),
        ("note(sweep(40, 50))", "has no rhythm"),
        ('"tick [", gain=1', "column"),
        ('"c4 e4"', "pitches go in note("),
        ("3", 'play("drums", "bd sd")'),
    ],
)
def test_mistakes_are_refused(band, code, words):
    with pytest.raises(PatchError) as caught:
        band.eval(f'play("a", {code})')
    assert words in str(caught.value)


def test_a_bar_that_fails_gives_way_to_the_last_one(band):
    band.eval('play("a", sound("tick mark").fast(sweep(1, -1, 4, "square")))')
    assert heard(band, 4) == [(2 * step, 1 if step % 2 else 100) for step in range(8)]
    assert told(band, "a failed") == 1


def test_a_file_may_define_a_sound_below_its_pattern_and_reloads(server, tmp_path):
    path = tmp_path / "set.py"
    for notation, expected in (("tick", [(0, 100)]), ("~ tick", [(2, 100)])):
        path.write_text(f'play("a", "{notation}")\n{TICK}')
        server.load(path)
        assert heard(server) == expected
    assert not told(server, "named")


def test_a_bus_takes_the_pattern_through_its_own_effect(band):
    band.eval('@effect(bus("loud"))\ndef louder(left, right): return 3 * left, 3 * right')
    band.eval('play("a", sound("tick").bus("loud")); play("b", "~ tick ~ ~", bus=bus("loud")); play("c", "~ tick")')
    band.eval('play("d", sound("~ ~ ~ tick").bus(master))')
    assert heard(band) == [(0, 300), (1, 300), (2, 100), (3, 100)]


def test_a_cut_group_ends_the_note_before_unless_the_pattern_is_muted(band):
    band.eval('play("a", note("a4").sound(gate).cut(1)); play("b", note("~ a3").sound(gate).cut(1))')
    assert band.render(2)[[BEAT, 3 * BEAT], 0] == pytest.approx([0.44, 0.22])
    band.eval('mute("b")')
    assert band.render(2)[[BEAT, 3 * BEAT], 0] == pytest.approx([0.44, 0.44])


def test_a_saved_set_plays_the_same_with_its_chance(band, tmp_path, capsys):
    band.eval('tune = note("c4 e4 g4 b4").sound(mark).sometimes(lambda p: p.add(12)).every(2, rev)')
    band.eval('play("a", tune.late(0.0625), seed=3); play("b", "tick*8?", amp="1 0.5", bus=master); scene("all")')
    band.eval(f"save({str(tmp_path / 'set.py')!r}); patterns()")
    assert "b (playing): play('b', 'tick*8?', amp='1 0.5', bus='master')" in capsys.readouterr().out
    with Server.offline(raw=True) as other:
        other.load(tmp_path / "set.py")
        playing = other.sequencer.performers["b"]
        other.eval('recall("all")')
        assert other.sequencer.performers["b"] is playing
        assert heard(other, 4) == heard(band, 4)


def test_a_stopped_pattern_is_saved_as_a_comment(band, tmp_path):
    band.eval(f'play("a", sound("tick").bus(master).rev()); hush(); save({str(tmp_path / "set.py")!r})')
    assert "# play('a', sound('tick').bus(master).rev())" in (tmp_path / "set.py").read_text()


def test_a_set_loads_after_its_patterns_instrument_was_deleted(band, tmp_path):
    band.eval('play("a", stack(note("c4").sound(mark), sound("~ tick"))); mark.delete()')
    band.eval(f"save({str(tmp_path / 'set.py')!r})")
    with Server.offline(raw=True) as other:
        other.load(tmp_path / "set.py")
        assert heard(other) == heard(band) == [(2, 100)]


GRIT = '@effect(bus("grit"))\ndef grit(left, right): return left / 2, right / 2\n'
SAW = "@instr\ndef saw(freq=220): return vco2(0.1, freq)\n"


def bar_of(code):
    with Server.offline(raw=True) as server:
        server.eval(GRIT + SAW + code)
        return server.render(0.3)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ('saw, lpf="400:9"', 'saw, lpf="400", lpq=9'),
        ('saw, lpf="400:9", lpq=2', 'saw, lpf="400", lpq=2'),
        ('"saw", lpf="400:9"', 'sound("saw").lpf(400).lpq(9)'),
        ('"saw", adsr="0.1:0.1:0.5:0.1"', 'sound("saw").adsr("0.1:0.1:0.5:0.1")'),
        ('note("c4"), sound="saw:0:0.5"', 'note("c4").sound("saw").gain(0.5)'),
        ('"saw", to="grit"', '"saw", bus="grit"'),
        ('saw, "x", to=bus("grit")', '"saw", bus="grit"'),
    ],
)
def test_play_takes_values_in_parts_and_a_bus(short, long):
    expected = bar_of(f'play("a", {long})')
    assert expected.any()
    assert np.allclose(bar_of(f'play("a", {short})'), expected)


def test_parts_and_a_bus_are_saved_and_the_bus_gives_no_rhythm(band, tmp_path):
    path = tmp_path / "set.py"
    band.eval(GRIT + f'play("a", tick, to=bus("grit")); play("b", mark, "~", lpf="400:9"); save({str(path)!r})')
    with Server.offline(raw=True) as other:
        other.load(path)
        assert heard(other) == heard(band) == [(beat, 50) for beat in range(4)]


def test_a_single_sound_takes_its_rhythm_from_n(band):
    band.eval('play("a", "mark", n="0 2")')
    assert heard(band) == [(0, 60), (2, 62)]


def test_a_drum_at_no_speed_is_silent():
    assert not bar_of('play("a", "bd", speed=0)').any()


@pytest.fixture
def flat(server, tmp_path):
    """Three seconds of one level."""
    soundfile.write(tmp_path / "Flat 01 (long).wav", np.full(6 * BEAT, 0.5), 44100)
    server.samples.add(tmp_path)
    return server


@pytest.mark.parametrize(("methods", "rings"), [("", True), (".loop(1).slow(2)", False), (".loop_at(2)", False)])
def test_a_sample_rings_on_under_a_new_version_unless_it_is_a_loop(flat, methods, rings):
    flat.eval(f'play("a", sound("flat_01_long"){methods})')
    assert flat.render(1)[-1, 0] > 0.1
    flat.eval('play("a", "sine", amp=0)')
    assert flat.render(1.5)[-1].any() == rings
    flat.eval('stop("a")')
    assert not flat.render(0.2)[-1].any()


def test_fitted_parts_leave_no_gaps_while_the_tempo_glides(flat):
    flat.eval('tempo(60, glide=2); play("a", sound("flat_01_long").splice(4, "0 1 2 3"))')
    assert flat.render(2)[100:, 0].min() > 0.2


@pytest.mark.parametrize("control", ["lpf=-4", 'pan="0 -1"', "pan=sweep(-1, 1)", 'delay="20:0.1"', "to=3"])
def test_a_value_that_no_note_takes_is_refused_and_the_old_pattern_plays_on(band, control):
    band.eval('play("a", tick, "x")')
    with pytest.raises(PatchError, match=r"goes from|takes a bus"):
        band.eval(f'play("a", tick, "x x", {control})')
    assert heard(band) == [(0, 100)]
