"""scsynth's tree of groups and synths. It addresses voices, and has no say in the order of their sound."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from livesynth.instrument.instrument import Voice
from livesynth.osc.packets import OscError

MAX_NODES = 8192
MAX_DEPTH = 64


class Place(IntEnum):
    HEAD = 0
    TAIL = 1
    BEFORE = 2
    AFTER = 3
    REPLACE = 4


@dataclass(eq=False)
class Node:
    """A synth has a voice, and a group has none. `mapped` gives the control bus that a control follows."""

    id: int
    voice: Voice | None = None
    parent: Node | None = None
    children: list[Node] = field(default_factory=list)
    mapped: dict[str, int] = field(default_factory=dict)
    running: bool = True

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()

    def synths(self) -> list[tuple[Node, Voice]]:
        return [(node, node.voice) for node in self.walk() if node.voice is not None]

    def lineage(self) -> list[Node]:
        return [self, *self.parent.lineage()] if self.parent else [self]

    def height(self) -> int:
        return 1 + max((child.height() for child in self.children), default=0)

    def whereabouts(self) -> list[int]:
        """The arguments of /n_go and its kin."""
        siblings = self.parent.children if self.parent else [self]
        place = siblings.index(self)
        before = siblings[place - 1].id if place else -1
        after = siblings[place + 1].id if place + 1 < len(siblings) else -1
        ends = [self.children[0].id, self.children[-1].id] if self.children else [-1, -1]
        return [self.id, self.parent.id if self.parent else -1, before, after, *([0] if self.voice else [1, *ends])]


class Tree:
    """`tell` hears of each change, by the address of its notification."""

    def __init__(self, tell: Callable[[str, Node], None]) -> None:
        self.root = Node(0)
        self.nodes = {0: self.root}
        self._tell = tell
        self._unnamed = 0
        self._newest = 0

    def node(self, number: int) -> Node:
        """-1 is the synth made last."""
        found = self.nodes.get(self._newest or -1 if number == -1 else number)
        if found is None:
            raise OscError(f"Node {number} not found")
        return found

    def group(self, number: int) -> Node:
        found = self.nodes.get(number)
        if found is None or found.voice is not None:
            raise OscError(f"Group {number} not found")
        return found

    def target(self, place: Place, number: int) -> Node:
        return self.group(number) if place <= Place.TAIL else self.node(number)

    def check_room(self, number: int, place: Place, target: Node) -> None:
        if number in self.nodes and not (place is Place.REPLACE and number == target.id):
            raise OscError("duplicate node ID")
        if len(self.nodes) >= MAX_NODES:
            raise OscError("too many nodes")
        self._parent_at(place, target, 1)

    def _parent_at(self, place: Place, target: Node, height: int) -> Node:
        parent = target if place <= Place.TAIL else target.parent
        if parent is None:
            raise OscError("the root group has no neighbours")
        if len(parent.lineage()) + height > MAX_DEPTH:
            raise OscError(f"groups are nested more than {MAX_DEPTH} deep")
        return parent

    def add(self, number: int, place: Place, target: Node, voice: Voice | None = None) -> Node:
        """Call `check_room` first. The number -1 asks for one that no client uses."""
        while number == -1 or (number < 0 and number in self.nodes):
            self._unnamed = self._unnamed % (1 << 27) + 1
            number = -8 * self._unnamed
        node = Node(number, voice)
        self._link(node, place, target)
        if place is Place.REPLACE:
            # As in scsynth, the replaced node itself ends without notice.
            self.empty(target)
            self._remove(target)
        self.nodes[number] = node
        self._newest = number if voice else self._newest
        self._tell("/n_go", node)
        return node

    def move(self, node: Node, place: Place, target: Node) -> None:
        if node is target and place > Place.TAIL:
            return
        if node.parent is None or node in self._parent_at(place, target, node.height()).lineage():
            raise OscError("a group cannot go inside itself")
        node.parent.children.remove(node)
        self._link(node, place, target)
        self._tell("/n_move", node)

    def _link(self, node: Node, place: Place, target: Node) -> None:
        node.parent = self._parent_at(place, target, 1)
        siblings = node.parent.children
        if place <= Place.TAIL:
            siblings.insert(len(siblings) if place is Place.TAIL else 0, node)
        else:
            siblings.insert(siblings.index(target) + (place is not Place.BEFORE), node)

    def free(self, node: Node) -> None:
        """The root is only emptied."""
        self.empty(node)
        if node.parent is not None:
            self._tell("/n_end", node)
            self._remove(node)

    def _remove(self, node: Node) -> None:
        if node.voice is not None and not node.voice.ended:
            node.voice.stop()
        if node.parent is not None:
            node.parent.children.remove(node)
        node.parent = None
        del self.nodes[node.id]

    def sweep(self, node: Node) -> None:
        """Free one of many. scsynth reports those without their neighbours."""
        self.empty(node)
        self._remove(node)
        self._tell("/n_end", node)

    def empty(self, group: Node) -> None:
        for child in list(group.children):
            self.sweep(child)

    def drop_ended(self) -> None:
        for node in [node for node in self.nodes.values() if node.voice is not None and node.voice.ended]:
            self.free(node)
