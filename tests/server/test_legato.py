"""One voice that slides from note to note."""

import numpy as np
import pytest

from livesynth import PatchError

LEAD = "@instr(voices=1{})\ndef lead(freq=100): return freq / 1000, linsegr(0, 1, 1, .01, 0)\n"


@pytest.mark.parametrize(("mark", "note"), [(", glide=.1", ""), ("", ", glide=.1"), (", glide=3", ", glide=.1")])
def test_a_note_over_a_held_one_slides_evenly_in_pitch_and_keeps_the_envelope(server, mark, note):
    server.eval(LEAD.format(mark) + f"lead(freq=100, dur=.3); lead(freq=400, at=.2, dur=.4{note})")
    pitch, envelope = server.render(0.7).T
    assert pitch[[0, 8700, 11025, 13300, 26400]] == pytest.approx([0.1, 0.1, 0.2, 0.4, 0.4], rel=0.02)
    assert (np.diff(envelope[:26400]) > 0).all()
    assert not pitch[27000:].any()
    assert not server.voices


def test_a_note_after_a_rest_starts_afresh_on_its_own_pitch(server):
    server.eval(LEAD.format(", glide=.1") + "lead(freq=100, dur=.1); lead(freq=400, at=.2)")
    pitch, envelope = server.render(0.3).T
    assert (pitch[8820:] == 0.4).all()
    assert envelope[8820] == 0


def test_the_end_of_the_earlier_note_does_not_end_the_later(server):
    server.eval(LEAD.format(", glide=0") + "first = lead(freq=100)")
    server.render(0.1)
    server.eval("second = lead(freq=200); first.release()")
    assert server.render(0.1)[-1, 0] == 0.2
    server.eval("second.release()")
    assert server.render(0.1)[-1, 0] == 0


def test_a_patterns_touching_notes_are_one_line(server):
    server.eval(LEAD.format(", glide=.01") + "tempo(133); play('line', lead, freq='100 200 300 400 500 600 700')")
    envelope = server.render(8)[:, 1]
    assert (np.diff(envelope) >= 0).all()


def test_without_glide_each_note_starts_afresh(server):
    server.eval(LEAD.format("") + "lead(freq=100); lead(freq=400, at=.2)")
    assert server.render(0.3)[-1, 1] == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize("code", ["@instr(glide=1)\ndef it(): return 0", "@instr\ndef it(): return 0\nit(glide=1)"])
def test_glide_needs_one_voice(server, code):
    with pytest.raises(PatchError, match="voices=1"):
        server.eval(code)


@pytest.mark.parametrize("second", ["linseg(1, dur, 0)", "at_start(freq) / 1000"])
def test_a_voice_that_fixes_its_length_or_pitch_starts_afresh_and_still_slides(server, second):
    used = "freq / 1000" if "dur" in second else "0"
    server.eval(f"@instr(voices=1, glide=.1)\ndef lead(freq=100, dur=.3): return {used}, {second}")
    server.eval("lead(freq=100); lead(freq=400, at=.2)")
    pitch, other = server.render(0.5).T
    if "dur" in second:
        assert pitch[[8700, 11025, 13300]] == pytest.approx([0.1, 0.2, 0.4], rel=0.02)
    assert other[13230] == pytest.approx(2 / 3 if "dur" in second else 0.4, abs=0.001)


def test_what_the_next_note_does_not_give_slides_back_and_follows_its_knob_again(server):
    server.eval("@instr(voices=1, glide=.1)\ndef lead(freq=100, amp=.1): return freq / 1000, amp")
    server.eval("lead(freq=400, amp=.5); lead(at=.2); lead.set(amp=.3, at=.4)")
    pitch, amp = server.render(0.5).T
    assert pitch[[8700, 11025, 13300]] == pytest.approx([0.4, 0.2, 0.1], rel=0.02)
    assert np.abs(np.diff(amp[:17000])).max() < 0.02
    assert (amp[17000], amp[-1]) == (0.1, 0.3)


def test_spawned_notes_slide_too(server):
    server.eval(LEAD.format(", glide=.1"))
    server.eval("@instr\ndef two():\n    spawn(lead, freq=100)\n    spawn(lead, freq=400, at=.2)\ntwo()")
    pitch, envelope = server.render(0.4).T
    assert pitch[[8700, 11025, 13300]] == pytest.approx([0.1, 0.2, 0.4], rel=0.02)
    assert (np.diff(envelope) > 0).all()
