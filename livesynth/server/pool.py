"""The memory for the voices of one definition, laid out for the engine."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence

import numpy as np

from livesynth.compiler import Moves, Program
from livesynth.engine import layout
from livesynth.engine.layout import FIRST_BLOCK, LANES, MemoryMove
from livesynth.engine.memory import Arena
from livesynth.graph.scope import Output

MAX_POOL_MEMORY = 1 << 26
# Voices that have given way still fade out beside the newest MAX_VOICES.
_MOST_SLOTS = layout.MAX_VOICES + 512


def most_voices(program: Program) -> int:
    return min(_MOST_SLOTS, MAX_POOL_MEMORY // max(program.plan.block_size, 1))


class Pool:
    def __init__(
        self, program: Program, voices: int, channels: Sequence[int], destination: Callable[[Output], int]
    ) -> None:
        plan, ksmps = program.plan, program.plan.graph.settings.ksmps
        self.program, self._arena = program, Arena()
        arena = self._arena
        spare = 1 if plan.block_size else 4 * LANES
        self.capacity = min(max(1 << max(voices - 1, 0).bit_length(), spare), most_voices(program))
        groups = arena.array(-(-self.capacity // LANES) * plan.group_size).reshape(-1, plan.group_size)
        # Lanes without a voice still compute, and must read inside the memory.
        groups[:, layout.MEMORY : layout.MEMORY + LANES] = FIRST_BLOCK
        memory = arena.array(FIRST_BLOCK + self.capacity * plan.block_size)
        self._blocks = memory[FIRST_BLOCK:].reshape(self.capacity, plan.block_size)
        self._taken = arena.array(self.capacity, np.int64)
        self.arrays = [each.data for each in plan.arrays]
        buffer = ksmps * LANES
        bindings = [
            memory.ctypes.data,
            arena.zeros(plan.scratch_size),
            *map(arena.keep, self.arrays),
        ]
        places = {signal.id: place for place, signal in enumerate(plan.outputs)}
        self.routes = sorted((places[each.signal.id], destination(each)) for each in plan.graph.outputs)
        self.handlers = [each.handler for each in plan.reports.values()]
        self.widths = set(program.kernels)
        narrow, medium, wide = (
            program.kernels[width].address("run") if width in self.widths else 0 for width in layout.WIDTHS
        )
        self.record = layout.Pool(
            start=program.kernels[1].address("start"),
            update=program.kernels[1].address("update"),
            narrow=narrow,
            medium=medium,
            wide=wide,
            bindings=arena.words(bindings),
            voices=groups.ctypes.data,
            group_size=plan.group_size,
            capacity=self.capacity,
            serial=plan.serial,
            inherited=arena.zeros(plan.group_size) if plan.inherits else 0,
            first_cell=plan.first_cell,
            control_channels=arena.words(channels),
            control_count=len(channels),
            memory=memory.ctypes.data,
            block_size=plan.block_size,
            blocks_taken=self._taken.ctypes.data,
            sums=arena.zeros(len(plan.outputs) * buffer),
            group_output=arena.zeros(len(plan.outputs) * buffer),
            output_count=len(plan.outputs),
            routes=arena.words(self.routes),
            route_count=len(self.routes),
            reports=arena.words([(each.row, each.value_count) for each in plan.reports.values()]),
            report_count=len(plan.reports),
            installed_at=-1,
        )
        self.address = ctypes.addressof(self.record)
        self._blends: list[MemoryMove] = []

    def succeed(self, old: Pool, moves: Moves, clock: int, grown: bool) -> None:
        """Prepare to take over another pool's voices."""
        record = self.record
        self._blends = old._blends if grown else moves.memories
        record.grown = grown
        record.cell_moves, record.cell_move_count = self._arena.words(moves.cells), len(moves.cells)
        record.memory_moves, record.memory_move_count = self._moves(moves.memories)
        record.blend_moves, record.blend_move_count = self._moves(self._blends)
        if old.record.installed_at >= 0:
            self._copy_rings(old, moves, clock)
            record.copied_until = clock

    def _moves(self, moves: list[MemoryMove]) -> tuple[int, int]:
        return self._arena.keep((MemoryMove * len(moves))(*moves)), len(moves)

    def _copy_rings(self, old: Pool, moves: Moves, clock: int) -> None:
        """Delay lines are copied here while they play, which leaves the audio thread the last few samples."""
        for move in (each for each in moves.memories if each.filled and each.old_size):
            times = np.arange(clock - min(move.old_size, move.new_size), clock)
            sources = move.old_offset + (times & (move.old_size - 1))
            targets = move.new_offset + (times & (move.new_size - 1))
            for block in np.flatnonzero(old._taken[: self.capacity]):
                self._blocks[block, targets] = old._blocks[block, sources]
