"""The user's text, cut into top-level statements that keep their comments and remember what they did."""

from __future__ import annotations
import __future__ as future

import ast
import dis
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

from livesynth.usercode.captures import Use, global_names, globals_used
from livesynth.usercode.facts import ABOUT_STATEMENTS, Given, Key

_FUTURE_FLAGS = future.annotations.compiler_flag
_STORE_NAME = dis.opmap["STORE_NAME"]
_CONDITIONAL = (ast.If, ast.Try, ast.While, ast.Match)


@dataclass(eq=False)
class Statement:
    """Those that share a line count as one. The last of a text has no code, only the comments `above` it."""

    above: list[str]
    lines: list[str]
    nodes: list[ast.stmt]
    codes: list[CodeType] = field(default_factory=list)
    # The namespace as it was before it ran.
    seen: Mapping[str, Any] = field(default_factory=dict)
    gave: Given = field(default_factory=list)

    def uses(self, namespace: dict[str, Any]) -> list[Use]:
        """The globals that it read as it ran."""
        only_defines = all(isinstance(each, ast.FunctionDef | ast.ClassDef) for each in self.nodes)
        read = [name for code in self.codes for name in global_names(code, not only_defines)]
        if "live_loop" in read and len(read) == 2:
            # What a loop uses is needed only once it plays.
            return [Use(namespace, name, self.seen[name]) for name in read if name in self.seen]
        return globals_used(namespace, read, seen=self.seen)

    @property
    def subject(self) -> Key | None:
        """The fact that its comments are about."""
        keys = [key for key, _ in self.gave if key[0] not in ABOUT_STATEMENTS and not str(key[-1]).startswith("__")]
        if any(isinstance(each, ast.FunctionDef | ast.ClassDef) for each in self.nodes):
            keys = [key for key in keys if key[0] in ("name", "instrument")]
        return keys[-1] if keys else None

    def sure_names(self) -> list[str]:
        """The names that it binds whenever it runs, which a second run may leave as they were."""
        if any(isinstance(each, _CONDITIONAL) for each in self.nodes):
            return []
        binding = [code for code in self.codes if _STORE_NAME in code.co_code[::2]]
        names = [each.argval for code in binding for each in dis.get_instructions(code) if each.opcode == _STORE_NAME]
        for node in self.nodes:
            if isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
                module = sys.modules.get(node.module or "")
                names += getattr(module, "__all__", [name for name in dir(module) if not name.startswith("_")])
        return names


def first_line(node: ast.stmt | ast.Lambda) -> int:
    """Decorators included."""
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def split(text: str, tree: ast.Module, filename: str) -> list[Statement]:
    """All are compiled before any runs. A final expression is compiled to give its value."""
    lines = text.removesuffix("\n").split("\n")
    statements: list[Statement] = []
    done = start = flags = 0
    for node in tree.body:
        if first_line(node) > done:
            start = first_line(node) - 1
            statements.append(Statement(lines[done:start], [], []))
        done, statement = node.end_lineno or node.lineno, statements[-1]
        statement.lines = lines[start:done]
        statement.nodes.append(node)
        if node is tree.body[-1] and isinstance(node, ast.Expr):
            code = compile(ast.Expression(node.value), filename, "eval", flags, dont_inherit=True)
        else:
            code = compile(ast.Module([node], []), filename, "exec", flags, dont_inherit=True)
        flags |= code.co_flags & _FUTURE_FLAGS
        statement.codes.append(code)
    return [*statements, Statement(lines[done:], [], [])]
