"""The server's definitions as the text of a patch, written from the live objects and not from their history."""

import ast
import functools
import inspect
import math
import re
import textwrap
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from livesynth.graph import Opcode, Table
from livesynth.server.buses import Bus
from livesynth.server.controls import Knob
from livesynth.server.instrument import ControlOf, Instrument
from livesynth.server.server import Server
from livesynth.server.verbs import master
from livesynth.server.voice import Voice

HEADER = "# livesynth patch, format 1"
_ABSENT = object()


class _UnwritableError(Exception):
    pass


def _is_playing(value: Any) -> bool:
    if isinstance(value, list | tuple | dict):
        return any(map(_is_playing, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Voice | Instrument | ControlOf)


def is_saved(name: str, value: Any) -> bool:
    """Whether a snapshot writes this name even if no instrument uses it."""
    if name.startswith("_") or name == "help":
        return False
    try:
        return isinstance(value, Instrument) or not _is_playing(value)
    except RecursionError:
        return False


def _is_built_in(instrument: Instrument) -> bool:
    return instrument.definition.function.__module__.startswith("livesynth.")


def _spans(node: ast.FunctionDef | ast.Lambda, code: CodeType) -> bool:
    """Tells the lambdas of one line apart."""
    ends = [(line, column) for _, line, _, column in code.co_positions() if line and column]
    first, last = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    return bool(ends) and all(first < end <= last for end in ends)


@functools.lru_cache(maxsize=64)
def _functions_in(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    """Kept, as the autosave asks again for every file after each input."""
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef | ast.Lambda)]


class Snapshot:
    """`skipped` names what cannot be written as source."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._written: dict[str, object] = dict(server.sources.language)
        self._lines = [HEADER, ""]
        self.skipped: list[str] = []
        namespace = dict(server.sources.namespace)
        names = {name: value for name, value in namespace.items() if is_saved(name, value)}
        self._bind_all(names)
        # One that livesynth itself defines comes back without being saved.
        instruments = [each for each in list(server.instruments.values()) if not _is_built_in(each)]
        for each in instruments:
            self._instrument(each)
        self._bind_all(names)
        for name, value in names.items():
            if isinstance(value, Instrument) and value in instruments and name != value.name:
                self._lines.append(f"{name} = {value.name}")
        for each in instruments:
            moved = [
                f"{name}={value!r}"
                for name, value in each.values.items()
                if each.name not in self.skipped and value != each.controls[name].default and not math.isnan(value)
            ]
            self._lines += [f"{each.name}.set({', '.join(moved)})"] if moved else []
        for part in server.saved_parts:
            # Not in one statement: writing an expression may add definitions to the lines.
            lines = part.source(self._expression_or_nothing)
            self._lines += [re.sub(r"^\w+(?=\()", lambda call: self._word(call[0]), line) for line in lines]
        self._note_stopped_patterns()
        self.text = "\n".join(self._lines).strip() + "\n"

    def _note_stopped_patterns(self) -> None:
        """As comments, with what only they use, so that a hush does not cost the set its patterns."""
        first, skipped = len(self._lines), list(self.skipped)
        for each in self._server.sequencer.stopped:
            line = each.source(self._expression_or_nothing)
            self._lines.append(line)
        self._lines[first:], self.skipped = [textwrap.indent(each, "# ") for each in self._lines[first:]], skipped

    def _word(self, word: str) -> str:
        """One of the language, even if the user has given its name to something else."""
        own = self._server.sources.language.get(word, _ABSENT)
        return word if own is _ABSENT or self._written[word] is own else f'__import__("livesynth").{word}'

    def _bind_all(self, names: dict[str, Any]) -> None:
        for name, value in names.items():
            self._bind(name, value)

    def _bind(self, name: str, value: Any) -> None:
        if self._written.get(name, _ABSENT) is value or _is_playing(value):
            return
        self._written[name] = value
        try:
            self._lines.append(self._statement(name, value))
        except (_UnwritableError, RecursionError):
            self.skipped.append(name)
            self._lines.append(f"# {name} is a {type(value).__name__} that cannot be written as source")

    def _expression_or_nothing(self, function: Any) -> str:
        try:
            return self._expression(function)
        except (_UnwritableError, RecursionError):
            self.skipped.append(repr(function))
            return "lambda *arguments: None"

    def _statement(self, name: str, value: Any) -> str:
        if inspect.ismodule(value):
            return f"import {value.__name__}" + ("" if name == value.__name__ else f" as {name}")
        function = value.function if isinstance(value, Opcode) else value
        if inspect.isfunction(function) and self._server.sources.text_of(function) is not None:
            node, text = self._source(function)
            if isinstance(node, ast.FunctionDef):
                mark = "" if function is value else "@processor\n" if value.follows_input else "@opcode\n"
                return f"\n{mark}def {name}({self._arguments(function)}):\n{self._body(node, text)}\n"
        return f"{name} = {self._expression(value)}"

    def _expression(self, value: Any) -> str:
        if isinstance(value, np.generic):
            return self._expression(value.item())
        if isinstance(value, float) and not math.isfinite(value):
            return f'float("{value}")'
        if value is None or isinstance(value, int | float | complex | str | bytes | range | Knob):
            return repr(value)
        if isinstance(value, Table):
            return value.source()
        if hasattr(type(value), "as_source"):
            return str(value.as_source(self._expression))
        if isinstance(value, Bus) or value is master:
            return f"{self._word('bus')}({getattr(value, 'name', 'master')!r})"
        if isinstance(value, np.ndarray):
            return f'__import__("numpy").array({self._expression(value.tolist())})'
        if isinstance(value, dict):
            return "{" + ", ".join(f"{self._expression(k)}: {self._expression(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple | set):
            items = f"[{', '.join(map(self._expression, value))}]"
            return items if isinstance(value, list) else f"{'set' if isinstance(value, set) else 'tuple'}({items})"
        name, module = getattr(value, "__name__", ""), inspect.getmodule(value)
        if self._written.get(name) is value is self._server.sources.language.get(name):
            return name
        if module is not None and module.__name__ != "__main__" and getattr(module, name, None) is value:
            return f'__import__("importlib").import_module("{module.__name__}").{name}'
        if inspect.isfunction(value):
            node, _ = self._source(value)
            if isinstance(node, ast.Lambda):
                return f"lambda {self._arguments(value)}: {ast.unparse(node.body)}"
            self._bind(node.name, value)
            return node.name
        raise _UnwritableError

    def _arguments(self, function: FunctionType) -> str:
        """With the defaults' values, as the names in them may have changed since."""

        class Written(str):
            __repr__ = str.__str__

        parameters = [
            each.replace(
                annotation=each.empty,
                default=each.empty if each.default is each.empty else Written(self._expression(each.default)),
            )
            for each in inspect.signature(function, follow_wrapped=False).parameters.values()
        ]
        return str(inspect.Signature(parameters))[1:-1]

    def _source(self, function: FunctionType) -> tuple[ast.FunctionDef | ast.Lambda, str]:
        """Its closure is written first, as globals."""
        code, text = function.__code__, self._server.sources.text_of(function) or ""
        found = [
            node
            for node in _functions_in(text)
            if getattr(node, "name", "<lambda>") == code.co_name
            and min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))) == code.co_firstlineno
        ]
        if len(found) > 1:
            found = [node for node in found if _spans(node, code)][-1:]
        if not found:
            raise _UnwritableError
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                self._bind(name, cell.cell_contents)
        return found[0], text

    @staticmethod
    def _body(node: ast.FunctionDef, text: str) -> str:
        """As it was typed, comments included."""
        lines, first = text.split("\n")[: node.end_lineno], node.body[0]
        start = min(each.lineno for each in (first, *getattr(first, "decorator_list", ()))) - 1
        if lines[first.lineno - 1][: first.col_offset].strip():
            return textwrap.indent("\n".join(map(ast.unparse, node.body)), "    ")
        while lines[start - 1].lstrip().startswith("#"):
            start -= 1
        return "\n".join(lines[start:])

    def _instrument(self, instrument: Instrument) -> None:
        definition = instrument.definition
        # Globals as they were when it was traced, which is what it sounds like.
        for _, name, value in instrument.sources:
            self._bind(name, value)
        try:
            node, text = self._source(definition.function)  # type: ignore[arg-type]
            if not isinstance(node, ast.FunctionDef):
                raise _UnwritableError
            arguments = self._arguments(definition.function)  # type: ignore[arg-type]
        except _UnwritableError:
            self.skipped.append(instrument.name)
            return
        mark = f"@{self._word('instr')}" + ("" if definition.voices is None else f"(voices={definition.voices})")
        mark = mark if definition.bus is None else f"@{self._word('effect')}({self._expression(definition.bus)})"
        self._lines.append(f"\n{mark}\ndef {instrument.name}({arguments}):\n{self._body(node, text)}\n")
        self._written[instrument.name] = instrument
