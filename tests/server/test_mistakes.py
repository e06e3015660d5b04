"""What a newcomer types, and what they are told."""

import pytest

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
