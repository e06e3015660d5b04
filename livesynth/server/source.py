"""Running the user's code in the server's namespace."""

from __future__ import annotations

import ast
import importlib
import itertools
import linecache
import operator
import random
import re
import sys
import textwrap
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from inspect import ismodule
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from livesynth.bundled import FOLDER
from livesynth.errors import LivesynthError
from livesynth.server.captures import imprint
from livesynth.server.current import addressing
from livesynth.server.facts import CHANCE, DELETED, Given, Key, collecting, declare
from livesynth.server.hints import add_hint
from livesynth.server.imports import Neighbours, forget_modules
from livesynth.server.ledger import Ledger, loading
from livesynth.server.origins import Origin, Origins
from livesynth.server.statements import Statement, split
from livesynth.tables.sounds import looking_in

if TYPE_CHECKING:
    from livesynth.server.server import Server

FORMAT = 2
HEADER = re.compile(r"# livesynth patch, format (\d+)")
_REMEMBERED_INPUTS = 1000
_inputs = itertools.count(1)


def _sleeps(tree: ast.AST) -> bool:
    return any("sleep" in (getattr(each, "id", None), getattr(each, "attr", None)) for each in ast.walk(tree))


def _chance_state() -> object:
    """It changes whenever Python's or numpy's own generator gives a number."""
    numpy_random = sys.modules.get("numpy.random")
    keys, position = numpy_random.get_state()[1:3] if numpy_random else ([0], 0)
    return random.getstate(), int(keys[0]), position


def _left_to_chance(statement: Statement) -> list[Key]:
    """The facts that a statement which drew a random number may give otherwise when it runs again."""
    if any(key[0] == "file" for key, _ in statement.gave):
        return []
    return [
        key
        for key, value in statement.gave
        if key[0] in ("knob", "tempo", "pattern") or (key[0] == "name" and not callable(value) and not ismodule(value))
    ]


class Sources:
    """`runs` has the last good run of each file, and `texts` what each held when it was last loaded or saved.

    `folders` are those of the user's patches, oldest first. Modules and sound files are looked for there.
    """

    def __init__(self, server: Server) -> None:
        self._server = server
        self._remembered: deque[str] = deque()
        self.runs: dict[Path, Ledger] = {}
        self.texts: dict[Path, str] = {}
        self.failed: set[Path] = set()
        self.folders: list[Path] = []
        self._last_to_set: Path | None = None
        self.defining = threading.RLock()
        self.after_run: Callable[[list[Statement]], object] = lambda statements: None
        # Imported by name, as the language has words from the layers above this one.
        package = importlib.import_module("livesynth")
        self.language = {name: getattr(package, name) for name in (*package.__all__, "random")}
        self.namespace: dict[str, Any] = {"__name__": "__main__", **self.language}
        self.origins = Origins(self.namespace)
        self._neighbours = Neighbours(self.namespace, self._import_folders, self._run_module)
        self._neighbours.open()
        server.cleanup.callback(self._neighbours.close)

    def run(self, code: str) -> Any:
        """An input at the prompt. Returns the value of a final expression."""
        return self._run(code, self._name_input(), None)

    def run_file(self, text: str, path: Path, watched: bool) -> None:
        """`watched` marks the reload of a file that was saved, which leaves unedited settings alone."""
        target = path.resolve()
        self.failed.add(target)
        if (header := HEADER.search(text, 0, 200)) and int(header[1]) > FORMAT:
            raise LivesynthError(
                f"{path} was saved in format {header[1]} by a newer livesynth; this one reads {FORMAT}"
            )
        self.look_in(path.absolute().parent)
        if loading.get() is None and target.parent != FOLDER.resolve():
            forget_modules()
        self._run(text, str(path), self._as_file(str(path), watched, text))
        self.failed.discard(target)

    def statements_loaded_by(self, statement: Statement) -> list[Statement]:
        """Those of the files that it loads, as they were last run."""
        paths = [key[1] for key, _ in statement.gave if key[0] == "file"]
        return [each for path, run in self.runs.items() if path in paths for each in run.statements]

    def given_by(self, statement: Statement) -> Given:
        """Its facts, with those of the files that it loads."""
        facts: Given = []
        for key, value in statement.gave:
            run = self.runs.get(key[1]) if key[0] == "file" and isinstance(key[1], Path) else None
            facts += (
                [(key, value)] if run is None else [fact for each in run.statements for fact in self.given_by(each)]
            )
        return facts

    def names_given_by(self, path: Path) -> dict[str, Any]:
        given = [fact for each in self.runs[path.resolve()].statements for fact in self.given_by(each)]
        names = [str(key[1]) for key, _ in given if key[0] == "name"]
        return {name: self.namespace[name] for name in names if name in self.namespace and not name.startswith("_")}

    def look_in(self, folder: Path) -> None:
        if (folder := folder.resolve()) != FOLDER.resolve():
            self.folders = [*(each for each in self.folders if each != folder), folder]

    def _run(self, code: str, name: str, as_file: AbstractContextManager[Ledger] | None) -> Any:
        """All or nothing, except for code that plays in real time, which must be heard as it goes."""
        server, code = self._server, textwrap.dedent(code)
        linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
        tree = ast.parse(code, name)
        statements = split(code, tree, name)
        defines = as_file is not None or any(isinstance(each, ast.FunctionDef) for each in tree.body)
        whole = server.device is None or (defines and not _sleeps(tree))
        with self._as_one_step(whole), as_file or nullcontext() as ledger:
            try:
                result = self._run_statements(statements, code, ledger)
                self._follow_sources()
            except Exception as error:
                add_hint(error, self.namespace, self.language)
                raise
            if ledger is not None:
                ledger.statements = statements
                self._note_outcome(statements)
        self._finish(statements)
        return result

    def _run_statements(self, statements: list[Statement], text: str, ledger: Ledger | None) -> Any:
        namespace, result, seen = self.namespace, None, dict(self.namespace)
        chance = None if ledger is None else _chance_state()
        ends_in_value = len(statements) > 1 and isinstance(statements[-2].nodes[-1], ast.Expr)
        final = statements[-2].codes[-1] if ends_in_value else None
        for statement in statements:
            statement.seen = seen
            with collecting(statement.gave):
                for node, code in zip(statement.nodes, statement.codes, strict=True):
                    self.origins.remember_text(code, text)
                    if code is final:
                        # It may play or save, and should find the edits before it done.
                        self._follow_sources()
                    result = eval(code, namespace)
                    self.origins.note(node, code, text, seen)
            if len(seen) != len(namespace) or not all(map(operator.is_, seen.values(), list(namespace.values()))):
                seen = dict(namespace)
            self._note_names(statement, seen)
            if ledger is None:
                self.origins.note_remarks(statement)
            else:
                before, chance = chance, _chance_state()
                if chance != before or (CHANCE, True) in statement.gave:
                    statement.gave += [(("chance", key), True) for key in _left_to_chance(statement)]
        return result

    def _note_outcome(self, statements: list[Statement]) -> None:
        """What a file's values and instruments were like when it ended, to tell later whether they have changed."""
        given = {key: value for each in statements for key, value in each.gave}
        for key, value in given.items():
            if key[0] == "name" and not str(key[1]).startswith("__"):
                statements[-1].gave.append((("imprint", key[1]), imprint(value, into_arrays=True)))
            elif key[0] == "instrument" and value is not None:
                statements[-1].gave.append((("settled", key[1]), value.instrument.version))

    @staticmethod
    def _note_names(statement: Statement, now: dict[str, Any]) -> None:
        before = statement.seen
        names = statement.sure_names()
        if now is not before:
            names += [name for name in now | before if now.get(name, DELETED) is not before.get(name, DELETED)]
        statement.gave[:0] = [(("name", name), now.get(name, DELETED)) for name in dict.fromkeys(names)]

    def _import_folders(self) -> list[Path]:
        ledger = loading.get()
        return [*([] if ledger is None else [ledger.path.parent]), *reversed(self.folders), Path.cwd()]

    def _run_module(self, module: ModuleType, text: str) -> None:
        name = str(module.__file__)
        linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
        code = compile(text, name, "exec", dont_inherit=True)
        self.origins.remember_text(code, text)
        if "." not in module.__name__:
            self.look_in(Path(name).parents[hasattr(module, "__path__")])
        with collecting([]) as gave:
            exec(code, vars(module))
        self.origins.add(Origin(module, gave=gave))
        for key, value in gave:
            declare(key, value)

    @contextmanager
    def changing_file(self, filename: str) -> Iterator[None]:
        """For loading a file in another language, whole or not at all."""
        with self._as_one_step(whole=True), self._as_file(filename, watched=True) as ledger:
            ledger.statements = [Statement([], [], [])]
            with collecting(ledger.statements[0].gave):
                yield
        self._finish([])

    def _finish(self, statements: list[Statement]) -> None:
        if not self._server.link.in_transaction:
            self._server.sequencer.catch_up()
            self.after_run(statements)

    @contextmanager
    def _as_one_step(self, whole: bool) -> Iterator[None]:
        server = self._server
        with (
            addressing(server),
            self._as_one_change() if whole else nullcontext(),
            server.history.one_step(),
            looking_in(last=lambda: reversed(self.folders)),
        ):
            yield

    @contextmanager
    def _as_one_change(self) -> Iterator[None]:
        with self.defining, self._server.link.transaction():
            self._server.link.on_failure(partial(self._restore, dict(self.namespace)))
            yield

    @contextmanager
    def _as_file(self, filename: str, watched: bool, text: str | None = None) -> Iterator[Ledger]:
        path, link, outer = Path(filename).resolve(), self._server.link, loading.get()
        takes_over = outer.takes_over if outer else not watched and self._last_to_set not in (None, path)
        ledger = Ledger(path, self.runs.get(path), takes_over)
        before, self.namespace["__file__"] = self.namespace.get("__file__"), filename
        token = loading.set(ledger)
        try:
            yield ledger
        finally:
            loading.reset(token)
        with collecting([]):
            ledger.close()
            if outer is None and takes_over:
                ledger.reset_other_knobs(self._server.sequencer)
        if outer is not None:
            outer.included.append(ledger)
            self.namespace["__file__"] = before
        elif any(each.has_set for each in ledger.with_included()):
            link.assign(self, _last_to_set=path)
        declare(("file", path), True)
        link.assign(self, runs=self.runs | {path: ledger}, texts=self.texts | ({} if text is None else {path: text}))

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
        instruments, link = list(self._server.instruments.values()), self._server.link
        stale = {each: changed for each in instruments if (changed := each.changed_sources())}
        with link.transaction():
            # Else a name that breaks an instrument would fail every later input too.
            for use in (use for changed in stale.values() for use in changed):
                link.on_failure(partial(use.names.update, {use.name: use.value}))
            for each, changed in stale.items():
                try:
                    each.retrace()
                except Exception as error:
                    error.add_note(f"{each.name} uses {changed[0].name}, so that name keeps its old meaning")
                    raise
