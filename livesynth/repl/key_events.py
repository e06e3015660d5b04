"""Key presses from what a terminal sends, and releases too where it speaks kitty's keyboard protocol."""

import re
from collections.abc import Iterator
from enum import IntEnum

# Ask for every key as an escape code with its kind of event, then ask what was granted.
ASK_FOR_RELEASES, RESTORE = "\x1b[>11u\x1b[?u\x1b[?1004h", "\x1b[?1004l\x1b[<u"
_REPORTS_EVENTS = 2
_CONTROL = 4
_SEQUENCE = re.compile(r"\x1b(?:\[(\??)([\d;:]{0,40})([@-~])|O([A-Z]))")
_UNFINISHED = re.compile(r"\x1b(\[\??[\d;:]{0,40}|O)?")
_NAMED = {9: "tab", 13: "enter", 10: "enter", 27: "escape", 3: "escape", 4: "escape"}
_FINALS = {"A": "up", "B": "down", "C": "right", "D": "left", "Q": "f2", "O": "unfocused"}
_NUMBERED = {12: "f2", 19: "f8", 20: "f9"}


class Motion(IntEnum):
    PRESS = 1
    REPEAT = 2
    RELEASE = 3


def _named(code: int) -> str:
    return _NAMED.get(code) or (chr(code).lower() if code < 128 else "")


class KeyDecoder:
    def __init__(self) -> None:
        self.has_releases = False
        self._pending = ""

    def feed(self, text: str, more_follows: bool) -> Iterator[tuple[str, Motion]]:
        self._pending += text
        while self._pending:
            if match := _SEQUENCE.match(self._pending):
                self._pending = self._pending[match.end() :]
                yield from self._sequence(match[1], match[2] or "", match[3] or match[4])
            elif _UNFINISHED.fullmatch(self._pending) and (more_follows or len(self._pending) > 1):
                return
            else:
                first, self._pending = self._pending[0], self._pending[1:]
                yield _named(ord(first)), Motion.PRESS

    def _sequence(self, is_reply: str, numbers: str, final: str) -> Iterator[tuple[str, Motion]]:
        key, modifiers, *_ = ([int(each or 0) for each in f"{field}:".split(":")] for field in f"{numbers};".split(";"))
        if is_reply:
            self.has_releases |= final == "u" and bool(key[0] & _REPORTS_EVENTS)
            return
        motion = Motion(modifiers[1]) if modifiers[1] in (2, 3) else Motion.PRESS
        if final == "u":
            with_control = max(modifiers[0] - 1, 0) & _CONTROL and motion is Motion.PRESS
            yield _named(key[0] & 31 if with_control else key[0]), motion
        else:
            yield _NUMBERED.get(key[0], "") if final == "~" else _FINALS.get(final, ""), motion
