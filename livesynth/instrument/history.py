"""Undo and redo. Each edit notes how to take it back, and one input or one load of a file is one step."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from types import FunctionType
from typing import Any

from livesynth.graph import Opcode, Table
from livesynth.graph.table import Contents
from livesynth.mixer.transaction import Transactions

MAX_STEPS = 100
_ABSENT: Any = object()


class Edit(IntEnum):
    """In the order in which a step takes them back."""

    NAME = 0
    ORCHESTRA = 1
    INSTRUMENT = 2
    TABLE = 3
    NODE = 4
    PATTERN = 5


@dataclass(eq=False)
class _Step:
    """`restores` has a label for the user, and an action, for each thing that was edited."""

    maker: object
    restores: dict[tuple[Edit, Hashable], tuple[str, Callable[[], object]]] = field(default_factory=dict)

    def __str__(self) -> str:
        labels = list(dict.fromkeys(label for label, _ in self.restores.values() if label))
        return ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if labels[8:] else "")


class _Input:
    """The names and tables as they were when an input began, or at its last undo."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.start(namespace)

    def start(self, namespace: dict[str, Any]) -> None:
        self.maker, self.names = object(), dict(namespace)
        self.tables = {each: each.contents for each in self.names.values() if type(each) is Table}


class History:
    """The steps that were done, and those that were undone since the last edit."""

    def __init__(self, transactions: Transactions, namespace: dict[str, Any]) -> None:
        self._transactions, self._namespace = transactions, namespace
        # True while a live loop runs, whose changes are not the player's edits.
        self.is_automatic: ContextVar[bool] = ContextVar("is_automatic", default=False)
        self._done: list[_Step] = []
        self._undone: list[_Step] = []
        self._input: ContextVar[_Input | None] = ContextVar("input", default=None)
        self._opposite: ContextVar[_Step | None] = ContextVar("opposite", default=None)

    def clear(self) -> None:
        self._transactions.assign(self, _done=[], _undone=[])

    @contextmanager
    def one_step(self) -> Iterator[None]:
        """All edits made inside are undone together, with the names that were bound beside them."""
        if self._input.get() is not None:
            yield
            return
        token = self._input.set(current := _Input(self._namespace))
        try:
            yield
            self._note_names(current)
        finally:
            self._input.reset(token)

    def note(self, kind: Edit, subject: Hashable, label: str, restore: Callable[[], object]) -> None:
        """Call before an edit, inside its transaction. `restore` must note its own edit, which gives the redo."""
        step = self._opposite.get()
        if step is None and self.is_automatic.get():
            return
        with self._transactions.lock:
            step = step or self._open_step()
            if (kind, subject) not in step.restores:
                step.restores[kind, subject] = label, restore
                self._transactions.on_failure(partial(step.restores.pop, (kind, subject)))

    def note_table(self, table: Table, before: Contents) -> None:
        label = next((name for name, each in list(self._namespace.items()) if each is table), "a table")
        self.note(Edit.TABLE, table, label, partial(self._restore_table, table, before))

    def _open_step(self) -> _Step:
        current = self._input.get()
        maker = self._transactions.transaction_id if current is None else current.maker
        step = next((each for each in reversed(self._done) if each.maker is maker), None)
        if step is None:
            step = _Step(maker)
            self._transactions.assign(self, _done=[*self._done[1 - MAX_STEPS :], step], _undone=[])
        return step

    def _note_names(self, current: _Input) -> None:
        """Names alone make a step only if one of them is a table or a function."""
        for table, before in current.tables.items():
            if table.contents is not before:
                self.note_table(table, before)
        now = dict(self._namespace)
        changed = [
            name for name in now | current.names if now.get(name, _ABSENT) is not current.names.get(name, _ABSENT)
        ]
        labels = {
            name: name if isinstance(now.get(name, current.names.get(name)), Table | Opcode | FunctionType) else ""
            for name in changed
            if not name.startswith("__")
        }
        if any(labels.values()) or any(each.maker is current.maker for each in self._done):
            for name, label in labels.items():
                before, after = current.names.get(name, _ABSENT), now.get(name, _ABSENT)
                self.note(Edit.NAME, name, label, partial(self._restore_name, name, label, before, after))

    def _restore_name(self, name: str, label: str, before: Any, after: Any) -> None:
        """Unless it has been given yet another value since."""
        if self._namespace.get(name, _ABSENT) is after:
            self.note(Edit.NAME, name, label, partial(self._restore_name, name, label, after, before))
            self._transactions.on_failure(partial(self._bind, name, after))
            self._bind(name, before)

    def _bind(self, name: str, value: Any) -> None:
        if value is _ABSENT:
            self._namespace.pop(name, None)
        else:
            self._namespace[name] = value

    def _restore_table(self, table: Table, contents: Contents) -> None:
        self.note_table(table, table.contents)
        self._transactions.on_failure(partial(setattr, table, "contents", table.contents))
        table.take(contents)

    def undo(self) -> str | None:
        """Returns what it took back, or None if there is nothing left."""
        return self._travel("_done", "_undone")

    def redo(self) -> str | None:
        return self._travel("_undone", "_done")

    def _travel(self, source: str, target: str) -> str | None:
        if (current := self._input.get()) is not None:
            self._note_names(current)
        with self._transactions.transaction():
            if not getattr(self, source):
                return None
            *left, step = getattr(self, source)
            token = self._opposite.set(opposite := _Step(None))
            try:
                latest_first = list(step.restores)[::-1]
                for key in sorted(latest_first, key=lambda key: key[0]):
                    step.restores[key][1]()
            finally:
                self._opposite.reset(token)
            self._transactions.assign(self, **{source: left, target: [*getattr(self, target), opposite]})
        if current is not None:
            current.start(self._namespace)
        return str(step)
