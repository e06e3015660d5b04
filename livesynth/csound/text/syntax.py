"""An orchestra as a tree. Nodes are told apart by identity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from livesynth.csound.text.problems import Place


@dataclass(frozen=True, eq=False)
class Constant:
    value: float | str


@dataclass(frozen=True, eq=False)
class Name:
    name: str


@dataclass(frozen=True, eq=False)
class Operation:
    """One operand for a sign, two for an operator, three for ?:."""

    sign: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Call:
    """`rates` has a letter for each result. It is None for a function call that leaves the rate open."""

    opcode: str
    operands: tuple[Expression, ...]
    rates: str | None


Expression = Constant | Name | Operation | Call


@dataclass(frozen=True, eq=False)
class Assignment:
    """Also an opcode's line, which may have no targets."""

    place: Place
    targets: tuple[str, ...]
    value: Expression


@dataclass(frozen=True, eq=False)
class Branch:
    """An elseif is a Branch alone in `otherwise`. `word` is then, ithen or kthen."""

    place: Place
    condition: Expression
    word: str
    then: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)


Statement = Assignment | Branch


@dataclass(frozen=True, eq=False)
class Block:
    """An instrument, or a user-defined opcode with the letters of its types. `lines` is its text."""

    place: Place
    name: str
    results: str = ""
    arguments: str = ""
    body: list[Statement] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    runs_last: bool = False


@dataclass(frozen=True)
class Tree:
    header: Block
    instruments: list[Block]
    opcodes: list[Block]


def rate_letter(variable: str) -> str:
    """i, k, a or S. A p-field and the header's words are fixed for a note."""
    return "i" if variable[0] in "ps0An" or variable in ("kr", "ksmps") else variable[variable[0] == "g"]


def statements_in(body: Iterable[Statement]) -> Iterator[Statement]:
    pending = list(body)[::-1]
    while pending:
        yield (statement := pending.pop())
        if isinstance(statement, Branch):
            pending += [*statement.then, *statement.otherwise][::-1]


def expressions_in(statement: Statement) -> Iterator[Expression]:
    pending = [statement.condition if isinstance(statement, Branch) else statement.value]
    while pending:
        yield (expression := pending.pop())
        if isinstance(expression, Operation | Call):
            pending += expression.operands
