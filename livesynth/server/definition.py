"""A function marked @instr or @effect, and its way to a graph."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import CodeType
from typing import TYPE_CHECKING, Any

from livesynth.engine.layout import MAX_VOICES
from livesynth.errors import PatchError
from livesynth.graph import Graph, Opcode, Settings, Signal, is_number, output, scope, trace
from livesynth.server.buses import Bus
from livesynth.server.controls import Control, controls_of

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument

_PRESENCE = 2


@dataclass(frozen=True)
class Definition:
    function: Callable[..., Any]
    controls: dict[str, Control]
    bus: Bus | None
    voices: int | None

    @property
    def polyphony(self) -> int:
        return self.voices or MAX_VOICES

    @property
    def rank(self) -> int | None:
        """Instruments that have one run in its order."""
        return None

    @property
    def rings_out(self) -> bool:
        """Whether its notes have a length of their own, as a drum's do, and so outlast a pattern's step or a key."""
        return "dur" in self.controls

    def shares(self, control: str) -> bool:
        """Whether the control moves together with those of its name in other instruments that share them."""
        return False

    def make_ready(self, instrument: Instrument, values: Mapping[str, float]) -> None:
        """Called before each note, with the values that it gives."""

    @classmethod
    def of(cls, function: Any, bus: Bus | None = None, voices: int | None = None) -> Definition:
        if not inspect.isfunction(function):
            raise PatchError("@instr and @effect(bus) go on the line above a def; write a cap as voices=4")
        if voices is not None and (not isinstance(voices, int) or not 1 <= voices <= MAX_VOICES):
            raise PatchError(f"voices is a whole number from 1 to {MAX_VOICES}, not {voices!r}")
        if bus is not None and function.__code__.co_argcount < 2:
            raise PatchError(f"an effect takes its bus first: def {function.__name__}(left, right, ...)")
        return cls(function, controls_of(function, 0 if bus is None else 2), bus, voices)

    def graph(self, settings: Settings) -> Graph:
        def build(*signals: Signal) -> None:
            heard = () if self.bus is None else (self.bus.read(0), self.bus.read(1))
            result = self.function(*heard, **dict(zip(self.controls, signals, strict=True)))
            if result is not None or not scope().trace.outputs:
                channels = max(settings.channels, 2) if self.bus is None else 2
                spread(None, result, channels, f"{self.function.__name__} must return")
            if self.bus is not None:
                output(None, _PRESENCE, 1.0)

        return trace(build, list(self.controls), settings)

    def sources(self) -> list[tuple[dict[str, Any], str, object]]:
        """The globals that the function uses, however indirectly, with their present values."""
        found: list[tuple[dict[str, Any], str, object]] = []
        seen, pending = {self.function}, [self.function]
        while pending:
            function = pending.pop()
            for name in set(_names(function.__code__)):
                if name in function.__globals__:
                    value = function.__globals__[name]
                    found.append((function.__globals__, name, value))
                    inner = value.function if isinstance(value, Opcode) else value
                    if inspect.isfunction(inner) and inner.__globals__ is function.__globals__ and inner not in seen:
                        seen.add(inner)
                        pending.append(inner)
        return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def spread(bus: Bus | None, sound: Any, channels: int, wanted: str) -> None:
    """One signal goes to every channel; several go one to a channel."""
    signals = list(sound) if isinstance(sound, tuple | list) else [sound] * channels
    if not signals or not all(isinstance(each, Signal) or is_number(each) for each in signals):
        raise PatchError(f"{wanted} a signal or a tuple of signals, not {sound!r}")
    if len(signals) > channels:
        raise PatchError(f"{wanted} at most {channels} channels, not {len(signals)}")
    for channel, signal in enumerate(signals):
        output(bus, channel, signal)
