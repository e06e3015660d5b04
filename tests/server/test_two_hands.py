"""Another thread acts while a file is halfway through loading."""

import threading
from contextlib import suppress

import pytest

from livesynth.engine.layout import Schedule

DC = "@instr\ndef dc(level=1, gain=1): return level * gain\n"


@pytest.fixture
def load(server, tmp_path):
    """`meanwhile` runs in another thread after the text, and then the load ends, well or not."""

    def run(text, meanwhile=lambda: None, fails=False):
        def pause():
            (thread := threading.Thread(target=meanwhile)).start()
            thread.join()

        server.sources.namespace["pause"] = pause
        (tmp_path / "set.py").write_text(f"{text}\npause()\n" + "typo" * fails)
        with suppress(NameError):
            server.load(tmp_path / "set.py")
        return server.render(0.1)[-1, 0]

    return run


def test_the_engine_never_hears_of_an_instrument_whose_load_fails(server, load):
    server.eval("@instr\ndef old(): return 1\nold.delete()")
    load(DC, server.service, fails=True)
    assert Schedule.from_address(server.engine.core.schedule).entry_count == 0


def test_a_load_that_fails_neither_stops_a_voice_nor_makes_it_an_effect(server, load):
    load(f"{DC}dc()")
    for text in ("dc.delete()", "@effect(master)\ndef dc(left, right): return left, right"):
        server.eval("@instr\ndef old(): return 1\nold.delete()")
        assert load(text, server.service, fails=True) == 1


def test_a_knob_that_moved_during_a_failed_load_stays(server, load):
    load(f"{DC}dc()")
    assert load(f"{DC}dc.set(level=5)", lambda: server.instruments["dc"].set(gain=3), fails=True) == 3
    assert server.instruments["dc"].values == {"level": 1, "gain": 3}


@pytest.mark.parametrize(("fails", "playing"), [(True, []), (False, ["b"])])
def test_after_a_hush_during_a_load_the_patterns_listed_are_those_that_play(server, load, fails, playing):
    server.eval(f'{DC}play("a", dc)')
    load('play("b", dc, level=10)', server.hush, fails)
    assert (list(server.sequencer.performers), server.render(2.1)[-1, 0]) == (playing, 10 * len(playing))


def test_a_drone_that_a_hush_came_too_early_for_still_ends_with_its_line(server, load):
    assert load(f"{DC}dc()", server.hush) == 1
    assert load(f"{DC}dc()") == 1
    assert load(DC) == 0
