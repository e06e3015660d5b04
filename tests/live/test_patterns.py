"""Patterns against the wall clock."""

import ctypes
import time

import numpy as np
import pytest

from livesynth import Server
from tests.patterns.marks import MARK, marks
from tests.support.live import wait_until

pytestmark = pytest.mark.realtime
SR, TEMPO = 48000, 200
BAR = 4 * 60 * SR // TEMPO


@pytest.fixture
def stage():
    with Server.live("null", sr=SR, raw=True) as server:
        server.eval(f"{MARK}tempo({TEMPO})")
        yield server


def stall(seconds):
    """Unlike time.sleep, this keeps the interpreter lock."""
    ctypes.PyDLL(None).usleep(int(seconds * 1e6))


def heard(server):
    return marks(server.engine.played(0, server.now))


def test_32_patterns_play_as_offline_through_a_compile_and_stalls(stage):
    code = 'for n in range(32): play(f"p{n}", mark, f"x({n % 7 + 3},{n % 5 + 11},{n})", note=n + 1)'
    stage.eval(f"def _(): pass\n{code}")
    first = wait_until(lambda: heard(stage))[0][0]
    stall(0.5)
    stage.eval("@instr\ndef heavy(): return sum(tone(oscili(.01, 99 * n), 50 * n) for n in range(50))")
    time.sleep(0.2)
    stall(0.5)
    wait_until(lambda: stage.now > first + 3 * BAR)
    with Server.offline(sr=SR, raw=True) as offline:
        offline.eval(f"{MARK}tempo({TEMPO})\n{code}")
        expected = marks(offline.render(3 * BAR / SR - 0.01))
    played = [(sample - first, note) for sample, note in heard(stage)][: len(expected)]
    assert len(expected) > 150
    # The tempo was set between two samples' worth of a bar, so a time may round the other way.
    assert np.abs(np.subtract(played, expected)).max(axis=0) == pytest.approx([0, 0], abs=1)


def test_a_stop_and_an_edit_take_back_what_is_queued(stage):
    stage.eval('play("a", mark, note="1*16"); play("b", mark, note="10*16")')
    first = wait_until(lambda: heard(stage))[0][0]
    wait_until(lambda: stage.now > first + BAR / 2)
    stage.eval('stop("a"); play("b", mark, note="100*16")')
    changed = stage.now
    stall(0.8)
    wait_until(lambda: stage.now > changed + 1.5 * BAR)
    played = heard(stage)
    assert set(np.diff([sample for sample, _ in played])) == {BAR // 16}
    assert max(sample for sample, note in played if note == 11) < changed + 0.1 * SR
    assert [note == 100 for _, note in played] == [place >= 16 for place in range(len(played))]


def test_after_a_long_stall_a_pattern_and_a_loop_rejoin_the_grid(stage):
    stage.eval('play("a", mark, note="1*16")\n@live_loop\ndef b():\n    mark(note=10)\n    yield 0.25')
    wait_until(lambda: heard(stage))
    stage.on_message = (said := []).append
    stall(2)
    awake = stage.now
    wait_until(lambda: stage.now > awake + BAR)
    samples, notes = zip(*heard(stage), strict=True)
    gaps = np.diff(samples)
    assert not np.any(gaps % (BAR // 16))
    assert np.count_nonzero(gaps > BAR // 16) == 1
    assert max(notes) == notes[-1] == 11
    assert said == ["Python was held up too long, so the patterns left out some notes"]


def test_a_tempo_fader_under_many_patterns_loses_no_note(stage):
    stage.eval('def _(): pass\nfor n in range(48): play(f"p{n}", mark, note="[0.5,0.5]*8")')
    wait_until(lambda: heard(stage))
    for move in range(400):
        # Smoothly, as a hand does: a jump that a stall makes late shifts the step that has played meanwhile.
        stage.sequencer.set_tempo(TEMPO + move / 40)
        time.sleep(0.005)
    played = heard(stage)
    assert {note for _, note in played} == {48}
    assert np.diff([sample for sample, _ in played]).max() <= BAR / 8 + 1
    assert played[-1][0] > stage.now - BAR / 4
