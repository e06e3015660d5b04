"""Running the user's code in the server's namespace."""

from __future__ import annotations

import ast
import itertools
import linecache
import textwrap
from collections import deque
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from livesynth.server.current import addressing

if TYPE_CHECKING:
    from livesynth.server.server import Server

_REMEMBERED_INPUTS = 1000
_inputs = itertools.count(1)


def _sleeps(tree: ast.AST) -> bool:
    return any("sleep" in (getattr(each, "id", None), getattr(each, "attr", None)) for each in ast.walk(tree))


class Sources:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._remembered: deque[str] = deque()
        self.namespace: dict[str, Any] = {"__name__": "__main__"}
        exec("from livesynth import *", self.namespace)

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
        with addressing(server), server.link.transaction() if whole else nullcontext():
            before = dict(self.namespace)
            server.link.on_failure(lambda: self._restore(before))
            if filename is not None:
                self.namespace["__file__"] = filename
            exec(compile(tree, name, "exec", dont_inherit=True), self.namespace)
            self._follow_sources()
            return None if final is None else eval(final, self.namespace)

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
        for each in list(self._server.instruments.values()):
            if any(names.get(name, value) is not value for names, name, value in each.sources):
                each.retrace()
