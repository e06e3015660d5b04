"""What each pure operation gives for plain numbers, so that constants fold as a kernel computes."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np


def wrap_int32(number: int) -> int:
    return (number + 2**31) % 2**32 - 2**31


def _ieee(function: Callable[..., Any]) -> Callable[..., float]:
    """Infinity and NaN in place of Python's exceptions."""

    def quietly(*numbers: float) -> float:
        with np.errstate(all="ignore"):
            return float(function(*map(float, numbers)))

    return quietly


FOLDS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "abs": abs,
    "min": lambda a, b: a if a < b else b,
    "max": lambda a, b: a if a > b else b,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "ne": operator.ne,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "shl": lambda a, b: wrap_int32(a << b),
    "shr": operator.rshift,
    "div": _ieee(np.divide),
    "pow": _ieee(np.power),
    "atan2": _ieee(np.arctan2),
    "asin": _ieee(np.arcsin),
    "acos": _ieee(np.arccos),
    **{
        name: _ieee(getattr(np, name))
        for name in ("floor", "ceil", "trunc", "rint", "sqrt", "sin", "cos", "tan", "tanh", "exp", "log")
    },
}
