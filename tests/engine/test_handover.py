"""An edit, or a pool that grows, leaves the audio thread little to do however long the delay lines are."""

import numpy as np
import pytest

from livesynth import Server
from livesynth.mixer import track
from tests.support.render import sharpest_bend

BLOCK = 32 / 44100
GATED = """
from livesynth.graph import when
def gated(sig, time):
    with when(sig < 9):
        return delay(sig, time)
"""


def define(gain=1, line="delay", time=0.3):
    return f"@instr\ndef it(freq=100, amp=.01): return {line}(oscili(amp, freq), {time}) * {gain}\n"


def notes(count, first=0, more=""):
    return f"for n in range({first}, {first + count}): it(freq=100 + n{more})\n"


def pools_after(server, edits):
    pools = []
    for code in edits:
        server.eval(code)
        pools += [each for each in server.mixer.lent.values() if hasattr(each, "homes") and each not in pools]
    return pools


def across(before, edits, line="delay", time=0.3):
    """The sound after the edits, and the most that one of them had the audio thread copy."""
    with Server.offline(raw=True) as server:
        server.eval(GATED + define(1, line, time) + before)
        server.render(1024 * BLOCK)
        pools = pools_after(server, edits)
        return server.render(0.7)[:, 0], max((each.record.copied for each in pools), default=0)


@pytest.mark.parametrize("line", ["delay", "gated"])
@pytest.mark.parametrize(
    ("before", "gains", "more"),
    [
        (notes(8), [2], ""),
        (notes(8), [2], notes(20, more=", amp=0")),
        (notes(8), [3, 2], ""),
        (notes(24, more=", dur=.1") + notes(8, 24), [2], ""),
    ],
    ids=["edit", "edit, then growth", "two edits", "into a smaller pool"],
)
def test_lines_come_over_whole_without_the_audio_thread(line, before, gains, more):
    untouched, _ = across(before, [], line)
    audio, copied = across(before, [*(define(gain, line) for gain in gains), more], line)
    assert copied == 0
    assert np.allclose(audio[900:], 2 * untouched[900:], rtol=0, atol=1e-12)


def test_a_line_made_longer_as_its_pool_grows_has_no_step():
    audio, copied = across(notes(1), [define(time=0.6), notes(3, more=", amp=0")])
    assert copied <= 882
    assert sharpest_bend(audio) < 3e-5


@pytest.mark.parametrize(
    ("line", "voices", "most"), [("delay", 32, 32 * 96), ("gated", 32, 1 << 18), ("gated", 2, 1 << 15)]
)
def test_what_plays_while_an_edit_is_on_its_way_is_all_that_is_left(server, monkeypatch, line, voices, most):
    untouched, _ = across(notes(voices), [], line)
    server.eval(GATED + define(1, line) + notes(voices))
    server.render(1024 * BLOCK)
    push = server.engine.push
    monkeypatch.setattr(
        server.engine, "push", lambda commands: server.engine.render(np.zeros((96, 2))) or push(commands)
    )
    server.eval(define(2, line))
    monkeypatch.undo()
    audio = server.render(0.5)[:, 0]
    assert server.instruments["it"].track.pool.record.copied == most
    exact = np.allclose(audio[900:], 2 * untouched[996 : len(audio) + 96], rtol=0, atol=1e-12)
    assert exact == (most < 1 << 18)


def test_an_edit_that_changes_nothing_makes_no_pool(server, monkeypatch):
    server.eval(define() + notes(4))
    server.render(0.01)
    monkeypatch.setattr(track, "Pool", None)
    server.eval(define())
    assert len(server.voices) == 4
    assert not server.said


@pytest.mark.parametrize(("load", "fading"), [(0.3, 100), (0.5, 48), (0.7, 12), (0.95, 8)])
def test_near_the_deadline_only_some_voices_crossfade(server, load, fading):
    level = "@instr\ndef it(): return line({0}, 1, {0})\n"
    server.eval(level.format(1) + "for _ in range(100): it()")
    server.render(BLOCK)
    server.engine.core.load = load
    server.eval(level.format(0))
    left = server.render(0.03)[:, 0]
    assert left[0] == pytest.approx(fading, abs=1.1)
    assert np.allclose(left[:882], left[0] * np.arange(881, -1, -1) / 881)
    assert not left[882:].any()
    assert len(server.voices) == 100


def test_instruments_that_are_edited_together_share_the_time_to_spare(server):
    levels = "".join(f"@instr\ndef {name}(): return line({{0}}, 1, {{0}}) - 2\n" for name in "ab")
    server.eval(levels.format(3) + "for _ in range(50): a(), b()")
    server.render(BLOCK)
    server.engine.core.load = 0.5
    server.eval(levels.format(2))
    assert server.render(BLOCK)[0, 0] == pytest.approx(49, abs=1.1)
