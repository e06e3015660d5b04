import numpy as np
import pytest

from livesynth import Server
from tests.support.render import render, sharpest_bend

DC = "@instr\ndef dc(level={}): return level\n"


def level(server, code=""):
    server.eval(code)
    return round(server.render(0.1)[-1, 0], 9)


def test_undo_and_redo_step_through_edits_of_every_kind(server):
    server.eval("t = Table([1, 1])\ndef gain(): return 1\n@instr\ndef dc(): return table(0, t) * gain()\ndc()")
    steps = [
        ("@instr\ndef dc(): return 2 * table(0, t) * gain()", 2),
        ("t.set(Table([3, 3, 3, 3]))", 6),
        ("t = Table([5, 5])", 10),
        ("def gain(): return 7", 70),
        ("@effect(master)\ndef fx(left, right): return left + 1, right", 71),
        ("@effect(master)\ndef fy(left, right): return 2 * left, right", 142),
        ("fx.delete()", 140),
    ]
    levels = [level(server), *(level(server, code) for code, _ in steps)]
    assert levels[1:] == [expected for _, expected in steps]
    for _ in range(2):
        assert [level(server, "undo()") for _ in steps] == levels[-2::-1]
        assert [level(server, "redo()") for _ in steps] == levels[1:]
    assert (level(server, "redo()"), server.said[-1]) == (140, "nothing to redo")


def test_an_undo_keeps_the_state_of_sounding_voices(server):
    first = "@instr\ndef it(): return tone(oscili(.3, 101), 500)\n"
    server.eval(first + "it()")
    pieces = [server.render(0.128)]
    for code in (first.replace(".3", ".6"), "undo()"):
        server.eval(code)
        pieces.append(server.render(0.256))
    audio = np.concatenate(pieces)[:, 0]
    assert sharpest_bend(audio[100:]) < 1e-3
    assert np.allclose(audio[-2000:], render(first + "it()", len(audio) / 44100)[-2000:], atol=1e-9)


def test_knobs_are_no_edits_but_come_back_with_their_control(server):
    server.eval(DC.format(1) + "dc()")
    server.eval("dc.level = 5")
    assert level(server, DC.format(2)) == 2
    assert level(server, "undo()") == 5
    server.eval("@instr\ndef dc(level=1): return -level")
    server.eval("dc.level = 6")
    assert level(server, "undo()") == 6


def test_patterns_come_back_after_a_change_and_after_a_hush(server):
    server.eval(DC.format(0))
    for code in ('play("a", dc, level=1); play("b", dc, level=10)', 'mute("b"); play("a", dc, level=2)', "hush()"):
        server.eval(code)
    heard = []
    for _ in range(3):
        server.eval("undo()")
        heard.append(server.render(4)[-10000, 0])
    assert heard == [2, 1, 0]


def test_a_failed_input_and_a_live_loop_make_no_steps_and_an_edit_ends_redo(server):
    server.eval(DC.format(1) + "dc()")
    server.eval(DC.format(2))
    with pytest.raises(NameError):
        server.eval(DC.format(3) + "nonsense")
    assert level(server, "undo()") == 1
    server.eval("@live_loop\ndef boss():\n    play('a', dc, level=0)\n    yield 1")
    server.render(3)
    server.eval("redo(); undo()")
    assert server.said[-2:] == ["nothing to redo", "undid the edit of boss"]


def test_a_deleted_instrument_comes_back_for_all_who_hold_it(server):
    server.eval(DC.format(1) + "kit = [dc]; dc.level = 4")
    server.eval("dc.delete()")
    server.render(0.3)
    assert level(server, "undo(); kit[0]()") == 4


def test_the_reload_of_a_file_and_csound_code_are_one_step_each(server, tmp_path):
    for value in (1, 2):
        (tmp_path / "set.py").write_text(DC.format(value) + "dc()")
        server.load(tmp_path / "set.py")
    for value in (10, 20):
        server.eval(f'csound("instr 1\\nout a({value})\\nendin")')
    assert level(server, "instr1(dur=99)") == 22
    assert [level(server, "undo()") for _ in range(3)] == [12, 2, 1]


def test_a_script_can_undo_too():
    import livesynth

    with Server.offline(raw=True) as server:
        server.on_message = lambda _: None
        for value in (1, 2):
            livesynth.instr(lambda level=value: level)
        server.instruments["<lambda>"]()
        livesynth.undo()
        assert server.render(0.1)[-1, 0] == 1
