"""Bars of other lengths."""

import pytest

from livesynth import PatchError, Server
from livesynth.repl.catch import Stroke, caught
from livesynth.repl.prompt import status_line
from tests.patterns.marks import MARK, marks

BEAT = 22050


def beats(server, seconds):
    return [(round(sample / BEAT, 3), note) for sample, note in marks(server.render(seconds))]


def test_a_bar_of_three_holds_the_whole_pattern_and_counts_on(server):
    server.eval(MARK + 'play("a", mark, note="<1 2> 3 4"); meter(3)')
    assert beats(server, 3.4) == [(0, 1), (1, 3), (2, 4), (3, 2), (4, 3), (5, 4), (6, 1)]
    assert "120 bpm 3/4 3.1" in status_line(server)


def test_a_change_waits_for_the_bar_line_though_steps_beyond_it_are_queued(server):
    server.eval(MARK + 'play("a", mark, note="1 2")')
    before = beats(server, 1.5)
    server.sequencer.conductor.advance(4 * BEAT)
    server.eval("meter(5, 8)")
    assert before == [(0, 1), (2, 2)]
    assert beats(server, 2.5) == [(1, 1), (2.25, 2), (3.5, 1), (4.75, 2)]


def test_with_no_rhythm_each_note_of_the_meter_plays_and_functions_get_the_beat(server):
    server.eval(MARK + 'meter(3, 8); play("a", mark, note=lambda beat: 1 + beat)')
    assert beats(server, 1) == [(0, 1), (0.5, 1.5), (1, 2), (1.5, 2.5)]


def test_swing_leaves_the_bar_lines_of_an_odd_meter_alone(server):
    server.eval(MARK + 'meter(3, 8); swing(0.5, step=0.5); play("a", mark, note="1 2 3")')
    assert [beat for beat, _ in beats(server, 1.4)] == [0, 0.75, 1, 1.5, 2.25, 2.5]


def test_a_loop_starts_on_the_meters_bar_line(server):
    server.eval(MARK + "meter(7, 8)")
    server.render(0.5)
    server.eval("@live_loop\ndef it():\n    mark(dur=0.1)\n    yield 9")
    assert beats(server, 2) == [(2.5, 1)]


def test_the_meter_is_saved_and_is_part_of_a_scene(server, tmp_path):
    path = tmp_path / "set.py"
    server.eval(f'meter(7, 8); scene("odd"); meter(4); scene("even"); meter(3); save({str(path)!r})')
    with Server.offline() as other:
        other.load(path)
        found = [other.sequencer.meter]
        for name in ("odd", "even"):
            other.eval(f"recall({name!r})")
            found.append(other.sequencer.meter)
        other.eval(f"save({str(path)!r})")
    assert found == [(3, 4), (7, 8), (4, 4)]
    server.load(path)
    assert server.sequencer.meter == (4, 4)


@pytest.mark.parametrize("given", ["0", "3, 5", "2.5", "'3/4'"])
def test_a_wrong_meter_is_refused(server, given):
    with pytest.raises(PatchError, match=r"meter\(7, 8\)"):
        server.eval(f"meter({given})")


def test_the_keyboard_catches_a_bar_of_the_meter(server):
    server.eval(MARK)
    server.render(1)
    server.eval("meter(3)")
    server.render(3)
    code = caught("a", server.instruments["mark"], [Stroke(7, 8, 60, 1)], 8, server.sequencer.clock.bars)
    assert 'note="c4@4 ~@8"' in code


def test_a_sweep_on_a_node_counts_the_meters_bars_through_a_change_of_tempo():
    with Server.offline(raw=True) as server:
        server.eval('play("a", oscili(sweep(0, 1, 1, "saw"), 2205))')
        server.render(1)
        server.eval("meter(3)")
        server.render(0.5)
        server.eval("tempo(240)")
        level = abs(server.render(2)[:, 0])
    peaks = [level[round(time * 44100) :][:40].max() for time in (0.125, 0.5, 0.75, 1.25, 1.5)]
    assert [each / peaks[0] * 7 / 8 for each in peaks[1:]] == pytest.approx([1 / 3, 2 / 3, 1 / 3, 2 / 3], abs=0.02)
