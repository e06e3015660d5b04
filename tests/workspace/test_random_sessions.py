"""Whatever was typed, at the prompt or in an editor, a saved set and an autosave load and sound the same."""

import random
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

from livesynth import Server
from livesynth.workspace.saving import Autosave
from tests.workspace import sessions


def quiet_server(stack):
    server = stack.enter_context(Server.offline(sr=8000, raw=True))
    server.said = []
    server.on_message = server.said.append
    return server


def sound_of(server):
    """The set as it plays, then each instrument by itself, and the knobs of its scenes."""
    # Effects that were edited or deleted just now fade over the first 20 ms.
    pieces = [server.render(2.5)[400:]]
    server.panic()
    for _, each in sorted(server.instruments.items()):
        if each.running is None:
            each(dur=0.04)
            pieces.append(server.render(0.05))
    knobs = {name: each.knobs for name, each in server.scenes.stored.items()}
    return np.concatenate(pieces), knobs


def type_in_editor(server, jam, text):
    """Returns whether the file loads with it. If not, the typist takes it out again."""
    before = jam.read_text()
    jam.write_text(f"{before}{text}\n")
    try:
        with ExitStack() as stack:
            quiet_server(stack).load(jam)
        server.load(jam)
    except Exception:
        jam.write_text(before)
        return False
    return True


def perform(seed, folder, stack):
    """Returns the server after a run of inputs, edits of jam.py, saves and new starts, and the comments typed."""
    dice, jam, comments = random.Random(seed), folder / "jam.py", ["# in Hz"]
    jam.write_text(sessions.OPENING)
    server = quiet_server(stack)
    server.load(jam)
    for number in range(40):
        action = dice.choices(["prompt", "editor", "save", "restart", "undo", "hush"], [14, 6, 2, 1, 1, 0.3])[0]
        if action == "editor":
            if type_in_editor(server, jam, f"# above {number}.\n{sessions.statement(dice)}  # beside {number}."):
                comments += [f"# above {number}.", f"# beside {number}."]
        elif action in ("save", "restart"):
            server.eval(f"save({str(jam)!r})")
            if action == "restart":
                server = quiet_server(stack)
                server.load(jam)
        else:
            code = sessions.statement(dice) if action == "prompt" else f"{action}()"
            with suppress(Exception):
                server.eval(code)
    return server, comments


@pytest.mark.parametrize("seed", [*range(24), 78, 90])
def test_a_random_session_is_saved_whole(seed, tmp_path, monkeypatch):
    gig, elsewhere = tmp_path / "gig", tmp_path / "elsewhere"
    (gig / "kit").mkdir(parents=True)
    elsewhere.mkdir()
    (gig / "mylib.py").write_text(sessions.MODULE)
    soundfile.write(gig / "kit" / "bd.wav", np.sin(np.arange(2000) / 9) / 2, 8000)
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        server, comments = perform(seed, gig, stack)
        autosave = Autosave(server)
        server.eval("last = 1")
        files = [gig / "jam.py", elsewhere / "copy.py", autosave.path]
        for path in files[:2]:
            server.eval(f"save({str(path)!r})")
        assert not [each for each in server.said if each.startswith("saved") and "without" in each]
        saved = autosave.path.rename(autosave.path.with_name("last.py"))
        files[2] = saved
        expected, knobs = sound_of(server)
        for path in files:
            text = Path(path).read_text()
            assert [each for each in comments if each not in text] == [], path
            other = quiet_server(stack)
            other.load(path)
            audio, other_knobs = sound_of(other)
            assert (audio.shape, other_knobs) == (expected.shape, knobs), path
            assert np.abs(audio - expected).max() < 1e-9, path
