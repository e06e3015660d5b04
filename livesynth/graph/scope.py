"""The trace in progress, and the rate and conditions under which its next node runs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from livesynth.errors import PatchError

if TYPE_CHECKING:
    from livesynth.graph.signal import Signal
    from livesynth.graph.units import Unit


class Rate(IntEnum):
    """How often a value changes: once a note, once a block, or every sample."""

    INIT = 0
    CONTROL = 1
    AUDIO = 2


MAX_SR, MAX_KSMPS, MAX_OUTPUTS = 768000, 8192, 64


@dataclass(frozen=True)
class Settings:
    sr: float
    ksmps: int
    channels: int

    @property
    def kr(self) -> float:
        return self.sr / self.ksmps


@dataclass(frozen=True, eq=False)
class Output:
    """A signal added to one channel of a bus. The bus `None` is the instrument's own output."""

    bus: Any
    channel: int
    signal: Signal


@dataclass(eq=False)
class Trace:
    settings: Settings
    nodes: list[Signal] = field(default_factory=list)
    shared_nodes: dict[Hashable, Signal] = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    voice_memory: int = 0


@dataclass(frozen=True, eq=False)
class Scope:
    trace: Trace
    rate: Rate = Rate.AUDIO
    conditions: tuple[Signal, ...] = ()
    unit: Unit | None = None
    loop: Signal | None = None


_current: ContextVar[Scope | None] = ContextVar("scope", default=None)


def is_tracing() -> bool:
    return _current.get() is not None


def scope() -> Scope:
    current = _current.get()
    if current is None:
        raise PatchError("signals exist only inside a function marked @instr or @effect")
    return current


@contextmanager
def entered(inner: Scope) -> Iterator[None]:
    token = _current.set(inner)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def running_at(rate: Rate) -> Iterator[None]:
    """State, memory and generators made inside step at this rate."""
    with entered(replace(scope(), rate=rate)):
        yield


def settings() -> Settings:
    return scope().trace.settings


def tick_rate() -> float:
    """How many times a second the present opcode steps: sr, or kr in its control-rate form."""
    return settings().sr if scope().rate is Rate.AUDIO else settings().kr
