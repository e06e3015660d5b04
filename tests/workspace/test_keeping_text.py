"""No save loses text."""

import os
from pathlib import Path

import numpy as np
import pytest

from livesynth import LivesynthError, Server
from livesynth.workspace.watch import Watcher

JAM = '''\
"""My jam."""

# The lead.
@instr
def b(freq=440, amp=0.2, cutoff=knob(900, 20, 9000)):  # warm
    return tone(oscili(amp, freq), cutoff)


riff = [60 + step for step in (0, 3, 7)]  # minor
b.set(cutoff=500)  # dark
tempo(100)
# verse
play("tune", b, note=riff)
play("bass", b, note="a1 c2 e2")
drone = b(note="a2")
'''


@pytest.fixture
def jam(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jam.py").write_text(JAM)
    server.load("jam.py")
    return Path("jam.py")


def body(path):
    return path.read_text().split("\n", 2)[2]


def test_a_file_that_is_still_true_keeps_every_character(server, jam):
    server.eval('save("jam.py")')
    assert body(jam) == JAM
    assert server.said[-1] == "saved jam.py (the earlier version is jam.py.~1~)"
    assert Path("jam.py.~1~").read_text() == JAM
    server.eval('save("jam.py")')
    assert (server.said[-1], sorted(os.listdir())) == ("saved jam.py", ["jam.py", "jam.py.~1~"])


def test_what_the_prompt_changed_is_replaced_where_it_stands(server, jam):
    server.eval('b.cutoff = 700; tempo(110); play("tune", b, note="c5"); stop("bass"); save("jam.py")')
    expected = JAM.replace("cutoff=500", "cutoff=700.0").replace("tempo(100)", "tempo(110.0)")
    expected = expected.replace('"tune", b, note=riff', "'tune', b, note='c5'").replace('play("bass', '# play("bass')
    assert body(jam) == expected


def test_an_edited_instrument_takes_the_place_of_the_old_one_and_keeps_its_comments(server, jam):
    server.eval("@instr\ndef b(freq=440, amp=0.2, cutoff=knob(900, 20, 9000)):\n    return oscili(amp, freq)")
    server.eval('save("jam.py")')
    text = jam.read_text()
    assert "# The lead.\n# warm\n@instr\ndef b(" in text
    assert text.count("def b(") == 1 and text.index("return oscili") < text.index("riff =")


def test_text_survives_many_saves_and_does_not_pile_up(server, jam):
    server.eval('play("hook", b, note="e5 g5")  # from the prompt\nhush()\nsave("jam.py")')
    texts = []
    for night in range(4):
        with Server.offline() as other:
            other.on_message = lambda _: None
            other.load(jam)
            other.eval(f'b.amp = 0.{night + 3}; save("jam.py")')
        texts.append(jam.read_text())
    assert len(set(map(len, texts))) == 1
    for piece in ("My jam", "# warm", "# minor", "# dark", "# verse", "a1 c2 e2", "e5 g5", "drone", "from the prompt"):
        assert texts[-1].count(piece) == 1, piece


def test_a_copy_under_another_name_has_the_comments_too(server, jam):
    server.eval('save("copy.py")')
    text = Path("copy.py").read_text()
    assert all(each in text for each in ("My jam", "# The lead.", "# warm", "# minor", "# dark", "# verse", "drone = "))
    assert server.said[-1] == "saved copy.py, without the held note drone"


@pytest.mark.parametrize(
    ("loads", "cause"), [(True, "did not load"), (False, "was changed after it was last loaded or saved")]
)
def test_a_file_with_edits_that_do_not_play_is_refused(server, jam, loads, cause):
    jam.write_text(broken := JAM + 'play("x", b note="c4")\n')
    if loads:
        with pytest.raises(SyntaxError):
            server.load(jam)
    with pytest.raises(LivesynthError, match=f"{cause}.*overwrite=True"):
        server.eval('save("jam.py")')
    assert jam.read_text() == broken
    server.eval('save("jam.py", overwrite=True)')
    assert Path("jam.py.~1~").read_text() == broken


def test_yesterdays_set_is_not_replaced_by_one_that_never_loaded_it(server, jam):
    server.eval('save("jam.py")')
    with Server.offline() as other, pytest.raises(LivesynthError, match="has not been loaded"):
        other.eval('save("jam.py")')


def test_a_write_that_fails_leaves_the_file_whole(server, jam, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(LivesynthError, match="No space left"):
        server.eval('tempo(90); save("jam.py")')
    assert (jam.read_text(), os.listdir()) == (JAM, ["jam.py"])


def test_line_ends_and_permissions_stay(server, jam):
    jam.write_bytes(JAM.replace("\n", "\r\n").encode())
    jam.chmod(0o600)
    server.load(jam)
    server.eval('save("jam.py")')
    assert (jam.read_bytes().count(b"\r\n"), jam.stat().st_mode & 0o777) == (jam.read_bytes().count(b"\n"), 0o600)


@pytest.mark.parametrize("dice", ["random", "rng", "own"])
def test_numbers_that_a_file_drew_by_chance_are_kept_beside_its_text(server, jam, dice):
    line = f"import random\nown = random.Random()\nriff = [{dice}.randint(40, 90) for _ in range(8)]"
    jam.write_text(JAM.replace("riff = [60 + step for step in (0, 3, 7)]", line))
    server.load(jam)
    server.eval('save("jam.py")')
    with Server.offline(raw=True) as other:
        other.load(jam)
        assert line in jam.read_text() and other.eval("riff") == server.eval("riff")
        assert np.allclose(other.render(2)[5000:], server.render(2)[5000:], atol=1e-9)


def test_a_file_of_a_later_format_is_refused_by_name(server, jam):
    jam.write_text("# livesynth patch, format 3\n")
    with pytest.raises(LivesynthError, match="format 3 by a newer livesynth"):
        server.load(jam)


def reopened(path, code=None, seconds=2):
    with Server.offline(raw=True) as other:
        other.on_message = lambda _: None
        other.load(path)
        return other.render(seconds) if code is None else other.eval(code)


@pytest.mark.parametrize(
    "added",
    [
        "import numpy as np\ndice = np.random.default_rng(1)\nplay('x', b, note=list(dice.integers(40, 90, 4)))\n",
        "import random\nrandom.seed(1)\nplay('x', b, note=[random.randint(40, 90)])\n",
        "@live_loop(times=1)\ndef piece():\n    yield 1\n",
    ],
)
def test_seeded_numbers_and_a_piece_that_has_ended_need_no_correction(server, jam, added):
    jam.write_text(JAM + added)
    server.load(jam)
    server.render(1)
    server.eval('save("jam.py")')
    assert body(jam) == JAM + added


@pytest.mark.parametrize(
    ("added", "typed"),
    [
        ("b.set(amp=20 / tempo())", "tempo(150)"),
        ("scene('a')\nrecall('a')", "tempo(150); b.cutoff = 5000; mute('bass')"),
        ("class C:\n    R = 1\nplay('x', b, freq=lambda: 99 * C.R)", "C.R = 2"),
        ("import lib\nlib.R = 3\nplay('x', b, freq=lambda: 99 * lib.R)", "lib.R = 2"),
    ],
)
def test_a_change_at_the_prompt_leaves_what_later_lines_of_the_file_gave(server, jam, added, typed):
    Path("lib.py").write_text("R = 1")
    jam.write_text(f"{JAM}{added}\n")
    server.load(jam)
    server.eval(f'{typed}\nsave("jam.py")')
    assert np.allclose(reopened(jam)[9000:], server.render(2)[9000:], atol=1e-9)


@pytest.mark.parametrize(
    ("first", "edit"),
    [
        ("", 'csound("0dbfs=1\\ninstr it\\nout oscili(0.1, 44{})\\nendin")'),
        ("def make(n):\n    def f(): return n\n    f.__name__ = 'u'\n    return instr(f)\nmake(0)\n", "make({})"),
        ("class C:\n    R = 0\n", "C.R = {}"),
    ],
)
def test_a_file_does_not_grow_by_being_edited_and_saved(jam, first, edit):
    jam.write_text(JAM + first)
    sizes = []
    for night in range(1, 5):
        reopened(jam, f'{edit.format(night)}\nsave("jam.py")')
        sizes.append(len(jam.read_text().split("\n")))
    assert sizes[1] == sizes[-1]


def test_comments_do_not_multiply_through_copies(server, jam):
    for name in ("a.py", "b.py", "c.py"):
        server.eval(f"save({name!r}); load({name!r})")
    assert Path("c.py").read_text().count("# verse") == 1


def test_saving_a_watched_file_disturbs_nothing_and_later_edits_apply(server, jam):
    watcher = Watcher(server, [jam])
    watcher.load_changed()
    server.eval('play("new", b, note="g3"); b.cutoff = 700')
    server.eval('save("jam.py")')
    playing = server.sequencer.performers
    watcher.load_changed()
    assert server.sequencer.performers is playing
    server.eval("undo(); redo(); b.cutoff = 3000")
    assert server.said[-1] == "redid the edit of new"
    jam.write_text(jam.read_text().replace("play('new'", "# play('new'"))
    watcher.load_changed()
    assert (list(server.sequencer.performers), server.instruments["b"].values["cutoff"]) == (["tune", "bass"], 3000)
