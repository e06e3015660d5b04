"""Function tables: arrays that voices read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesynth.errors import PatchError
from livesynth.graph.signal import Integer, Kind, Value, as_signal, is_tracing, node

MAX_TABLE_SIZE = 1 << 26


def check_table_size(size: float) -> None:
    if not 1 <= size <= MAX_TABLE_SIZE + 1:
        raise PatchError(f"a table holds 1 to {MAX_TABLE_SIZE} values, not {size:g}")


@dataclass(frozen=True)
class Sampler:
    """What a file says about playing it: its pitch in Hz, and (mode, first frame, end) of two loops."""

    base: float | None = None
    sustain: tuple[int, int, int] = (0, 0, 0)
    release: tuple[int, int, int] = (0, 0, 0)


class Playback(NamedTuple):
    """The same in a row, with the sample rate. A rate or pitch of 0 means that there is none."""

    sample_rate: Value
    base: Value
    sustain_mode: Value
    sustain_first: Value
    sustain_end: Value
    release_mode: Value
    release_first: Value
    release_end: Value


@dataclass(frozen=True, eq=False)
class Contents:
    """`data` ends with the guard point. Sound has its channels interleaved, and its own sample rate."""

    data: NDArray[np.float64]
    channels: int
    sample_rate: float | None
    recipe: str | None
    sampler: Sampler = Sampler()
    # The sound file that the recipe names.
    file: Path | None = None

    @property
    def playback(self) -> Playback:
        return Playback(self.sample_rate or 0, self.sampler.base or 0, *self.sampler.sustain, *self.sampler.release)

    @property
    def layout(self) -> tuple[int, int, float | None, Sampler]:
        """All that a graph may build in. Tables that agree in it can share a kernel."""
        return len(self.data), self.channels, self.sample_rate, self.sampler


class TableReader(Protocol):
    def table_changed(self, table: Table, before: Contents) -> None: ...


class Table:
    """A function table, as the GEN routines make them. `Table(values)` makes one from any numbers.

    The guard point follows the values, for interpolation; by default it repeats the first.
    """

    def __init__(
        self,
        values: ArrayLike,
        guard: float | None = None,
        *,
        channels: int = 1,
        sample_rate: float | None = None,
        recipe: str | None = None,
    ) -> None:
        points = np.asarray(values, dtype=np.float64).ravel()
        check_table_size(len(points))
        data = np.append(points, points[0] if guard is None else guard)
        if not np.isfinite(data).all():
            raise PatchError("a table cannot hold NaN or infinity")
        data.flags.writeable = False
        self.contents = Contents(data, channels, sample_rate, recipe)
        self.readers: WeakSet[TableReader] = WeakSet()

    @property
    def data(self) -> NDArray[np.float64]:
        """The values, then the guard point."""
        return self.contents.data

    @property
    def size(self) -> int:
        """The number of values, without the guard point."""
        return len(self.data) - 1

    @property
    def length(self) -> Integer:
        """As `size`, for an opcode that also takes a table from a bank, whose size may be a signal."""
        return self.size

    @property
    def possible(self) -> tuple[Table, ...]:
        """The tables that it may turn out to be."""
        return (self,)

    @property
    def channels(self) -> int:
        return self.contents.channels

    @property
    def playback(self) -> Playback:
        return self.contents.playback

    def __repr__(self) -> str:
        return f"<table of {self.size} values>"

    def source(self) -> str:
        """An expression that makes this table again."""
        return self.contents.recipe or f"Table({self.data[:-1].tolist()}, {float(self.data[-1])})"

    def read(self, index: Value) -> Value:
        """The value at a whole index from 0 to `size`. Any other index gives one of the table's values."""
        if not is_tracing():
            return float(self.data[min(max(int(index), 0), self.size)])
        return node("lookup", as_signal(index, Kind.INT), detail=self)

    def neighbours(self, index: Value) -> tuple[Value, Value]:
        """The value at a whole index, and the next."""
        return self.read(index), self.read(index + 1)

    def write(self, index: Value, value: Value) -> None:
        raise PatchError('only a buffer can be written, such as buffer("tape", sr)')

    def set(self, other: Table) -> None:
        """Take another table's contents. Sounding voices crossfade to them."""
        if not isinstance(other, Table):
            raise PatchError(f"set takes a table, such as gen10(4096, 1), not {type(other).__name__}")
        # A buffer goes on changing, and a table must not.
        self.take(Table(other.data[:-1]).contents if other.data.flags.writeable else other.contents)

    def take(self, contents: Contents) -> None:
        before, self.contents = self.contents, contents
        for reader in list(self.readers):
            reader.table_changed(self, before)
