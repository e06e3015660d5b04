"""The text of a function, cut out of the input or file that defined it."""

import ast
import dis
import functools
import inspect
from types import CodeType, FunctionType

from livesynth.usercode.captures import fingerprint, imprint
from livesynth.usercode.facts import Expression
from livesynth.usercode.statements import first_line

Node = ast.FunctionDef | ast.Lambda


def _spans(node: Node, code: CodeType) -> bool:
    """Tells the lambdas of one line apart."""
    ends = [(line, column) for _, line, _, column in code.co_positions() if line and column]
    first, last = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    return bool(ends) and all(first < end <= last for end in ends)


@functools.lru_cache(maxsize=256)
def _functions_in(text: str) -> list[Node]:
    try:
        return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Node)]
    except SyntaxError:
        return []


@functools.lru_cache(maxsize=1024)
def find(code: CodeType, text: str) -> Node | None:
    found = [
        node
        for node in _functions_in(text)
        if getattr(node, "name", "<lambda>") == code.co_name and first_line(node) == code.co_firstlineno
    ]
    if len(found) > 1:
        found = [node for node in found if _spans(node, code)]
    return found[-1] if found else None


@functools.lru_cache(maxsize=1024)
def assigned(code: CodeType, operation: str) -> frozenset[str]:
    """The names that a function or one inside it sets with STORE_GLOBAL or STORE_DEREF."""
    own = frozenset(each.argval for each in dis.get_instructions(code) if each.opname == operation)
    return own.union(*(assigned(each, operation) for each in code.co_consts if isinstance(each, CodeType)))


def are_alike(one: FunctionType, other: FunctionType) -> bool:
    """Whether two functions without a closure do the same."""
    marks = [(fingerprint(each.__code__), imprint([each.__defaults__, each.__kwdefaults__])) for each in (one, other)]
    is_plain = not (one.__closure__ or other.__closure__ or vars(one) or vars(other))
    return is_plain and one.__globals__ is other.__globals__ and marks[0] == marks[1]


class _Written(str):
    __repr__ = str.__str__


def arguments(function: FunctionType, expression: Expression) -> str:
    """With the defaults' values, as the names in them may have changed since."""
    bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
    bare.__kwdefaults__ = function.__kwdefaults__
    parameters = [
        each if each.default is each.empty else each.replace(default=_Written(expression(each.default)))
        for each in inspect.signature(bare).parameters.values()
    ]
    return str(inspect.Signature(parameters))[1:-1]


@functools.lru_cache(maxsize=1024)
def has_plain_header(node: ast.FunctionDef) -> bool:
    """Whether its defaults are made of literals and `knob` alone, so that it can be written as it was typed."""
    parts = [each for part in (node.args, node.returns) if part for each in ast.walk(part)]
    names = {each.id for each in parts if isinstance(each, ast.Name)}
    return names <= {"knob"} and not any(isinstance(each, ast.List | ast.Dict | ast.Set | ast.Lambda) for each in parts)


@functools.lru_cache(maxsize=1024)
def definition(node: ast.FunctionDef, text: str, header: str | None = None, indent: str = "") -> str:
    """The def as it was typed, comments included and decorators not. `header` takes the place of its first line."""
    lines, first = text.split("\n")[: node.end_lineno], node.body[0]
    start = node.lineno - 1
    if header is not None:
        if lines[first.lineno - 1].encode()[: first.col_offset].strip():
            body = [f"    {line}" for each in node.body for line in ast.unparse(each).split("\n")]
            return "\n".join(indent + line for line in (header, *body))
        start = first_line(first) - 1
        while lines[start - 1].lstrip().startswith("#"):
            start -= 1
    strings = (each for each in ast.walk(node) if isinstance(each, ast.Constant | ast.JoinedStr))
    inside_strings = {line for each in strings for line in range(each.lineno, each.end_lineno or 0)}
    old_indent = lines[node.lineno - 1][: node.col_offset]
    moved = [
        line if number in inside_strings or not line else indent + line.removeprefix(old_indent)
        for number, line in enumerate(lines[start:], start)
    ]
    return "\n".join(moved if header is None else [indent + header, *moved])
