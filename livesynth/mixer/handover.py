"""Copying the memory of sounding voices into their next pool, so that the audio thread has only the last bit to do."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from livesynth.engine.layout import NO_HOME, MemoryMove
from livesynth.mixer.pool import Pool

_MOST_ROUNDS = 4
# Beyond this many values a voice, copying all voices in one step would need a large array in between.
_LONG = 4096


class Handover:
    """The copy from one pool to the next.

    The old pool usually plays meanwhile. After two edits in quick succession it is itself still waiting to be
    installed, and holds only what was copied into it.
    """

    def __init__(self, old: Pool, new: Pool, moves: Sequence[MemoryMove]) -> None:
        self._old, self._new = old, new
        self._moves = [each for each in moves if each.old_size and (each.filled or each.copied_ahead)]

    def catch_up(self, now: Callable[[], int]) -> None:
        old, record = self._old, self._new.record
        playing = old.record.installed_at >= 0
        until = now() if playing else old.record.copied_until
        record.from_a_copy |= not playing
        if self._moves:
            self._copy(np.flatnonzero(self._new.homes != NO_HOME), record.copied_until, until)
            self._copy(self._give_homes(np.flatnonzero(old.taken) if playing else old.homes), 0, until)
        record.copied_until = until

    def _give_homes(self, blocks: NDArray[np.int64]) -> NDArray[np.int64]:
        """A block of the new pool for each that has none yet. Returns those."""
        homes = self._new.homes
        blocks = blocks[blocks != NO_HOME]
        given = np.count_nonzero(homes != NO_HOME)
        fresh: NDArray[np.int64] = blocks[homes[blocks] == NO_HOME][: self._new.capacity - given]
        homes[fresh] = given + np.arange(len(fresh))
        return fresh

    def _copy(self, blocks: NDArray[np.int64], since: int, until: int) -> None:
        if not len(blocks) or since >= until:
            return
        for move in self._moves:
            if not move.filled:
                self._copy_span(blocks, move.old_offset, move.new_offset, move.new_size)
                continue
            shorter = min(move.old_size, move.new_size)
            time = max(since, until - shorter)
            while time < until:
                count = min(until - time, shorter - time % shorter)
                source, target = move.old_offset + time % move.old_size, move.new_offset + time % move.new_size
                self._copy_span(blocks, source, target, count)
                time += count

    def _copy_span(self, blocks: NDArray[np.int64], source: int, target: int, count: int) -> None:
        sources, targets = self._old.blocks[:, source : source + count], self._new.blocks[:, target : target + count]
        if count <= _LONG:
            targets[self._new.homes[blocks]] = sources[blocks]
            return
        for block in blocks:
            targets[self._new.homes[block]] = sources[block]


def copy_ahead(handovers: Sequence[Handover], now: Callable[[], int]) -> None:
    """Copy the memory just before the commands leave, then what was played meanwhile, a few times over."""
    for _ in range(_MOST_ROUNDS):
        began = now()
        for each in handovers:
            each.catch_up(now)
        if now() == began:
            return
