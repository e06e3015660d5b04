"""Running statements one by one, and noting what each of them gave."""

import ast
import linecache
from collections.abc import Callable
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from livesynth.graph.outside import Patched
from livesynth.usercode.captures import imprint, reachable
from livesynth.usercode.chance import Chance
from livesynth.usercode.facts import SPARE_NAME, Changing, collecting, declare
from livesynth.usercode.names import NameLog
from livesynth.usercode.origins import Origin, Origins
from livesynth.usercode.statements import Statement

# What the running statement of a file is about, by which its nodes are known in the file's next run.
subject: ContextVar[str | None] = ContextVar("subject", default=None)


def _subject_of(node: ast.stmt) -> str | None:
    """The part of a statement that an edit of its values leaves as it is."""
    match node:
        case ast.Assign([target, *_]) | ast.AugAssign(target) | ast.AnnAssign(target) | ast.For(target):
            return ast.unparse(target)
        case ast.Expr(ast.Call(function, [ast.Constant(str(name)), *_])):
            return f"{ast.unparse(function)}({name!r})"
        case ast.Expr(ast.Call(function, _, keywords)):
            return f"{ast.unparse(function)}({[each.arg for each in keywords[:1]]})"
    return None


def remember_lines(name: str, text: str) -> None:
    """So that an error can show its line, whatever becomes of the file."""
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)


def run_statements(
    statements: list[Statement], text: str, origins: Origins, is_file: bool, before_value: Callable[[], object]
) -> Any:
    """Returns the value of a final expression. `before_value` is called just before that is worked out."""
    namespace, result = origins.namespace, None
    names, chance = NameLog(namespace), Chance(text, namespace) if is_file else None
    ends_in_value = len(statements) > 1 and isinstance(statements[-2].nodes[-1], ast.Expr)
    final = statements[-2].codes[-1] if ends_in_value else None
    for statement in statements:
        statement.seen = names.view()
        with collecting(statement.gave):
            for node, code in zip(statement.nodes, statement.codes, strict=True):
                origins.remember_text(code, text)
                if code is final:
                    before_value()
                token = subject.set(_subject_of(node) if is_file else None)
                try:
                    result = eval(code, namespace)
                finally:
                    subject.reset(token)
                origins.note(node, code, text, statement.seen)
                _declare_attributes(node, namespace)
        bound = names.catch_up(statement.sure_names())
        statement.gave[:0] = [(("name", name), value) for name, value in bound.items()]
        if chance is None:
            origins.note_remarks(statement)
        else:
            statement.gave += [(("chance", key), True) for key in chance.left_to_chance(statement)]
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
    for statement in statements:
        statement.gave[:] = [
            (key, value.now() if isinstance(value, Changing) else value) for key, value in statement.gave
        ]
    given = {key: value for each in statements for key, value in each.gave}
    for statement in statements:
        # A node may still sound after a later line has taken its name.
        earlier = [(key, value) for key, value in statement.gave if key[0] == "name" and value is not given[key]]
        for key, value in earlier:
            if any(isinstance(each, Patched) for each in reachable([value])):
                statement.gave.append((("overtaken", key[1]), (value, imprint(value))))
    for key, value in given.items():
        if key[0] == "name" and not str(key[1]).startswith("__"):
            statements[-1].gave.append((("imprint", key[1]), imprint(value, into_arrays=True)))
        elif key[0] == "node":
            statements[-1].gave.append((("imprint", key), imprint(value)))
        elif key[0] == "instrument" and value is not None:
            statements[-1].gave.append((("settled", key[1]), value.instrument.version))


def _declare_attributes(node: ast.stmt, namespace: dict[str, Any]) -> None:
    """Setting an attribute of a class or module is a fact. For a name that `save` made up, it is part of that name."""
    match node:
        case ast.Assign([ast.Attribute(ast.Name(name), attribute)]) if name in namespace:
            if SPARE_NAME.fullmatch(name):
                declare(("name", name), namespace[name])
            elif isinstance(namespace[name], type | ModuleType):
                declare(("attribute", name, attribute), getattr(namespace[name], attribute))
