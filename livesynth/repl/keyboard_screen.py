"""Showing the keyboard in the terminal, and feeding it keys."""

from collections.abc import Callable

from prompt_toolkit import Application
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout import FormattedTextControl, HSplit, Layout, Window

from livesynth.errors import LivesynthError, describe
from livesynth.pitch import note_name
from livesynth.repl.key_events import ASK_FOR_RELEASES, RESTORE, KeyDecoder, Motion
from livesynth.repl.keyboard import ROWS, Keyboard

# Where each semitone of an octave stands, in half widths of a white key.
_PLACES = (0, 1, 2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 14)
_HINTS = (
    "Tab instrument   - = octave   [ ] velocity   / scale   . root   arrows knobs\n"
    "Enter loops what you played   Esc back"
)


def _octave(keyboard: Keyboard, row: str, black: bool) -> StyleAndTextTuples:
    line: StyleAndTextTuples = []
    column = 0
    for key, place in zip(row, _PLACES, strict=True):
        if place % 2 == black:
            colours = (
                "bg:ansiyellow ansiblack"
                if keyboard.is_lit(key)
                else "bg:ansibrightblack ansiwhite"
                if black
                else "reverse"
            )
            line += [("", " " * (2 * place - column)), (colours, f" {key} ")]
            column = 2 * place + 3
    return [*line, ("", " " * (34 - column))]


def picture(keyboard: Keyboard, has_releases: bool) -> StyleAndTextTuples:
    try:
        instrument = keyboard.instrument
    except LivesynthError as error:
        return [("", f"{error}\nEsc back")]
    scale = "off" if keyboard.scale == "chromatic" else f"{note_name(60 + keyboard.root)[:-1]} {keyboard.scale}"
    settings = f"c{keyboard.octave} to c{keyboard.octave + 2}   velocity {keyboard.velocity:g}   scale {scale}"
    text: StyleAndTextTuples = [("bold", instrument.name), ("", f"   {settings}   ")]
    text.append(("", "keys hold\n" if has_releases else "timed notes\n"))
    for black in (True, False):
        text += [*(each for row in ROWS.values() for each in _octave(keyboard, row, black)), ("", "\n")]
    for name in keyboard.knobs:
        shown = f"{name}={instrument.values[name]:.4g}"
        text.append(("bold", f"<{shown}> ") if name == keyboard.knob else ("", f" {shown}  "))
    return [*text, ("italic", f"\n{_HINTS}")]


def play(keyboard: Keyboard, status: Callable[[], str]) -> None:
    """Until Esc or F2."""
    decoder, keys, leaving = KeyDecoder(), KeyBindings(), False

    @keys.add("<any>")
    def _key(event: KeyPressEvent) -> None:
        nonlocal leaving
        for key, motion in decoder.feed(event.data, bool(event.app.key_processor.input_queue)):
            leaving |= key in ("escape", "f2") and motion is Motion.PRESS
            # Not before that key is up, or the prompt would get its release as text.
            if leaving and (motion is Motion.RELEASE or key == "unfocused" or not decoder.has_releases):
                event.app.exit()
                return
            try:
                keyboard.handle(key, motion, decoder.has_releases)
            except LivesynthError as error:
                print(describe(error))

    windows = [
        Window(
            FormattedTextControl(lambda: picture(keyboard, decoder.has_releases)),
            wrap_lines=True,
            always_hide_cursor=True,
        ),
        Window(FormattedTextControl(status), height=1, style="reverse"),
    ]
    application: Application[None] = Application(
        Layout(HSplit(windows)), key_bindings=keys, erase_when_done=True, refresh_interval=0.1, min_redraw_interval=0.03
    )
    application.ttimeoutlen = 0.05

    def tell_terminal(codes: str) -> None:
        application.output.write_raw(codes)
        application.output.flush()

    try:
        application.run(pre_run=lambda: tell_terminal(ASK_FOR_RELEASES), handle_sigint=False)
    finally:
        tell_terminal(RESTORE)
        keyboard.lift_all()
