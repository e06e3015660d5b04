import pytest
from hypothesis import given
from hypothesis import strategies as st

from livesynth.repl.key_events import KeyDecoder, Motion
from livesynth.repl.keyboard import Keyboard
from livesynth.repl.keyboard_screen import picture
from tests.patterns.marks import marks

GRANTED = "\x1b[?11u"


def down(key):
    return f"\x1b[{ord(key)}u"


def up(key):
    return f"\x1b[{ord(key)};1:3u"


@pytest.fixture
def keys(server):
    server.eval("""
        @instr
        def mark(note=1, amp=1, cutoff=knob(100, 100, 1600, "exp")):
            first = state(1.0)
            first.update(0)
            return first * note * amp / 1000
    """)
    decoder, ran = KeyDecoder(), []
    keyboard = Keyboard(server, lambda code: (ran.append(code), server.eval(code)))

    def press(text):
        for key, motion in decoder.feed(text, more_follows=False):
            keyboard.handle(key, motion, decoder.has_releases)

    keyboard.press, keyboard.ran = press, ran
    return keyboard


def test_without_release_events_notes_are_timed_and_auto_repeat_is_ignored(server, keys):
    keys.press("zzzQ")
    assert [(voice.values["note"], voice.held) for voice in server.voices] == [(48, False), (60, False)]
    server.render(0.26)
    assert not server.voices


def test_with_release_events_a_note_lasts_while_its_key_is_down(server, keys):
    keys.press(GRANTED + down("z") + down("c") + "\x1b[122;1:2u")
    server.render(2)
    keys.press(up("z"))
    server.render(0.01)
    assert [voice.values["note"] for voice in server.voices] == [52]
    keys.press("\x1b[O")
    server.render(0.01)
    assert not server.voices


def test_octave_velocity_scale_and_knob_are_applied_and_shown(server, keys):
    keys.press("=[[[[[//.." + "\x1b[C" * 10 + "b")
    assert server.voices[0].values == {"note": 67, "amp": 0.5}
    keys.press("g")
    assert server.voices[1].values["note"] == 65
    shown = "".join(text for _, text in picture(keys, False))
    assert "mark   c4 to c6   velocity 0.5   scale d minor   timed notes" in shown
    assert "<cutoff=200>" in shown


def test_a_phrase_is_caught_on_the_grid_where_it_was_played(server, keys):
    keys.press(GRANTED + down("m") + up("m"))
    for seconds, text in [
        (4.52, down("z") + down("c")),
        (0.24, up("z") + up("c") + "["),
        (0.21, down("b")),
        (0.1, up("b")),
        (1.7, down("n")),
        (0.1, up("n") + "\r"),
    ]:
        server.render(seconds)
        keys.press(text)
    notes, levels = "[~@4 [c3,e3]@2 ~@2 g3 ~@13 a3 ~@9]/2", "[~@4 1@2 ~@2 0.9 ~@13 0.9 ~@9]/2"
    assert keys.ran == [f'play("mark1", mark, note="{notes}", amp="{levels}")']
    played = marks(server.render(5), round(6.87 * 44100))
    assert [(round(sample / 44100, 3), note) for sample, note in played] == [(8.5, 100), (9, 49.5), (10.75, 51.3)]


@given(st.lists(st.sampled_from([*"\x1b[?;:u~OAz1é", "97", "\x1b[", "99999999999"]), max_size=30))
def test_any_input_decodes(pieces):
    decoder = KeyDecoder()
    for piece in pieces:
        assert all(isinstance(motion, Motion) for _, motion in decoder.feed(piece, more_follows=True))
    assert list(decoder.feed("\0z", more_follows=False))[-1] == ("z", Motion.PRESS)
