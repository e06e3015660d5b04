"""Reading between samples."""

from collections.abc import Callable

from livesynth.graph import Integer, Table, Value


def between(table: Table, index: Integer, fraction: Value) -> Value:
    below = table.read(index)
    return below + (table.read(index + 1) - below) * fraction


def cubic(sample: Callable[[int], Value], x: Value) -> Value:
    """The Lagrange curve through sample(-1) to sample(2), at x from 0 to 1."""
    before, here, after, later = map(sample, (-1, 0, 1, 2))
    sixth, half = (x * x - 1) * (1 / 6), (x + 1) * 0.5
    return here + x * (
        (half - 1 - sixth) * before + (3 * sixth - x) * here + (half - 3 * sixth) * after + sixth * later
    )
