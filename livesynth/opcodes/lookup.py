"""Reading tables by index."""

from livesynth.graph import AtStart, Table, Value, clamp, floor, minimum, processor, to_int, where
from livesynth.opcodes.oscillators import between


def _position(index: Value, source: Table, normalized: Value, offset: Value, wrap: Value) -> Value:
    position = (index + offset) * where(normalized, source.size, 1.0)
    wrapped = position - source.size * floor(position / source.size)
    return clamp(where(wrap, wrapped, position), 0.0, source.size)


@processor
def table(index: Value, table: Table, normalized: AtStart = 0, offset: AtStart = 0, wrap: AtStart = 0) -> Value:
    """A table's value at an index, rounded down.

    Arguments:
        index: where to read; NaN reads the first value
        table: what to read
        normalized: non-zero makes index and offset run 0..1 over the table
        offset: added to the index
        wrap: non-zero wraps an index outside the table; 0 holds it at the ends

    Example:
        amp * table(phasor(freq), sine, 1)
    """
    return table.read(to_int(minimum(_position(index, table, normalized, offset, wrap), table.size - 1)))


@processor
def tablei(index: Value, table: Table, normalized: AtStart = 0, offset: AtStart = 0, wrap: AtStart = 0) -> Value:
    """A table's value at an index, interpolated linearly. Its arguments are those of table.

    Differs: past either end it holds the end value. Csound goes on sweeping the outermost interval.

    Example:
        amp * tablei(oscili(0.5, freq), gen03(513, -1, 1, 0, -3, 0, 4), 1, 0.5)
    """
    position = _position(index, table, normalized, offset, wrap)
    return between(table, to_int(position), position - floor(position))
