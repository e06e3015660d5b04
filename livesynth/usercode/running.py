"""Running statements one by one, and noting what each of them gave."""

import ast
import linecache
import operator
import random
import sys
from collections.abc import Callable
from inspect import ismodule
from types import ModuleType
from typing import Any

from livesynth.usercode.captures import imprint
from livesynth.usercode.facts import CHANCE, DELETED, Key, collecting, declare
from livesynth.usercode.origins import Origin, Origins
from livesynth.usercode.statements import Statement


def remember_lines(name: str, text: str) -> None:
    """So that an error can show its line, whatever becomes of the file."""
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)


def run_statements(
    statements: list[Statement], text: str, origins: Origins, is_file: bool, before_value: Callable[[], object]
) -> Any:
    """Returns the value of a final expression. `before_value` is called just before that is worked out."""
    namespace, result = origins.namespace, None
    seen, chance = dict(namespace), _chance_state() if is_file else None
    ends_in_value = len(statements) > 1 and isinstance(statements[-2].nodes[-1], ast.Expr)
    final = statements[-2].codes[-1] if ends_in_value else None
    for statement in statements:
        statement.seen = seen
        with collecting(statement.gave):
            for node, code in zip(statement.nodes, statement.codes, strict=True):
                origins.remember_text(code, text)
                if code is final:
                    before_value()
                result = eval(code, namespace)
                origins.note(node, code, text, seen)
        # Statements that bind nothing share one copy of the namespace.
        if len(seen) != len(namespace) or not all(map(operator.is_, seen.values(), list(namespace.values()))):
            seen = dict(namespace)
        _note_names(statement, seen)
        if not is_file:
            origins.note_remarks(statement)
            continue
        before, chance = chance, _chance_state()
        if chance != before or (CHANCE, True) in statement.gave:
            statement.gave += [(("chance", key), True) for key in _left_to_chance(statement)]
    return result


def run_module(module: ModuleType, text: str, origins: Origins) -> None:
    """Its facts belong to the module, and to the statement that imports it."""
    remember_lines(name := str(module.__file__), text)
    code = compile(text, name, "exec", dont_inherit=True)
    origins.remember_text(code, text)
    with collecting([]) as gave:
        exec(code, vars(module))
    origins.add(Origin(module, gave=gave))
    for key, value in gave:
        declare(key, value)


def note_outcome(statements: list[Statement]) -> None:
    """Note what a file's values and instruments are like at its end, to tell later whether they have changed."""
    given = {key: value for each in statements for key, value in each.gave}
    for key, value in given.items():
        if key[0] == "name" and not str(key[1]).startswith("__"):
            statements[-1].gave.append((("imprint", key[1]), imprint(value, into_arrays=True)))
        elif key[0] == "instrument" and value is not None:
            statements[-1].gave.append((("settled", key[1]), value.instrument.version))


def _note_names(statement: Statement, now: dict[str, Any]) -> None:
    before, names = statement.seen, statement.sure_names()
    if now is not before:
        names += [name for name in now | before if now.get(name, DELETED) is not before.get(name, DELETED)]
    statement.gave[:0] = [(("name", name), now.get(name, DELETED)) for name in dict.fromkeys(names)]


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
