"""Python's own min and max, taught to take signals."""

import builtins
from collections.abc import Callable
from typing import Any

from livesynth.graph import Signal, maximum, minimum


def _either(plain: Callable[..., Any], on_signals: Callable[..., Any]) -> Callable[..., Any]:
    def choose(*values: Any, **options: Any) -> Any:
        if any(isinstance(each, Signal) for each in values):
            return on_signals(*values)
        return plain(*values, **options)

    choose.__name__, choose.__doc__ = plain.__name__, f"Python's {plain.__name__}, for signals too."
    return choose


min = _either(builtins.min, minimum)
max = _either(builtins.max, maximum)
