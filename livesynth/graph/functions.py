"""The usual functions, on signals and plain numbers alike."""

import math
from functools import reduce

from livesynth.graph.signal import Value, apply, where


def sin(x: Value) -> Value:
    """The sine of an angle in radians."""
    return apply("sin", x)


def cos(x: Value) -> Value:
    """The cosine of an angle in radians."""
    return apply("cos", x)


def tan(x: Value) -> Value:
    """The tangent of an angle in radians."""
    return apply("tan", x)


def asin(x: Value) -> Value:
    """The arc sine, in radians."""
    return apply("asin", x)


def acos(x: Value) -> Value:
    """The arc cosine, in radians."""
    return apply("acos", x)


def atan(x: Value) -> Value:
    """The arc tangent, in radians."""
    return atan2(x, 1.0)


def atan2(y: Value, x: Value) -> Value:
    """The angle of the point (x, y), in radians."""
    return apply("atan2", y, x)


def sinh(x: Value) -> Value:
    """The hyperbolic sine."""
    return tanh(x) * cosh(x)


def cosh(x: Value) -> Value:
    """The hyperbolic cosine."""
    growth = exp(absolute(x))
    return (growth + 1 / growth) * 0.5


def tanh(x: Value) -> Value:
    """The hyperbolic tangent: a soft clip to -1..1."""
    return apply("tanh", x)


def exp(x: Value) -> Value:
    """e to the power of x."""
    return apply("exp", x)


def log(x: Value) -> Value:
    """The natural logarithm."""
    return apply("log", x)


def log2(x: Value) -> Value:
    """The logarithm to base 2."""
    return log(x) / math.log(2)


def log10(x: Value) -> Value:
    """The logarithm to base 10."""
    return log(x) / math.log(10)


def power(base: Value, exponent: Value) -> Value:
    """base ** exponent, with NaN or infinity where Python would raise."""
    return apply("pow", base, exponent)


def divide(dividend: Value, divisor: Value) -> Value:
    """dividend / divisor, with NaN or infinity where Python would raise."""
    return apply("div", dividend, divisor)


def sqrt(x: Value) -> Value:
    """The square root."""
    return apply("sqrt", x)


def floor(x: Value) -> Value:
    """The nearest whole number at or below x."""
    return apply("floor", x)


def ceil(x: Value) -> Value:
    """The nearest whole number at or above x."""
    return apply("ceil", x)


def trunc(x: Value) -> Value:
    """The whole part of x: Csound's int."""
    return apply("trunc", x)


def rint(x: Value) -> Value:
    """The nearest whole number; halves go to the even one."""
    return apply("rint", x)


def frac(x: Value) -> Value:
    """The fractional part of x, with the sign of x."""
    return x - trunc(x)


def absolute(x: Value) -> Value:
    """abs(x), in a form that type checkers follow."""
    return apply("abs", x)


def signum(x: Value) -> Value:
    """-1, 0 or 1, by the sign of x."""
    return where(x > 0, 1.0, where(x < 0, -1.0, 0.0))


def minimum(first: Value, *others: Value) -> Value:
    """The smallest argument. Where one of two is NaN, the second is the result."""
    return reduce(lambda a, b: apply("min", a, b), others, first)


def maximum(first: Value, *others: Value) -> Value:
    """The largest argument. Where one of two is NaN, the second is the result."""
    return reduce(lambda a, b: apply("max", a, b), others, first)


def clamp(x: Value, low: Value, high: Value) -> Value:
    """x held within low..high. NaN gives low."""
    return minimum(maximum(x, low), high)
