"""What a node computes: an opcode, a function or an operator, with a name for each of its arguments."""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from livesynth.errors import PatchError
from livesynth.graph import Opcode, Rate

# Each with the way that it is written.
OPERATORS: dict[Callable[..., Any], str] = {
    operator.add: "{} + {}",
    operator.sub: "{} - {}",
    operator.mul: "{} * {}",
    operator.truediv: "{} / {}",
    operator.floordiv: "{} // {}",
    operator.mod: "{} % {}",
    operator.pow: "{} ** {}",
    operator.lt: "{} < {}",
    operator.le: "{} <= {}",
    operator.gt: "{} > {}",
    operator.ge: "{} >= {}",
    operator.eq: "{} == {}",
    operator.ne: "{} != {}",
    operator.and_: "{} & {}",
    operator.or_: "{} | {}",
    operator.xor: "{} ^ {}",
    operator.neg: "-{}",
    operator.invert: "~{}",
}
FORMS = {None: "", Rate.CONTROL: ".k", Rate.AUDIO: ".a"}
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def delayed(sig: Any = 0.0) -> Any:
    """Stands for a signal one sample late. A circuit computes it, since its input may come after it."""
    return sig


def result(of: Any, number: int) -> Any:
    """One of several results."""
    return of[number]


# The functions that no word of the language names.
UNNAMED: dict[str, Callable[..., Any]] = {each.__name__.rstrip("_"): each for each in (*OPERATORS, delayed)}


@dataclass(frozen=True)
class Recipe:
    """The arguments in `names` are passed in order, and any others by keyword.

    Those of a `*levels` are named levels1, levels2 and so on.
    """

    function: Callable[..., Any]
    rate: Rate | None
    names: tuple[str, ...]

    @classmethod
    def of_call(
        cls, function: Callable[..., Any], rate: Rate | None, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[Recipe, dict[str, Any]]:
        """The recipe, and all its arguments by name, those left to their defaults too."""
        signature = _signature(function)
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            usage = f"; it is called as {function.usage}" if isinstance(function, Opcode) else ""
            raise PatchError(f"{function.__name__}: {error}{usage}") from None
        call.apply_defaults()
        in_order: dict[str, Any] = {}
        for name, value in call.arguments.items():
            if signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL:
                in_order |= {f"{name}{number}": each for number, each in enumerate(value, 1)}
            elif signature.parameters[name].kind in _POSITIONAL:
                in_order[name] = value
        return cls(function, rate, tuple(in_order)), in_order | call.kwargs

    def with_opcode(self, opcode: Opcode, arguments: dict[str, Any]) -> tuple[Recipe, dict[str, Any]]:
        """The same call of a new version of its opcode, whose defaults may differ."""
        if any(name not in _signature(self.function).parameters for name in self.names):
            by_keyword = {name: each for name, each in arguments.items() if name not in self.names}
            return self.of_call(opcode, self.rate, tuple(arguments[name] for name in self.names), by_keyword)
        given = {name: each for name, each in arguments.items() if not self.is_default(name, each)}
        return self.of_call(opcode, self.rate, (), given)

    @property
    def name(self) -> str:
        return self.function.__name__.rstrip("_")

    @property
    def is_users(self) -> bool:
        return isinstance(self.function, Opcode) and not self.function.built_in

    @property
    def form(self) -> str:
        """What follows the opcode's name in a call."""
        return FORMS[self.rate]

    def is_default(self, name: str, value: Any) -> bool:
        parameter = _signature(self.function).parameters.get(name)
        return parameter is not None and isinstance(value, int | float | None) and value == parameter.default

    def wants_plain(self, name: str, value: float) -> bool:
        """Whether the call is known to need this number built in."""
        if self.function is round:
            return name == "ndigits"
        if self.function is operator.pow:
            # A small whole power becomes multiplications, which are exact and take a negative base.
            return name == "b" and value in range(1, 17)
        parameter = _signature(self.function).parameters.get(name)
        kinds = (int, float, bool, int | None, float | None, "int")
        return isinstance(value, bool) or (parameter is not None and parameter.annotation in kinds)

    def apply(self, arguments: dict[str, Any], key: Hashable) -> Any:
        """Inside a trace. An edit knows the node's state by `key`."""
        args = tuple(arguments[name] for name in self.names)
        kwargs = {name: each for name, each in arguments.items() if name not in self.names}
        if isinstance(self.function, Opcode):
            return self.function.call(self.rate, args, kwargs, key)
        try:
            return self.function(*args, **kwargs)
        except PatchError as error:
            raise PatchError(f"{self.name}: {error}") from None


_inspected = functools.cache(inspect.signature)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    return function.signature if isinstance(function, Opcode) else _inspected(function)
