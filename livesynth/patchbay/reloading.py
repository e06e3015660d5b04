"""Which node of a file's last run a call stands for, so that a reload edits nodes and makes no second set of them."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from livesynth.patchbay.node import Node, upstream
from livesynth.patchbay.recipe import Recipe
from livesynth.usercode.captures import is_same
from livesynth.usercode.file_run import FileRun


class Made(NamedTuple):
    """A node, and its arguments as the file gave them."""

    node: Node
    arguments: dict[str, Any]


def earlier_node(
    run: FileRun, subject: Hashable, recipe: Recipe, arguments: dict[str, Any], namespace: Mapping[str, Any]
) -> Made | None:
    """One of that opcode from the statement with this subject. The one with most arguments in common comes first."""
    if run.earlier is None:
        return None
    known: list[Made] = run.earlier.nodes.get(subject) or _saved_under(subject, namespace)
    # A node that feeds the new one, as in `x = x * 2`, cannot be the new one.
    feeding = set(upstream(arguments.values(), into_delays=False))
    free = [
        each
        for each in known
        if each.node not in run.taken_nodes
        and (each.node.recipe.name, each.node.recipe.rate) == (recipe.name, recipe.rate)
        and (each.node not in feeding or each.node.is_delayed)
    ]
    return max(free, key=lambda made: _in_common(made.arguments, arguments), default=None)


def _in_common(old: dict[str, Any], new: dict[str, Any]) -> int:
    return sum(is_same(old.get(name), each) for name, each in new.items())


def _saved_under(subject: Hashable, namespace: Mapping[str, Any]) -> list[Made]:
    """For a line that the last run did not have, as after a `save`: the node of that name, and its nameless inputs."""
    named = namespace.get(subject) if isinstance(subject, str) else None
    if not isinstance(named, Node):
        return []
    own = [each for each in upstream([named]) if each is named or each.home.name_of(each) is None]
    return [Made(each, each.arguments) for each in own]
