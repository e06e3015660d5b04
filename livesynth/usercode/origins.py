"""The text behind the user's functions, classes, iterators and modules, kept so that `save` can write them."""

from __future__ import annotations

import ast
import io
import linecache
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from livesynth.usercode.captures import Use, global_names, globals_used, imprint, with_copies
from livesynth.usercode.facts import Given, Key
from livesynth.usercode.statements import Statement, first_line

_MOST_KEPT = 1000


def attributes_of(owner: type | ModuleType) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if not name.startswith("__")}


class Remark(NamedTuple):
    """The comment lines above a statement, and its own lines for the comments among them."""

    above: list[str]
    lines: list[str]


def add_remark(remarks: dict[Key, Remark], key: Key, remark: Remark) -> None:
    earlier = remarks.get(key, Remark([], []))
    remarks[key] = Remark([*earlier.above, *remark.above], [*earlier.lines, *remark.lines])


@dataclass
class Origin:
    """`text` is a statement that binds `name`, or with no name an expression. A module has neither."""

    value: Any
    text: str = ""
    name: str | None = None
    uses: list[Use] = field(default_factory=list)
    gave: Given = field(default_factory=list)

    def __post_init__(self) -> None:
        attributes = attributes_of(self.value) if isinstance(self.value, type | ModuleType) else {}
        self._attributes = {name: (value, imprint(value)) for name, value in attributes.items()}

    def is_like(self, other: Origin) -> bool:
        """Whether both were made from the same globals, and have been changed alike."""
        plain = [[{use.name: use.copy for use in each.uses}, each.changed_attributes()] for each in (self, other)]
        return imprint(plain[0]) == imprint(plain[1])

    def changed_attributes(self) -> dict[str, Any]:
        """Those of a class or module that were set or changed after it was made."""
        attributes = attributes_of(self.value) if isinstance(self.value, type | ModuleType) else {}
        return {
            name: value
            for name, value in attributes.items()
            if not isinstance(value, ModuleType) and imprint(value) != self._attributes.get(name, (None, None))[1]
        }


class Origins:
    """`remarks` are inputs with comments, by the last fact that each gave, or else by their text."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        self._texts: dict[int, str] = {}
        self._origins: dict[int, Origin] = {}
        self.remarks: dict[Key, Remark] = {}
        # As in `import scipy.signal`, which binds only the first name.
        self.submodules: set[str] = set()

    def remember_text(self, code: CodeType, text: str) -> None:
        """For as long as a function's code lives, whatever becomes of its file."""
        for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
            self._texts[id(inner)] = text
            weakref.finalize(inner, self._texts.pop, id(inner), None)
            self.remember_text(inner, text)

    def text_of(self, code: CodeType) -> str:
        """The whole input or file that defined a function; empty if that is not known."""
        return self._texts.get(id(code)) or "".join(linecache.getlines(code.co_filename))

    def of(self, value: object) -> Origin | None:
        return self._origins.get(id(value))

    def modules_named(self, name: str) -> list[ModuleType]:
        """Every import of a module beside a patch."""
        modules = (each.value for each in list(self._origins.values()) if isinstance(each.value, ModuleType))
        return [each for each in modules if each.__name__ == name]

    def add(self, origin: Origin) -> None:
        self._origins[id(origin.value)] = origin
        if len(self._origins) > _MOST_KEPT:
            named = set(map(id, self.namespace.values()))
            self._origins.pop(next((each for each in self._origins if each not in named), 0), None)

    def note(self, node: ast.stmt, code: CodeType, text: str, before: Mapping[str, Any]) -> None:
        """Call after a statement has run. A class or an iterator cannot be written from its value, so keep its text."""
        made: ast.expr | None = None
        match node:
            case ast.ClassDef(name) | ast.Assign([ast.Name(name)], ast.Call() | ast.GeneratorExp()):
                made = getattr(node, "value", None)
            case ast.Import(names):
                self.submodules.update(each.name for each in names if "." in each.name)
                return
            case _:
                return
        value = self.namespace.get(name)
        if isinstance(value, type | Iterator) and not isinstance(value, io.IOBase) and self.of(value) is None:
            seen = self.namespace | ({name: before[name]} if name in before else {})
            uses = with_copies(globals_used(self.namespace, global_names(code, made is not None), seen=seen))
            if made is None:
                lines = text.split("\n")[first_line(node) - 1 : node.end_lineno]
                self.add(Origin(value, "\n".join(lines), name, uses))
            else:
                self.add(Origin(value, ast.unparse(made), None, uses))

    def note_remarks(self, statement: Statement) -> None:
        if any("#" in line for line in (*statement.above, *statement.lines)):
            key = statement.subject or ("remark", *statement.above)
            remark = Remark(statement.above, statement.lines if statement.subject else [])
            self.remarks = dict([*self.remarks.items(), (key, remark)][-_MOST_KEPT:])
