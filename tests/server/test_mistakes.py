"""What a newcomer types, and what they are told."""

import pytest

from livesynth import PatchError
from livesynth.errors import describe

IT = "@instr\ndef it(freq=200, amp=0.1): return amp * freq\n"


@pytest.mark.parametrize(
    ("code", "told"),
    [
        ("oscilli(1, 2)", "did you mean oscili?"),
        ("harp()", 'load("pluck") defines it'),
        ("tempo = 130\ntempo(120)", "`from livesynth import tempo` brings the word back"),
        ("del tempo\ntempo(120)", "`from livesynth import tempo` brings it back"),
        ('it("e5")', "goes in note='e5'"),
        ('def blip(): pass\nplay("a", blip)', "put @instr above its def"),
        ('play("a", it, notes="a1 a2")', "has no control notes"),
        ('play("a", it, "x . x .")', "~ for a rest"),
    ],
)
def test_an_error_says_what_to_do(server, code, told):
    with pytest.raises(Exception, match=r".") as caught:
        server.eval(IT + code)
    assert told in describe(caught.value)


@pytest.mark.parametrize(("rhythm", "warned"), [("36 48", True), ("a1 a2", True), ("x 2 bd 0.5", False)])
def test_pitches_given_as_a_rhythm_are_pointed_out(server, rhythm, warned):
    server.eval(f'{IT}play("a", it, "{rhythm}")')
    assert any("pitches go in note=" in each for each in server.said) == warned


def test_assigning_to_a_control_sets_it(server):
    server.eval(f"{IT}it(); it.freq = 30")
    assert (server.render(0.01)[-1, 0], server.eval("it.freq").name) == (3, "freq")


def test_assigning_to_a_notes_control_moves_it_and_a_misspelt_one_is_pointed_out(server):
    server.eval(
        "@instr\ndef it(freq=100, level=.1): return level + freq / 1e4\nv = it(); v.level += .2; it.note = 'a4'"
    )
    assert server.render(0.01)[-1, 0] == pytest.approx(0.344)
    assert not server.said
    server.eval("it.levl = 1; it.frq = 1")
    assert [each.rpartition(": ")[2] for each in server.said] == ["did you mean level?", "did you mean freq?"]


def test_arithmetic_moves_the_ends_of_a_sweep(server):
    server.eval(
        "@instr\ndef it(level=0): return level\nit(); it.level = sweep(0, .1, 1); it.level += .2; it.level *= 2"
    )
    heard = server.render(2.5)[4410:, 0]
    assert (heard.min(), heard.max()) == pytest.approx((0.4, 0.6), abs=1e-4)


@pytest.mark.parametrize(
    ("code", "advice"),
    [("@instr\ndef bad(): return oscili(1, 100) + wob", "add a control"), ("tone(it, 500)", "send it to a bus")],
)
def test_a_node_or_an_instrument_in_place_of_a_signal_gets_advice(server, code, advice):
    server.eval("wob = oscili.k(1, 1)\n@instr\ndef it(): return 0")
    with pytest.raises(PatchError, match=advice):
        server.eval(code)
