"""A set as a list of facts, such as the tempo or one pattern, and the statement that gave each.

`save` compares what a file gave with what stands now, to keep the file's own text where that is still true.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from livesynth.errors import PatchError

# The kind, then which one: ("tempo",), ("pattern", "bass"), ("knob", "pad", "cutoff").
Key = tuple[Hashable, ...]
# Writes a value as Python source.
Expression = Callable[[Any], str]

Given = list[tuple[Key, Any]]

# Kinds that say something about a statement, and nothing about the set: the files that it loads, the folders that it
# adds, the facts that it asks for, what it leaves to chance, how its file left things, and what it gives to nodes.
ABOUT_STATEMENTS = ("file", "folder", "reads", "chance", "imprint", "settled", "overtaken", "argument")
# What storing or recalling a scene reads.
WHOLE_SET: Key = ("set",)
# Names that a saved patch makes up for itself.
SPARE_NAME = re.compile(r"_saved_\d+")
# Declared by a statement that draws a random number, and so may give something else when it runs again.
CHANCE: Key = ("chance",)
# The value of a name that has none.
DELETED: Any = object()
_given: ContextVar[Given | None] = ContextVar("given", default=None)


class Fact(NamedTuple):
    """`source` writes the statement that makes it so. `brings` are other facts which that statement gives.

    With a `refusal`, the statement would not load, and that says why. `remove` takes the fact away.
    """

    value: Any
    source: Callable[[Expression], str]
    brings: tuple[tuple[Key, Any], ...] = ()
    refusal: str | None = None
    remove: Callable[[], object] | None = None


class Changing:
    """The value of a fact that later lines of the same file may change in place, as they do a drone's nodes."""

    def now(self) -> "Changing":
        raise NotImplementedError


@dataclass(frozen=True)
class Word:
    """A word of the language, which is written in full if the user has given its name to something else."""

    name: str

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Place:
    """A file or folder, which is written relative to the saved patch if it lies in the same folder or below."""

    path: Path


@dataclass(frozen=True)
class Gone:
    """Stands in a saved pattern for an instrument that was deleted, or for the values of a control that was."""

    value: Any

    def __call__(self, *_positional: Any, **_controls: Any) -> NoReturn:
        raise PatchError(f"{self.value} was deleted")

    def __repr__(self) -> str:
        return f"gone({self.value!r})"


def call_source(word: str, arguments: tuple[Any, ...], expression: Expression) -> str:
    return f"{expression(Word(word))}({', '.join(map(expression, arguments))})"


def declare(key: Key, value: Any) -> None:
    """Note that the running statement gives a fact, even if it was so already. None takes the fact away."""
    if (facts := _given.get()) is not None:
        facts.append((key, value))


@contextmanager
def collecting(facts: Given) -> Iterator[Given]:
    token = _given.set(facts)
    try:
        yield facts
    finally:
        _given.reset(token)
