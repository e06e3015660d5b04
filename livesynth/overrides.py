"""Python's own min and max, taught to take signals and nodes, and `where` and `at_start`, taught to take nodes."""

import builtins
from collections.abc import Callable
from typing import Any

from livesynth import graph
from livesynth.graph import Signal, maximum, minimum
from livesynth.graph.outside import as_node, has_nodes, takes_nodes


def _either(plain: Callable[..., Any], on_signals: Callable[..., Any]) -> Callable[..., Any]:
    def choose(*values: Any, **options: Any) -> Any:
        if any(isinstance(each, Signal) for each in values):
            return on_signals(*values)
        if has_nodes(values, {}):
            return as_node(choose, None, values, {})
        return plain(*values, **options)

    choose.__name__, choose.__doc__ = plain.__name__, f"Python's {plain.__name__}, for signals too."
    return choose


min = _either(builtins.min, minimum)
max = _either(builtins.max, maximum)
where = takes_nodes(graph.where)
at_start = takes_nodes(graph.at_start)
