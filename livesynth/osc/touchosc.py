"""A TouchOSC layout with a page for each instrument."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from livesynth.controllers.surface import position
from livesynth.errors import LivesynthError
from livesynth.instrument.instrument import Instrument
from livesynth.server.server import Server

if TYPE_CHECKING:
    from py2tosc import Control

_WIDTH, _HEIGHT, _TABS, _GAP, _CAPTION, _KEYS_HEIGHT = 1024, 768, 48, 12, 32, 240
_FADERS_A_ROW = 8
_LOWEST_KEY, _WHITE_KEYS = 48, 15
_BLACK = (1, 3, 6, 8, 10)
_COLOURS = ("#f4a261", "#2ec4b6", "#e76f81", "#8ab4f8", "#b8d96b", "#c79bf2")
Box = tuple[float, float, float, float]


def _frame(box: Box) -> tuple[int, ...]:
    return tuple(map(round, box))


def _caption(text: str, box: Box) -> Control:
    import py2tosc

    label = py2tosc.label(name=f"{text} label", frame=_frame(box), text_size=18, background=False, outline=False)
    label.values = [py2tosc.Value(key="text", default=text), py2tosc.Value(key="touch", default=False)]
    label.messages = []
    return label


def _faders(instrument: Instrument, height: float, colour: str) -> list[Control]:
    import py2tosc

    knobs = [name for name, control in instrument.controls.items() if control.knob]
    rows = max(math.ceil(len(knobs) / _FADERS_A_ROW), 1)
    columns = max(math.ceil(len(knobs) / rows), 1)
    width, height = min((_WIDTH - _GAP) / columns, 200), height / rows
    made = []
    for index, name in enumerate(knobs):
        x = (_WIDTH + _GAP - width * columns) / 2 + index % columns * width
        y, caption = _GAP + index // columns * height, min(_CAPTION, height / 3)
        box = x, y + caption, width - _GAP, height - caption - _GAP
        fader = py2tosc.fader(name=name, frame=_frame(box), color=colour)
        fader.values[0].default = position(instrument, name)
        fader.messages = [py2tosc.ui.osc(f"/{instrument.name}/{name}")]
        made += [fader, _caption(name, (x, y, width - _GAP, caption))]
    return made


def _key(instrument: Instrument, note: int, box: Box, colour: str) -> Control:
    import py2tosc

    button = py2tosc.button(name=f"key {note}", frame=_frame(box), color=colour)
    number = py2tosc.Partial(type="CONSTANT", conversion="INTEGER", value=str(note))
    pressed = py2tosc.Partial(type="VALUE", conversion="FLOAT", value="x")
    button.messages = [py2tosc.ui.osc(f"/{instrument.name}/note", args=[number, pressed], receive=False)]
    return button


def _keys(instrument: Instrument, top: float, colour: str) -> list[Control]:
    """Black keys have a row of their own, so that no touch lands on two."""
    if not {"freq", "note"} & instrument.controls.keys():
        box: Box = _WIDTH / 4, top, _WIDTH / 2, _KEYS_HEIGHT - _GAP
        return [_key(instrument, 60, box, colour), _caption("play", box)]
    width, height = (_WIDTH - 2 * _GAP) / _WHITE_KEYS, (_KEYS_HEIGHT - _GAP) / 2
    made, whites = [], 0
    for note in range(_LOWEST_KEY, _LOWEST_KEY + 25):
        black = note % 12 in _BLACK
        box = _GAP + (whites - black / 2) * width, top + (not black) * height, width - 4, height - 4
        made.append(_key(instrument, note, box, colour if black else "#ffffff"))
        made += [] if note % 12 else [_caption(f"c{note // 12 - 1}", box)]
        whites += not black
    return made


def _page(instrument: Instrument, colour: str) -> Control:
    import py2tosc

    height = _HEIGHT - _TABS
    keys = _keys(instrument, height - _KEYS_HEIGHT, colour) if instrument.definition.bus is None else []
    return py2tosc.group(
        name=instrument.name,
        frame=(0, _TABS, _WIDTH, height),
        children=[*_faders(instrument, height - _GAP - _KEYS_HEIGHT * bool(keys), colour), *keys],
        tab_label=instrument.name,
        tab_color_on=py2tosc.to_color("#555555"),
        tab_color_off=py2tosc.to_color("#222222"),
        text_color_on=py2tosc.to_color(colour),
        text_color_off=py2tosc.to_color("#bbbbbb"),
    )


def export_touchosc(server: Server, path: str | Path) -> None:
    import py2tosc

    shown = [
        each
        for each in server.instruments.values()
        if each.definition.bus is None or any(control.knob for control in each.controls.values())
    ]
    if not shown:
        raise LivesynthError("the patch has no instrument to make a page for")
    pages = [_page(each, _COLOURS[index % len(_COLOURS)]) for index, each in enumerate(shown)]
    whole = 0, 0, _WIDTH, _HEIGHT
    pager = py2tosc.pager(
        name="pager", frame=whole, children=pages, tabbar_size=_TABS, text_size_on=18, text_size_off=18
    )
    pager.messages = []
    py2tosc.Document(root=py2tosc.group(name="livesynth", frame=whole, children=[pager])).save(path)
