"""Running the user's code in the server's namespace."""

from __future__ import annotations

import ast
import importlib
import itertools
import linecache
import textwrap
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any

from livesynth.graph import Opcode, Table
from livesynth.server.buses import Bus
from livesynth.server.current import addressing
from livesynth.server.hints import add_hint
from livesynth.server.ledger import Ledger, loading

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument
    from livesynth.server.server import Server

_REMEMBERED_INPUTS = 1000
_inputs = itertools.count(1)


def _sleeps(tree: ast.AST) -> bool:
    return any("sleep" in (getattr(each, "id", None), getattr(each, "attr", None)) for each in ast.walk(tree))


class Sources:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._remembered: deque[str] = deque()
        self._ledgers: dict[Path, Ledger] = {}
        self._texts: dict[int, str] = {}
        self.defining = threading.RLock()
        self.after_run: Callable[[], object] = lambda: None
        # Imported by name, as the language has words from the layers above this one.
        package = importlib.import_module("livesynth")
        self.language = {name: getattr(package, name) for name in (*package.__all__, "random")}
        self.namespace: dict[str, Any] = {"__name__": "__main__", **self.language}

    def run(self, code: str, filename: str | None = None) -> Any:
        """All or nothing, except for code that plays in real time, which must be heard as it goes."""
        server, code = self._server, textwrap.dedent(code)
        name = filename or self._name_input()
        linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
        tree = ast.parse(code, name)
        defines = filename is not None or any(isinstance(each, ast.FunctionDef) for each in tree.body)
        whole = server.device is None or (defines and not _sleeps(tree))
        final = None
        if tree.body and isinstance(last := tree.body[-1], ast.Expr):
            final = compile(ast.Expression(last.value), name, "eval", dont_inherit=True)
            tree.body.pop()
        body = compile(tree, name, "exec", dont_inherit=True)
        for each in filter(None, (body, final)):
            self._remember_text(each, code)
        with addressing(server), self._as_one_change() if whole else nullcontext(), self._as_file(filename):
            try:
                exec(body, self.namespace)
                self._follow_sources()
                result = None if final is None else eval(final, self.namespace)
            except Exception as error:
                add_hint(error, self.namespace, self.language)
                raise
        self._finish()
        return result

    @contextmanager
    def changing_file(self, filename: str) -> Iterator[None]:
        """For loading a file in another language, whole or not at all."""
        with addressing(self._server), self._as_one_change(), self._as_file(filename):
            yield
        self._finish()

    def _finish(self) -> None:
        if not self._server.link.in_transaction:
            self._server.sequencer.catch_up()
            self.after_run()

    @contextmanager
    def _as_one_change(self) -> Iterator[None]:
        with self.defining, self._server.link.transaction():
            self._server.link.on_failure(partial(self._restore, dict(self.namespace)))
            yield

    @contextmanager
    def _as_file(self, filename: str | None) -> Iterator[None]:
        if filename is None:
            yield
            return
        path, link = Path(filename).resolve(), self._server.link
        self.namespace["__file__"] = filename
        ledger = Ledger(path, self._ledgers.get(path))
        token = loading.set(ledger)
        try:
            yield
        finally:
            loading.reset(token)
        ledger.close()
        link.assign(self, _ledgers=self._ledgers | {path: ledger})

    def _remember_text(self, code: CodeType, text: str) -> None:
        """For as long as a function's code lives, whatever becomes of its file."""
        for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
            self._texts[id(inner)] = text
            weakref.finalize(inner, self._texts.pop, id(inner), None)
            self._remember_text(inner, text)

    def text_of(self, function: FunctionType) -> str | None:
        """The whole input or file that defined a function."""
        return self._texts.get(id(function.__code__))

    def _name_input(self) -> str:
        self._remembered.append(f"<input {next(_inputs)}>")
        if len(self._remembered) > _REMEMBERED_INPUTS:
            linecache.cache.pop(self._remembered.popleft(), None)
        return self._remembered[-1]

    def _restore(self, namespace: dict[str, Any]) -> None:
        for name in self.namespace.keys() - namespace.keys():
            del self.namespace[name]
        self.namespace.update(namespace)

    def _follow_sources(self) -> None:
        """A helper, opcode, table or bus that was defined anew reaches the instruments that use it."""
        stale = {each: changed for each in list(self._server.instruments.values()) if (changed := _changed(each))}
        with self._server.link.transaction():
            # Else a name that breaks an instrument would fail every later input too.
            for names, name, value in (source for changed in stale.values() for source in changed):
                self._server.link.on_failure(partial(names.update, {name: value}))
            for each, changed in stale.items():
                try:
                    each.retrace()
                except Exception as error:
                    error.add_note(f"{each.name} uses {changed[0][1]}, so that name keeps its old meaning")
                    raise


def _changed(instrument: Instrument) -> list[tuple[dict[str, Any], str, object]]:
    return [
        (names, name, value)
        for names, name, value in instrument.sources
        if isinstance(value, Opcode | Table | Bus | FunctionType) and names.get(name, value) is not value
    ]
