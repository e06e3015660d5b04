"""A step that never ends is stopped, and the other parts play on."""

import faulthandler
import sys

import pytest

from livesynth.patterns import watchdog
from tests.patterns.marks import MARK, marks
from tests.patterns.runaways import MODULE, SPINNING, WAITING, loop, write_modules

BEATS = [(beat * 22050, 5) for beat in range(12)]


@pytest.fixture
def band(server, tmp_path, monkeypatch):
    write_modules(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(watchdog, "MAX_STEP_SECONDS", 0.1)
    server.eval(f'{MARK}play("beat", mark, note="5*4")')
    server.said.clear()
    # A hang must fail the run, not stall it.
    faulthandler.dump_traceback_later(300, exit=True, file=sys.__stderr__)
    yield server
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("kind", SPINNING)
def test_a_step_that_spins_is_reported_once(band, kind):
    tracer = sys.gettrace()
    band.eval(SPINNING[kind])
    assert marks(band.render(5.9)) == BEATS
    (said,) = band.said
    assert said.startswith("it failed")
    assert "one step took more than 0.1 s: is a yield missing?" in said
    assert sys.gettrace() is tracer


def test_a_step_that_sleeps_for_ever_is_stopped(band, monkeypatch):
    monkeypatch.setattr(watchdog, "MAX_WAIT_SECONDS", 0.3)
    band.eval(WAITING)
    assert marks(band.render(5.9)) == BEATS
    (said,) = band.said
    assert "one step waited more than 0.3 s" in said


@pytest.mark.parametrize(
    ("kind", "line"), [("one line", "while True: pass"), ("catches all", "while True: pass"), ("in a library", "heapq")]
)
def test_the_message_shows_the_users_line(band, kind, line):
    band.eval(SPINNING[kind])
    band.render(0.1)
    assert line in band.said[0].splitlines()[-1]


def test_a_stopped_step_leaves_its_with_and_finally_blocks(band):
    before = f"import threading\nlock, done = threading.Lock(), []\n{MODULE}"
    band.eval(loop("try:", "    with lock: spin()", "finally: done.append(1)", before=before))
    band.render(0.1)
    assert band.eval("lock.locked(), done") == (False, [1])


def test_a_loop_plays_again_once_it_no_longer_spins(band):
    band.eval(loop("while stuck: pass", "mark(note=2)", before="stuck = True"))
    band.render(1)
    band.eval("stuck = False")
    assert [note for _, note in marks(band.render(2.9))] == [5, 5, 7, 7, 7, 7]


def test_a_loop_that_spins_again_gets_less_time_until_it_is_typed_anew(band):
    code = loop("began = time.thread_time()", "while time.thread_time() < began + need: pass", "mark(note=2)")
    band.eval(f"import time\nneed = 1e9\n{code}")
    band.render(1.9)
    band.eval("need = 0.09")
    assert {note for _, note in marks(band.render(2))} == {5}
    band.eval(f"need = 0.05\n{code}")
    assert {note for _, note in marks(band.render(2))} == {7}


def test_a_slow_import_of_a_library_is_not_cut_short(band, tmp_path, monkeypatch):
    library = tmp_path / "slow_library.py"
    library.write_text("import time\nend = time.thread_time() + 0.3\nwhile time.thread_time() < end: pass\nNOTE = 2\n")
    monkeypatch.setattr(watchdog, "is_users_file", lambda name: name.startswith("<input"))
    band.eval(loop("import slow_library", "mark(note=slow_library.NOTE)"))
    assert marks(band.render(0.1)) == [(0, 7)]
    assert not band.said
