"""What the engine holds for one instrument: its pool of voices, replaced on an edit or when it grows."""

from __future__ import annotations

import itertools
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from livesynth.compiler import Moves, Program, plan_moves
from livesynth.engine import layout
from livesynth.engine.layout import Op
from livesynth.graph.scope import Output
from livesynth.server.definition import Definition
from livesynth.server.pool import Arrays, Pool, most_voices

if TYPE_CHECKING:
    from livesynth.server.server import Server

_serials = itertools.count()
_WORTH_SHRINKING, _SHRINK_AFTER_SECONDS = 1 << 24, 20


class Track:
    """All methods run under the link's lock. `notes` counts those that the engine has and has not ended."""

    def __init__(self, server: Server, name: str, definition: Definition, program: Program) -> None:
        self._server, self.name, self.definition, self.program = server, name, definition, program
        self.record = layout.Track()
        self.address = server.mixer.track_memory.keep(self.record)
        self._returns = server.mixer.track_memory.array(len(server.engine.master) + server.ksmps)
        self.pool: Pool | None = None
        self._channels: list[int] = []
        self._arrays: Arrays = []
        # Effects on one bus run in the order of their first definition, also after one was deleted and brought back.
        self.serial = next(_serials)
        self.notes = 0
        self._crowded_at = 0

    @property
    def needs_tending(self) -> bool:
        """Whether its voices call Python, or an edit has yet to sound, after which wider kernels may follow."""
        pool = self.pool
        return pool is not None and (bool(pool.handlers) or (pool.is_edit and pool.record.installed_at < 0))

    def _destination(self, output: Output) -> int:
        own = self._returns if self.record.returns else self._server.engine.master
        samples = own if output.bus is None else output.bus.data
        return int(samples.ctypes.data) + 8 * output.channel * self._server.ksmps

    def play(
        self, program: Program, arrays: Arrays, channels: list[int], definition: Definition, retuned: bool
    ) -> Moves | None:
        """Returns what sounding voices keep, or None if nothing changes. `retuned`: a default was edited."""
        self.definition, self.program = definition, program
        self.record.polyphony = definition.polyphony
        self.record.returns = 0 if definition.bus is None else self._returns.ctypes.data
        old, before = self.pool, self._channels
        self._channels, self._arrays = channels, arrays
        if old is None:
            self._server.mixer.tracks = sorted([*self._server.mixer.tracks, self], key=attrgetter("serial"))
            self._install(self._new_pool(program))
            return Moves()
        same = (
            (old.program.text, old.routes, before) == (program.text, self._routes(program), channels)
            and not program.plan.reports
            and all(
                # Tables never change, so equal ones will do. A bus or a global must be the very same.
                kept is new or (not kept.flags.writeable and not new.flags.writeable and np.array_equal(kept, new))
                for kept, new in zip(old.arrays, arrays, strict=True)
            )
        )
        moves = plan_moves(old.program.plan, program.plan)
        if same and not moves.added and not retuned:
            # The old pool plays on untouched, and so does its code.
            program.kernels |= old.program.kernels
            old.program = program
            return None
        self._replace(old, program, moves, grown=False)
        return moves

    def _routes(self, program: Program) -> list[tuple[int, int]]:
        places = {signal.id: place for place, signal in enumerate(program.plan.outputs)}
        return sorted((places[each.signal.id], self._destination(each)) for each in program.plan.graph.outputs)

    def _replace(self, old: Pool, program: Program, moves: Moves, grown: bool) -> None:
        new = self._new_pool(program)
        self._server.mixer.handovers.append(new.succeed(old, moves, grown))
        self._install(new)

    def _new_pool(self, program: Program) -> Pool:
        voices = min(self.notes, self._most_slots())
        return Pool(program, self._arrays, voices, self._channels, self._routes(program))

    def _most_slots(self) -> int:
        return 2 * self.record.polyphony + 8

    def add_note(self) -> None:
        self.notes += 1
        old = self.pool
        if (
            old is not None
            and old.capacity < self.notes
            and old.capacity < min(self._most_slots(), most_voices(old.program))
        ):
            self._resize(old)

    def shrink(self) -> None:
        """Give back the delay lines of a crowd that has long gone."""
        old, now = self.pool, self._server.now
        if old is None or old.blocks.nbytes < _WORTH_SHRINKING or 4 * max(self.notes, 1) > old.capacity:
            self._crowded_at = now
        elif now - self._crowded_at > _SHRINK_AFTER_SECONDS * self._server.sr:
            self._resize(old)

    def _resize(self, old: Pool) -> None:
        self._crowded_at = self._server.now
        self._replace(old, self.program, plan_moves(self.program.plan, self.program.plan), grown=True)

    def attach_kernels(self) -> None:
        pool = self.pool
        if pool is not None:
            for width in pool.program.kernels.keys() - pool.widths:
                address = pool.program.kernels[width].address("run")
                self._server.link.send_now(Op.ATTACH, self.address, index=address, amount=width)
                pool.widths.add(width)

    def clear(self) -> None:
        self.pool, self._arrays = None, []
        del self.program
        self._server.link.send_now(Op.INSTALL, self.address)

    def _install(self, pool: Pool) -> None:
        self.pool = self._server.mixer.lent[pool.address] = pool
        self._server.link.send_now(Op.INSTALL, self.address, index=pool.address)
