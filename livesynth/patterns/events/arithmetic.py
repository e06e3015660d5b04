"""Arithmetic"""

import math
import operator
from collections.abc import Callable
from typing import Any

from livesynth.errors import PatchError
from livesynth.patterns import algebra
from livesynth.patterns.algebra import Pattern
from livesynth.patterns.events import flow
from livesynth.patterns.events.flow import Values
from livesynth.patterns.events.pattern import BARE, EVENTS, Method, declare, method
from livesynth.patterns.events.readers import numeral, pitch
from livesynth.patterns.material import number
from livesynth.pitch import is_note_name


def _operand(value: Any) -> float:
    return pitch(value) if is_note_name(value) else numeral(value)


def _main_key(values: Values) -> str:
    """The control that a bare number works on."""
    for key in (BARE, "note", "n"):
        if key in values:
            return key
    raise PatchError(f"a bare number works on note or n, and the event {values} has neither")


def _key_in(values: Values, key: str) -> str:
    if key == BARE:
        return _main_key(values)
    other = flow.OTHER_SPELLING.get(key, key)
    return other if key not in values and other in values else key


def _declare(name: str, operation: Callable[[float, float], float], summary: str, example: str) -> None:
    def joined(ours: Values, theirs: Values) -> Values:
        theirs = {_key_in(ours, key): value for key, value in theirs.items()}
        try:
            shared = {key: operation(_operand(ours[key]), _operand(theirs[key])) for key in theirs if key in ours}
        except ZeroDivisionError:
            raise PatchError(f"{name}: cannot divide by 0") from None
        return ours | theirs | {key: numeral(value) for key, value in shared.items()}

    def apply(pattern: Pattern, other: Pattern) -> Pattern:
        return algebra.met(pattern, other, joined)

    declare(Method((name,), apply, (EVENTS,), summary, example))


_declare(
    "add",
    operator.add,
    "Add another pattern's values, control by control. A bare number goes to `note`, or else to `n`.",
    'note("c4 e4").add(note("<0 7>"))',
)
_declare("sub", operator.sub, "Subtract, as `add` adds.", 'note("c4 e4").sub(12)')
_declare("mul", operator.mul, "Multiply, as `add` adds.", 'sound("hh*2").gain(0.5).mul(seq("1 0.5").gain())')
_declare("div", operator.truediv, "Divide, as `add` adds.", 'seq("120 128").div(2).note()')
_declare("mod", operator.mod, "The remainder, as `add` adds.", 'seq("5 14").mod(12).add(60).note()')


@method(EVENTS)
def set_(pattern: Pattern, other: Pattern) -> Pattern:
    """Take on another pattern's controls.

    note("c4 e4").set(sound("sine").pan(0))
    """
    return algebra.met(pattern, other, flow.merged)


def _main_changed(pattern: Pattern, change: Callable[[float], float]) -> Pattern:
    def changed(values: Values) -> Values:
        key = _main_key(values)
        return values | {key: numeral(change(_operand(values[key])))}

    return flow.valued(pattern, changed)


@method()
def round_(pattern: Pattern) -> Pattern:
    """Round bare values, or else `note` or `n`.

    note(sweep(60, 70, 1, "saw")).segment(3).round()
    """
    return _main_changed(pattern, lambda value: math.floor(value + 0.5))


@method(number)
def range_(pattern: Pattern, low: float, high: float) -> Pattern:
    """Stretch values of 0 to 1 over a range.

    seq("0 0.5 1").range(60, 72).note()
    """
    return _main_changed(pattern, lambda value: low + value * (high - low))
