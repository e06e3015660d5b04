"""The one hidden effect in which a server's nodes sound, and the upkeep that keeps it like them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from livesynth.instrument.controls import Control
from livesynth.instrument.instrument import Instrument
from livesynth.instrument.roster import Roster
from livesynth.mixer.routing import running_order, stereo_bus
from livesynth.patchbay.circuit import Circuit, Inlet, Outlet, Wiring, nodes
from livesynth.usercode.file_run import unrecorded


class Wanted(NamedTuple):
    """What is to sound. `extras` are the controls that are no node's, with the values that new ones start at."""

    ends: list[Outlet | Inlet]
    extras: dict[str, float]
    # Changes when a helper of the user's own opcodes does.
    helpers: Callable[[Circuit], Hashable]


class _Move(NamedTuple):
    before: float
    value: float
    glide: float
    time: int


class Rack:
    """`roster` is the rack's own, so it is not among the user's instruments, which are in `others`.

    `is_ahead` tells whether this thread is a pattern's or a loop's, which must not wait for a compile.
    """

    def __init__(
        self, roster: Roster, others: Roster, wanted: Callable[[], Wanted], is_ahead: Callable[[], bool]
    ) -> None:
        self._roster, self._mixer, self._wanted, self._is_ahead = roster, roster.mixer, wanted, is_ahead
        self._others = others
        self._bus = stereo_bus(nodes.__name__, self._mixer.context.ksmps)
        self._outline: object = None
        self._turn, self._thread = threading.RLock(), threading.local()
        self._is_stale = False
        # Timed moves of controls that the effect does not have yet.
        self._waiting: list[tuple[str, _Move]] = []

    @property
    def effect(self) -> Instrument | None:
        return self._roster.by_name.get(nodes.__name__)

    @property
    def circuit(self) -> Circuit | None:
        effect = self.effect
        return effect.definition.circuit if effect and isinstance(effect.definition, Wiring) else None

    @contextmanager
    def batch(self) -> Iterator[None]:
        """A transaction whose changes to nodes are compiled once, at its end."""
        with self._turn, self._mixer.transaction():
            was_batching, self._thread.is_batching = self._is_batching, True
            try:
                yield
            finally:
                self._thread.is_batching = was_batching
            if not was_batching and not self._is_timed:
                self._settle()
                self._refuse_loops()

    def _refuse_loops(self) -> None:
        """Neither roster sees a loop that passes through both, as when nodes hear a bus that they feed by an effect."""
        if (effect := self.effect) is not None and effect.placement.hears:
            running_order([each.placement for each in (effect, *self._others.by_name.values())], self._mixer.master)

    @property
    def _is_batching(self) -> bool:
        return getattr(self._thread, "is_batching", False)

    @property
    def _is_timed(self) -> bool:
        """Whether this thread's commands are for a later sample. An edit is not, so it is left to `tend`."""
        return self._is_ahead() or bool(self._mixer.time)

    def mark_stale(self) -> None:
        """Leave a change that cannot be heard to `tend`."""
        self._is_stale = True

    def changed(self) -> None:
        """Call inside a transaction, after a change to what should sound."""
        self._is_stale = True
        # Another thread may compile the change before it is taken back.
        self._mixer.on_failure(self.mark_stale)
        if not self._is_timed:
            self.tend()

    def tend(self) -> None:
        """Catch up with the nodes, unless another thread is changing them."""
        if self._is_stale and not self._is_batching and self._turn.acquire(blocking=False):
            try:
                with self._mixer.transaction():
                    self._settle()
            finally:
                self._turn.release()

    def check(self) -> None:
        """Trace what should sound, so that a mistake shows on the line that made it."""
        if (wiring := self._wiring(self._wanted())) is not None:
            with self._mixer.context.addressed():
                wiring.graph(self._mixer.context.settings)

    def _wiring(self, wanted: Wanted) -> Wiring | None:
        if not wanted.ends:
            return None
        circuit = Circuit(source for end in wanted.ends for source in end.sources)
        controls = circuit.controls | {name: Control(name, value) for name, value in wanted.extras.items()}
        # A control keeps its default, or the edit would move it there.
        defaults = {name: move.before for name, move in reversed(self._waiting)}
        defaults |= {name: each.default for name, each in self.effect.controls.items()} if self.effect else {}
        controls = {name: replace(each, default=defaults.get(name, each.default)) for name, each in controls.items()}
        return Wiring(nodes, controls, self._bus, None, circuit, tuple(wanted.ends))

    def _settle(self) -> None:
        if not self._is_stale:
            return
        self._is_stale, mixer = False, self._mixer
        wanted = self._wanted()
        wiring = self._wiring(wanted)
        outline = wiring and (wiring.circuit.outline, wiring.ends, wanted.helpers(wiring.circuit))
        with unrecorded():
            if wiring is None and self.effect is not None:
                self.effect.delete()
            elif wiring is not None and outline != self._outline:
                # Ahead of all instruments, so that they get a driven control's value in the same block.
                self._roster.define(wiring).track.serial = -1
                self._refuse_loops()
        mixer.assign(self, _outline=outline)
        with mixer.lock:
            waiting, self._waiting = self._waiting, []
        for name, move in waiting:
            with mixer.at(move.time):
                self._send(name, move.value, move.glide)
        if wiring is not None and self.effect is not None:
            # Another thread may have moved a new control while it compiled.
            for name, each in Circuit(wiring.circuit.nodes).controls.items():
                if self.effect.values.get(name, each.default) != each.default:
                    self._send(name, each.default, 0)

    def move(self, name: str, before: float, value: float, glide: float = 0, at: float = 0) -> None:
        """Move a control if it sounds, or is about to."""
        effect, mixer = self.effect, self._mixer
        if effect is not None and name in effect.controls:
            self._send(name, value, glide, at)
        elif self._is_stale or self._is_batching:
            with mixer.lock:
                time = mixer.time_of(at)
                if glide or time or any(each == name for each, _ in self._waiting):
                    self._is_stale = True
                    mixer.assign(self, _waiting=[*self._waiting, (name, _Move(before, value, glide, time))])

    def _send(self, name: str, value: float, glide: float, at: float = 0) -> None:
        if (effect := self.effect) is not None and name in effect.controls:
            with unrecorded():
                effect.move({name: value}, glide, at)
