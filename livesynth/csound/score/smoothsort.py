"""Dijkstra's smoothsort. It is not stable, and Csound plays the notes of a chord in the order it leaves them."""

from typing import TypeVar

Item = TypeVar("Item")

# The Leonardo numbers: a heap of order k is one of order k - 1, one of order k - 2, and its root.
_SIZES = [1, 1]
while len(_SIZES) < 48:
    _SIZES.append(_SIZES[-1] + _SIZES[-2] + 1)


def smoothsorted(items: list[Item], ranks: list[int]) -> list[Item]:
    heaps = _Heaps(ranks)
    heaps.grow()
    heaps.shrink()
    return [items[index] for index in heaps.indices]


class _Heaps:
    """A row of heaps whose roots rise from left to right. Equal ranks count as out of order, as in Csound."""

    def __init__(self, ranks: list[int]) -> None:
        self.indices = list(range(len(ranks)))
        self._ranks = list(ranks)
        self._orders: list[int] = []

    def grow(self) -> None:
        orders, count = self._orders, len(self._ranks)
        for root in range(count):
            if len(orders) > 1 and orders[-2] == orders[-1] + 1:
                orders[-2:] = [orders[-2] + 1]
            else:
                orders.append(0 if orders[-1:] == [1] else 1)
            order = orders[-1]
            gains_a_parent = len(orders) > 1 and orders[-2] == order + 1
            if root < count - 1 and (gains_a_parent or root + 1 + _SIZES[order - 1] < count):
                self._sink(root, order)
            else:
                self._place_root(root, len(orders) - 1)

    def shrink(self) -> None:
        orders, ranks = self._orders, self._ranks
        for root in range(len(ranks) - 1, 0, -1):
            order = orders.pop()
            if order < 2:
                continue
            for child, child_order in ((root - 1 - _SIZES[order - 2], order - 1), (root - 1, order - 2)):
                neighbour = child - _SIZES[child_order]
                if orders and ranks[neighbour] >= ranks[child]:
                    self._swap(neighbour, child)
                    self._place_root(neighbour, len(orders) - 1)
                orders.append(child_order)

    def _swap(self, a: int, b: int) -> None:
        ranks, indices = self._ranks, self.indices
        ranks[a], ranks[b] = ranks[b], ranks[a]
        indices[a], indices[b] = indices[b], indices[a]

    def _larger_child(self, root: int, order: int) -> tuple[int, int]:
        left, right = root - 1 - _SIZES[order - 2], root - 1
        return (left, order - 1) if self._ranks[right] < self._ranks[left] else (right, order - 2)

    def _sink(self, root: int, order: int) -> None:
        while order > 1:
            child, order = self._larger_child(root, order)
            if self._ranks[child] < self._ranks[root]:
                return
            self._swap(root, child)
            root = child

    def _place_root(self, root: int, heap: int) -> None:
        """Moves a root leftward to the heap where it belongs, then down into that heap."""
        ranks, order = self._ranks, self._orders[heap]
        while heap and ranks[neighbour := root - _SIZES[order]] >= ranks[root]:
            if order > 1:
                child, child_order = self._larger_child(root, order)
                if ranks[child] >= ranks[neighbour]:
                    self._swap(root, child)
                    root, order = child, child_order
                    break
            self._swap(root, neighbour)
            root, heap = neighbour, heap - 1
            order = self._orders[heap]
        self._sink(root, order)
