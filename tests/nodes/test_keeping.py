"""Nodes through saves, reloads and undo."""

import numpy as np
import pytest

from livesynth import PatchError, Server
from livesynth.workspace.saving import Autosave
from tests.nodes.sounds import CHAIN, METER, blocks, rendered

EDITS = [
    "low.hp = 300",
    "osc.cps = 220",
    "low.sig = pareq(clip(osc, 2, 0.1), 900, 2, 1)",
    "shape = gen03(1025, -1, 1, 0, 1, 0, -0.3)\nlow.sig = tablei(osc * 2, shape, 1, 0.5)",
    "hiss = noise(0.1)\nplay('pair', (hiss * low, hiss))\ndel hiss",
    "low.sig = osc + 0.5 * delay(low.delayed(), 0.01)",
    "left, right = pan2(low, knob(0.2, 0, 1))\nplay('drone', (right, left))\nbind('/a', left.position)",
    "pad.cutoff = 900 + oscili.k(600, 3)\npad.level = sweep(0.1, 0.2, 1)\nplay('notes', pad, 'x')",
    "wide = low * 0.5\nplay('drone', wide)\nwide.a = 0.25",
    "play('steps', low, hp='300 900!31')\nlow.hp = 300",
    "osc.index = 3 + oscili.k(2, 9)\nscene('a')\nosc.index = 1\nscene('b')\nmute('drone')\nplay('other', osc)",
]
SET = CHAIN + METER.replace('"exp")', '"exp"), level=1').replace("10000", "10000 * level")


def loaded(path, seconds=0.1):
    with Server.offline(raw=True) as server:
        server.load(path)
        return server.render(seconds)


@pytest.mark.parametrize("over_the_file", [False, True])
@pytest.mark.parametrize("edit", EDITS)
def test_a_saved_set_sounds_the_same(server, tmp_path, edit, over_the_file):
    (first := tmp_path / "first.py").write_text(SET)
    server.load(first)
    server.eval(edit)
    server.eval(f"save({str(path := first if over_the_file else tmp_path / 'new.py')!r})")
    assert "# without" not in path.read_text()
    np.testing.assert_allclose(loaded(path), rendered(SET + edit), atol=1e-12)


@pytest.mark.parametrize(
    "line", ["low.hp = 500", "low.set(hp=500)", "for each in [low]: each.hp = 500", "osc.index = 2 + oscili.k(1, 5)"]
)
def test_a_files_own_change_gives_way_to_the_prompts(server, tmp_path, line):
    (path := tmp_path / "set.py").write_text(text := f"{CHAIN}{line}\n")
    server.load(path)
    server.eval(f"save({str(path)!r})")
    assert path.read_text().endswith(text.strip() + "\n")
    server.eval(f"low.hp = 2000\nosc.index = 1\nsave({str(path)!r})")
    np.testing.assert_allclose(loaded(path), rendered(CHAIN + "low.hp = 2000\nosc.index = 1"), atol=1e-12)


def test_a_moved_number_is_saved_in_its_line(server, tmp_path):
    (path := tmp_path / "set.py").write_text(CHAIN)
    server.load(path)
    server.eval(f"low.hp = 300\nsave({str(path)!r})")
    assert path.read_text().endswith("sine)\nlow = tone(osc, 300.0)\nplay('drone', low)\n")


def test_the_autosave_follows_a_node_that_is_not_played(server):
    autosave = Autosave(server)
    server.eval("low = tone(oscili(0.1, 200), 800)")
    server.eval("low.hp = 300")
    assert "low = tone(oscili(0.1, 200.0), 300.0)" in autosave.path.read_text()


def test_a_reload_keeps_state_and_doubles_nothing(server, tmp_path):
    (path := tmp_path / "set.py").write_text(text := CHAIN + "osc.index = 3 + oscili.k(2, 5)\n")
    server.load(path)
    server.eval(extra := "play('extra', osc * 0.5)\nosc.cps = 150")
    heard, first = [blocks(server, 333)], server.patchbay.rack.effect.program
    server.load(path, watched=True)
    heard.append(blocks(server, 333))
    assert server.patchbay.rack.effect.program.kernels[1] is first.kernels[1]
    np.testing.assert_allclose(np.concatenate(heard), rendered(text + extra, 666 * 32 / 44100)[:, 0], atol=1e-12)

    path.write_text(text := text.replace("tone(osc, 800)", "tone(clip(osc, 2, 0.1), 2000)"))
    server.load(path, watched=True)
    expected = rendered(text + extra, 999 * 32 / 44100)[-8000:, 0]
    np.testing.assert_allclose(blocks(server, 333)[-8000:], expected, atol=1e-9)

    path.write_text(text + "low.hp = 100\ntone(low)")
    with pytest.raises(PatchError):
        server.load(path, watched=True)
    assert server.eval("low.hp == 2000")


def test_what_a_file_no_longer_has_ends(server, tmp_path):
    (path := tmp_path / "set.py").write_text(f"{METER}pad()\n{CHAIN}pad.cutoff = 3000 + osc\n")
    server.load(path)
    server.render(0.1)
    path.write_text(f"{METER}pad()\n")
    server.load(path, watched=True)
    assert server.render(0.2)[4000:] == pytest.approx(0.09)


def test_a_reload_after_a_save_keeps_the_prompts_nodes(server, tmp_path):
    (path := tmp_path / "set.py").write_text("tempo(120)\n")
    server.load(path)
    server.eval(f"{CHAIN}save({str(path)!r})")
    before = blocks(server, 333)
    server.load(path, watched=True)
    np.testing.assert_allclose(np.r_[before, blocks(server, 333)], rendered(CHAIN, 666 * 32 / 44100)[:, 0], atol=1e-12)


def test_undo_takes_back_a_rewiring_and_leaves_the_numbers(server):
    server.eval(CHAIN)
    server.eval(rewiring := "low.sig = clip(osc, 2, 0.1)\n")
    server.eval("low.hp = 2000")
    for turn, (word, code) in enumerate([("undo()", CHAIN), ("redo()", CHAIN + rewiring)], 1):
        server.eval(word)
        expected = rendered(code + "low.hp = 2000", turn * 6400 / 44100)[-3000:, 0]
        np.testing.assert_allclose(blocks(server, 200)[-3000:], expected, atol=1e-9)
    server.eval("undo()\nundo()")
    assert not server.render(0.1)[2000:].any()
    assert "undid the edit of low" in server.said


def test_a_number_that_outlived_a_reload_is_saved(server, tmp_path):
    (path := tmp_path / "set.py").write_text(CHAIN)
    server.load(path)
    server.eval("osc.cps = 200")
    server.load(path, watched=True)
    server.eval(f"save({str(path)!r})")
    np.testing.assert_array_equal(loaded(path), rendered(CHAIN.replace("110", "200")))


def test_a_node_whose_name_a_later_line_took_is_saved_as_it_sounds(server, tmp_path):
    (path := tmp_path / "set.py").write_text(CHAIN + "low = low * 2\n")
    server.load(path)
    server.eval(f"low.a.hp = 300\nsave({str(path)!r})")
    np.testing.assert_array_equal(loaded(path), rendered(CHAIN.replace("800", "300")))


def test_a_files_scene_keeps_its_text(server, tmp_path):
    text = f"{METER}{CHAIN}osc.index = oscili.k(2, 1)\npad.cutoff = sweep(100, 900)\nscene('verse')\n"
    (path := tmp_path / "set.py").write_text(text)
    server.load(path)
    server.eval(f"save({str(path)!r})")
    assert path.read_text().endswith(text)
