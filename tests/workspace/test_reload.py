import subprocess
import sys

import numpy as np
import pytest

from livesynth import PatchError
from livesynth.workspace.channel import accept_code

DC = "@instr\ndef dc(level=1, gain=knob({gain}, 0, 9)): return level * gain\n"
DOUBLER = "@effect(master)\ndef doubler(left, right): return 2 * left, 2 * right\n"


@pytest.fixture
def level_after(server, tmp_path):
    def load(text):
        (tmp_path / "set.py").write_text(text)
        server.load(tmp_path / "set.py")
        return server.render(0.1)[-1, 0]

    return load


def test_a_reload_keeps_held_voices_and_releases_deleted_ones(server, level_after):
    patch = DC.format(gain=1)
    assert level_after(patch + "a = dc(); dc(); dc(level=10)") == 12
    first = server.eval("a")
    assert level_after(patch + "# edited\na = dc(); dc(); dc(level=10)") == 12
    assert server.eval("a") is first
    server.eval("dc(level=1000)")
    assert level_after(patch + "a = dc(); dc(level=100)") == 1101


def test_a_reload_keeps_knobs_unless_they_were_edited(server, level_after):
    assert level_after(DC.format(gain=1) + "dc.set(gain=2); dc()") == 2
    server.eval("dc.set(gain=5)")
    assert level_after(DC.format(gain=1) + "dc.set(gain=2); dc()\n") == 5
    assert level_after(DC.format(gain=1) + "dc.set(gain=3); dc()") == 3
    assert level_after(DC.format(gain=4) + "dc()") == 4


def test_deleted_instruments_and_effects_go_and_can_come_back(server, level_after):
    whole = DC.format(gain=1) + DOUBLER + "dc()"
    assert level_after(whole) == 2
    assert level_after(whole.replace(DOUBLER, "")) == 1
    assert level_after("pass") == 0
    assert not server.render(0.3).any()
    assert (server.instruments, len(server.mixer.lent)) == ({}, 1)
    assert level_after(whole) == 2


def test_a_failed_reload_changes_nothing_and_forgets_nothing(server, level_after):
    good = DC.format(gain=1) + DOUBLER + "dc()"
    level_after(good)
    with pytest.raises(PatchError):
        level_after(DC.format(gain=7) + "dc(level=3); dc(nonsense=1)")
    assert np.all(server.render(0.1) == 2)
    assert level_after(good) == 2


def test_a_reloaded_piece_does_not_play_over_itself(server, level_after):
    piece = DC.format(gain=1) + "dc(at=.5, dur=1)"
    level_after(piece)
    level_after(piece)
    assert server.render(2).max() == 1


def test_the_sender_of_code_gets_what_it_prints(server):
    accept_code(server, 7)
    server.on_message = lambda text: print(text, file=sys.stderr)
    code = f"{DC.format(gain=1)}play('a', dc); print('hello'); patterns(); redo(); 6 * 7"
    command = [sys.executable, "-m", "livesynth", "send", "--port", "7"]
    sent = subprocess.run(command, input=code, capture_output=True, text=True, timeout=60)
    assert (sent.stdout, sent.stderr) == ("hello\na (playing): play('a', dc)\n42\n", "nothing to redo\n")
