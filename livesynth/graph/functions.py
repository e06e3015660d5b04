"""The usual functions, on signals and plain numbers alike."""

import math
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

from livesynth.graph.outside import takes_nodes
from livesynth.graph.signal import Value, apply, where

CSOUND_FUNCTIONS: dict[str, Callable[..., Value]] = {}
_Function = TypeVar("_Function", bound=Callable[..., Value])


def _in_csound(*names: str) -> Callable[[_Function], _Function]:
    """Let an orchestra call the function by these names, at any rate."""

    def declare(function: _Function) -> _Function:
        CSOUND_FUNCTIONS.update(dict.fromkeys(names, function))
        return function

    return declare


@_in_csound("sin")
@takes_nodes
def sin(x: Value) -> Value:
    """The sine of an angle in radians."""
    return apply("sin", x)


@_in_csound("cos")
@takes_nodes
def cos(x: Value) -> Value:
    """The cosine of an angle in radians."""
    return apply("cos", x)


@_in_csound("tan")
@takes_nodes
def tan(x: Value) -> Value:
    """The tangent of an angle in radians."""
    return apply("tan", x)


@_in_csound("sininv")
@takes_nodes
def asin(x: Value) -> Value:
    """The arc sine, in radians."""
    return apply("asin", x)


@_in_csound("cosinv")
@takes_nodes
def acos(x: Value) -> Value:
    """The arc cosine, in radians."""
    return apply("acos", x)


@_in_csound("taninv")
@takes_nodes
def atan(x: Value) -> Value:
    """The arc tangent, in radians."""
    return atan2(x, 1.0)


@_in_csound("taninv2")
@takes_nodes
def atan2(y: Value, x: Value) -> Value:
    """The angle of the point (x, y), in radians."""
    return apply("atan2", y, x)


@_in_csound("sinh")
@takes_nodes
def sinh(x: Value) -> Value:
    """The hyperbolic sine."""
    return tanh(x) * cosh(x)


@_in_csound("cosh")
@takes_nodes
def cosh(x: Value) -> Value:
    """The hyperbolic cosine."""
    growth = exp(absolute(x))
    return (growth + 1 / growth) * 0.5


@_in_csound("tanh")
@takes_nodes
def tanh(x: Value) -> Value:
    """The hyperbolic tangent: a soft clip to -1..1."""
    return apply("tanh", x)


@_in_csound("exp")
@takes_nodes
def exp(x: Value) -> Value:
    """e to the power of x."""
    return apply("exp", x)


@_in_csound("log")
@takes_nodes
def log(x: Value) -> Value:
    """The natural logarithm."""
    return apply("log", x)


@_in_csound("log2", "logbtwo")
@takes_nodes
def log2(x: Value) -> Value:
    """The logarithm to base 2."""
    return log(x) / math.log(2)


@_in_csound("log10")
@takes_nodes
def log10(x: Value) -> Value:
    """The logarithm to base 10."""
    return log(x) / math.log(10)


def power(base: Value, exponent: Value) -> Value:
    """base ** exponent, with NaN or infinity where Python would raise."""
    return apply("pow", base, exponent)


def divide(dividend: Value, divisor: Value) -> Value:
    """dividend / divisor, with NaN or infinity where Python would raise."""
    return apply("div", dividend, divisor)


@_in_csound("sqrt")
@takes_nodes
def sqrt(x: Value) -> Value:
    """The square root."""
    return apply("sqrt", x)


@takes_nodes
def floor(x: Value) -> Value:
    """The nearest whole number at or below x."""
    return apply("floor", x)


@takes_nodes
def ceil(x: Value) -> Value:
    """The nearest whole number at or above x."""
    return apply("ceil", x)


@_in_csound("int")
@takes_nodes
def trunc(x: Value) -> Value:
    """The whole part of x: Csound's int."""
    return apply("trunc", x)


@_in_csound("round")
def rint(x: Value) -> Value:
    """The nearest whole number; halves go to the even one."""
    return apply("rint", x)


@_in_csound("frac")
@takes_nodes
def frac(x: Value) -> Value:
    """The fractional part of x, with the sign of x."""
    return x - trunc(x)


@_in_csound("abs")
def absolute(x: Value) -> Value:
    """abs(x), in a form that type checkers follow."""
    return apply("abs", x)


@_in_csound("signum")
@takes_nodes
def signum(x: Value) -> Value:
    """-1, 0 or 1, by the sign of x."""
    return where(x > 0, 1.0, where(x < 0, -1.0, 0.0))


@_in_csound("min")
def minimum(first: Value, *others: Value) -> Value:
    """The smallest argument. Where one of two is NaN, the second is the result."""
    return reduce(lambda a, b: apply("min", a, b), others, first)


@_in_csound("max")
def maximum(first: Value, *others: Value) -> Value:
    """The largest argument. Where one of two is NaN, the second is the result."""
    return reduce(lambda a, b: apply("max", a, b), others, first)


@takes_nodes
def clamp(x: Value, low: Value, high: Value) -> Value:
    """x held within low..high. NaN gives low."""
    return minimum(maximum(x, low), high)
