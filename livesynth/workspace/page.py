"""The text of a patch as it is being written, and what a server would hold after loading it this far."""

import functools
import io
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from livesynth.usercode.captures import is_same
from livesynth.usercode.facts import DELETED, Key
from livesynth.usercode.origins import Remark


def commented(text: str) -> str:
    return "\n".join(f"# {line}" if line.strip() else "" for line in text.split("\n"))


@functools.lru_cache(maxsize=4096)
def comments_in(text: str) -> list[str]:
    found: list[str] = []
    if "#" not in text:
        return found
    with suppress(tokenize.TokenError, SyntaxError):
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT:
                found.append(token.string)
    return found


class Page:
    """`outdated` names hold an object that has been changed in place since the file made it.

    `remarks` are comments that are still to be placed, by the fact that they go with.
    """

    def __init__(self, language: dict[str, Any]) -> None:
        self.lines: list[str] = []
        self.names = dict(language)
        self.facts: dict[Key, Any] = {}
        self.outdated: set[str] = set()
        self.remarks: dict[Key, Remark] = {}
        self._holders = {id(value): name for name, value in language.items()}
        self._after_block = False
        # Set while a statement takes the place of one of the user's, under its comments.
        self.joins_next = False

    @property
    def text(self) -> str:
        return "\n".join(self.lines).strip("\n") + "\n"

    def holds(self, name: str, value: Any) -> bool:
        return name not in self.outdated and is_same(self.names.get(name, DELETED), value)

    def name_of(self, value: Any) -> str | None:
        name = self._holders.get(id(value))
        return name if name is not None and self.holds(name, value) else None

    def bound(self, name: str, value: Any) -> None:
        self.outdated.discard(name)
        if isinstance(value, type | ModuleType) and self.names.get(name) is not value:
            self.facts = {key: each for key, each in self.facts.items() if key[:2] != ("attribute", name)}
        if value is DELETED:
            self.names.pop(name, None)
        else:
            self.names[name] = value
            self._holders[id(value)] = self.name_of(value) or name

    def write(self, text: str, *keys: Key) -> None:
        """A statement, with the comments that go with its facts. Blank lines set a block apart."""
        above: list[str] = []
        for remark in [self.remarks.pop(key) for key in keys if key in self.remarks]:
            inner = [each for each in dict.fromkeys(comments_in("\n".join(remark.lines))) if each not in text]
            if len(inner) == 1 and "\n" not in text:
                text = f"{text}  {inner.pop()}"
            above += [*filter(str.strip, remark.above), *inner]
        is_block = "\n" in text
        if (is_block or self._after_block) and self.lines and self.lines[-1].strip() and not self.joins_next:
            self.lines += ["", ""]
        self.lines += [*above, text]
        self._after_block, self.joins_next = is_block, False

    def copy_lines(self, lines: list[str]) -> None:
        """The user's own, with their own spacing."""
        if lines and self._after_block and lines[0].strip():
            self.lines += ["", ""]
        self.lines += lines
        self._after_block &= not lines

    def add_once(self, comments: str) -> None:
        if comments.strip() and comments.strip() not in self.text:
            self.write(comments.strip())

    @contextmanager
    def attempt(self, undo_always: bool = False) -> Iterator[int]:
        """After an error all is as it was. Gives the number of lines so far."""
        count = len(self.lines)
        state = dict(self.names), dict(self.facts), set(self.outdated), dict(self.remarks), self._after_block
        has_failed = True
        try:
            yield count
            has_failed = False
        finally:
            if has_failed or undo_always:
                del self.lines[count:]
                self.names, self.facts, self.outdated, self.remarks, self._after_block = state
