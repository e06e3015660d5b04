"""A list of notes at the prompt."""

import pytest

from livesynth import PatchError, Server
from tests.patterns.marks import MARK


def test_a_list_of_notes_is_a_chord_that_moves_and_ends_together(server):
    server.eval(MARK + 'held = gate(note=["a3", "a4", 81])')
    assert server.render(0.01)[-1, 0] == pytest.approx(0.22 + 0.44 + 0.88)
    server.eval("held.set(freq=100); held[0].release()")
    assert server.render(0.01)[-1, 0] == pytest.approx(0.2)
    server.eval("held.release()")
    assert server.render(0.01)[-1, 0] == 0


@pytest.mark.parametrize("notes", ['["a3", "h9"]', "[]", "[[60]]", "[60] * 65"])
def test_a_wrong_chord_plays_none_of_its_notes(server, notes):
    server.eval(MARK)
    with pytest.raises(PatchError, match="note"):
        server.eval(f"gate(note={notes})")
    assert not server.render(0.01).any()


def test_a_set_with_a_named_chord_saves_and_loads(server, tmp_path):
    server.eval(MARK + f'held = gate(note=["a3", "a4"]); save({str(tmp_path / "set.py")!r})')
    with Server.offline() as other:
        other.load(tmp_path / "set.py")
        assert "gate" in other.instruments
