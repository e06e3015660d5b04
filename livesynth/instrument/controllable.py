"""What has controls, be it an instrument or a node, and one such control as the user holds it."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from livesynth.graph import is_number
from livesynth.instrument.controls import Control


class Controllable(Protocol):
    """What faders, patterns and scenes need of the thing that they move."""

    values: dict[str, float]

    @property
    def name(self) -> str: ...

    @property
    def controls(self) -> dict[str, Control]: ...

    @property
    def saved_values(self) -> dict[str, float]: ...

    def source_of(self, name: str) -> Any: ...

    def set(self, /, **controls: Any) -> None: ...

    def move(self, values: dict[str, float], glide: float = 0, at: float = 0) -> None: ...


class Driver(Protocol):
    """Moves a control with the signal of a node, which is its `source`."""

    @property
    def source(self) -> Any: ...

    def let_go(self) -> None:
        """A number is about to take the control back."""


@dataclass(frozen=True, repr=False, eq=False)
class ControlOf:
    """`bell.cutoff`: a control, as something to bind. In arithmetic it is its present value, so `+=` moves it."""

    instrument: Controllable
    name: str

    def __repr__(self) -> str:
        if not is_number(value := self.value):
            return f"<control {self.name}={value}>"
        return f"<control {self.instrument.controls[self.name].shown(value)}>"

    @property
    def value(self) -> Any:
        return self.instrument.source_of(self.name)

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __neg__(self) -> Any:
        return -self.value

    def __hash__(self) -> int:
        return hash((self.instrument, self.name))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ControlOf):
            return self.instrument is other.instrument and self.name == other.name
        return is_number(other) and is_number(self.value) and bool(self.value == other)


def present_value(given: Any) -> Any:
    return given.value if isinstance(given, ControlOf) else given


def _forward(name: str, function: Callable[[Any, Any], Any]) -> None:
    setattr(ControlOf, f"__{name}__", lambda self, other: function(self.value, present_value(other)))
    setattr(ControlOf, f"__r{name}__", lambda self, other: function(other, self.value))


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lt", "le", "gt", "ge"):
    _forward(_name, getattr(operator, _name))
