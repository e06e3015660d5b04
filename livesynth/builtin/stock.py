"""The roster of livesynth's own instruments and effects, which undo, save and the user's names all pass over."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import FunctionType
from typing import Any

from livesynth.compiler import Program
from livesynth.instrument.colours import PLAIN, Palette
from livesynth.instrument.definition import Definition
from livesynth.instrument.history import History
from livesynth.instrument.instrument import Instrument
from livesynth.instrument.roster import Roster
from livesynth.mixer.mixer import Mixer
from livesynth.mixer.routing import Bus, Placement
from livesynth.usercode.file_run import unrecorded


@dataclass(frozen=True)
class _BuiltIn(Definition):
    @property
    def is_undone(self) -> bool:
        return False

    def placement(self, name: str, program: Program) -> Placement:
        """The kit's sounds shape their own attacks."""
        return replace(super().placement(name, program), starts_at_once=self.bus is None)


class Stock:
    def __init__(self, mixer: Mixer, history: History) -> None:
        self._mixer = mixer
        self.roster = Roster(mixer, history, {}, list)
        self._turn = threading.RLock()
        # Unlike the roster's names, only those that the engine has been given.
        self._made: dict[str, Instrument] = {}

    @property
    def effects(self) -> list[Instrument]:
        return [each for each in self.roster.by_name.values() if each.running is not None]

    def get(
        self,
        name: str,
        function: Callable[..., Any],
        bus: Bus | None = None,
        voices: int | None = None,
        palette: Palette = PLAIN,
    ) -> Instrument:
        """The one of this name, which is made from the function if need be. Give it a name that no def can have.

        It is there at once and for good, whatever becomes of the caller's transaction, as other threads may use it.
        """
        if name in self._made:
            return self._made[name]
        with self._turn:
            if name not in self._made:
                assert isinstance(function, FunctionType)
                named = FunctionType(
                    function.__code__, function.__globals__, name, function.__defaults__, function.__closure__
                )
                with self._mixer.apart(), unrecorded():
                    self._made[name] = self.roster.define(replace(_BuiltIn.of(named, bus, voices), palette=palette))
            return self._made[name]
