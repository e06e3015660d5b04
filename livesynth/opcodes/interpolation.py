"""Reading between samples."""

from collections.abc import Callable

from livesynth.graph import Integer, Table, Value, clamp, to_int


def between(table: Table, index: Integer, fraction: Value) -> Value:
    below, above = table.neighbours(index)
    return below + (above - below) * fraction


def at_position(table: Table, position: Value) -> Value:
    """From 0 to the table's size. With the index held inside, both neighbours are fetched in one load."""
    index = to_int(clamp(to_int(position), 0, table.length - 1))
    return between(table, index, position - index)


def cubic(sample: Callable[[int], Value], x: Value) -> Value:
    """The Lagrange curve through sample(-1) to sample(2), at x from 0 to 1."""
    before, here, after, later = map(sample, (-1, 0, 1, 2))
    slope = after - here
    bend_before, bend_after = slope - (here - before), (later - after) - slope
    # Newton's form, which needs half the multiplications of Lagrange's.
    return here + x * (slope + (x - 1) * (0.5 * bend_before + (x * (1 / 6) + 1 / 6) * (bend_after - bend_before)))
