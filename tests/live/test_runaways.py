"""The real command, with parts whose step never ends."""

import os
import signal

import numpy as np
import pytest
import soundfile

from tests.patterns.runaways import SPINNING, WAITING, write_modules
from tests.support.live import LIVESYNTH, free_port, read_until, running

pytestmark = pytest.mark.realtime
# `witness` starts the runaway from the conductor's thread, and later tells that this thread still runs.
PATCH = """
@instr
def mark(note=1):
    return oscili(0.2, 440)

def run_away():
{code}

tempo(480)
play("beat", mark, "x*4", dur=0.03)

@live_loop(times=1)
def witness():
    yield 12
    run_away()
    yield 44
    print("still playing", flush=True)
    yield 1000
"""
KINDS = ["one line", "in a module", "in a library", "catches Exception", "catches all", "a pattern's generator"]


@pytest.mark.parametrize("kind", [*KINDS, "sleeps"])
def test_the_music_goes_on_and_sigterm_ends_it(kind, tmp_path):
    write_modules(tmp_path)
    code = "\n".join(f"    {line}" for line in SPINNING.get(kind, WAITING).splitlines())
    (tmp_path / "set.py").write_text(PATCH.format(code=code))
    command = [*LIVESYNTH, "set.py", "--no-repl", "--device", "null", "--port", str(free_port()), "--record", "x.wav"]
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    with running(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}) as process:
        said = read_until(process, "still playing")
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
    assert said.count("it failed") == 1
    assert "one step" in said
    audio, sr = soundfile.read(tmp_path / "x.wav")
    assert np.abs(audio[-sr // 2 :]).max() > 0.1
