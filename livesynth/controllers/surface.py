"""What a server's controllers are bound to. Targets go by name, so bindings outlive edits."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from livesynth.controllers.addresses import (
    ACTIONS,
    Addresses,
    move,
    named_instrument,
    named_owner,
    range_of,
    takes_number,
)
from livesynth.errors import LivesynthError
from livesynth.instrument.controllable import Controllable
from livesynth.instrument.controls import finite
from livesynth.server.server import Extension, Server
from livesynth.usercode.facts import Expression, Fact, Word, call_source, declare
from livesynth.usercode.facts import Key as FactKey
from livesynth.usercode.file_run import loading


def position(instrument: Controllable, control: str, is_bound: bool = False) -> float:
    """The inverse of `move`."""
    value = instrument.values.get(control, math.nan)
    knob = range_of(instrument, control, is_bound)
    return value if knob is None or math.isnan(value) else knob.position_of(value)


@dataclass(frozen=True)
class Axis:
    instrument: str
    control: str
    inverted: bool

    def turned(self, place: float) -> float:
        return 1 - place if self.inverted else place


@dataclass(frozen=True)
class Fader:
    """A fader or toggle has one axis and a pad two, in the order of the message's arguments."""

    axes: tuple[Axis, ...]

    def __str__(self) -> str:
        names = [f"{axis.instrument}.{axis.control}" for axis in self.axes]
        inverted = tuple(axis.inverted for axis in self.axes)
        if len(names) == 1:
            return repr(names[0]) + ", invert=True" * inverted[0]
        return repr(tuple(names)) + f", invert={inverted}" * any(inverted)


@dataclass(frozen=True)
class Key:
    instrument: str
    note: float

    def __str__(self) -> str:
        return f"{self.instrument}, note={self.note:g}"


@dataclass(frozen=True)
class Callback:
    function: Callable[..., object]

    def __str__(self) -> str:
        return str(getattr(self.function, "__name__", self.function))


Binding = Fader | Key | Callback


class Surface(Extension):
    """`bound` is replaced and never changed, so the listener reads it without a lock."""

    def __init__(self, server: Server) -> None:
        super().__init__(server)
        self.addresses = Addresses(server)
        self.bound: dict[str, Binding] = {}
        self.learning: Binding | None = None
        self.monitored: str | None = None
        self.feedback_port: int | None = None

    def bind(self, added: dict[str, Binding]) -> None:
        with self._server.mixer.lock:
            self._server.mixer.assign(self, bound=self.bound | added)
        for address, each in added.items():
            declare(("binding", address), each)
        if (run := loading.get()) is not None:
            run.removers |= {
                ("binding", address): partial(self.unbind, address, each) for address, each in added.items()
            }

    def unbind(self, address: str, binding: Binding) -> None:
        """Unless the address has been bound to something else since."""
        with self._server.mixer.lock:
            kept = {each: bound for each, bound in self.bound.items() if each != address or bound is not binding}
            self._server.mixer.assign(self, bound=kept)
        declare(("binding", address), kept.get(address))

    def facts(self) -> dict[FactKey, Fact]:
        facts: dict[FactKey, Fact] = {}
        if (port := self.feedback_port) is not None:
            facts["feedback",] = Fact(port, partial(call_source, "feedback", (port or None,)))
        for address, binding in self.bound.items():
            if self._has_target(binding):
                source, remove = partial(self._source, address, binding), partial(self.unbind, address, binding)
                facts["binding", address] = Fact(binding, source, refusal=self._refusal(binding), remove=remove)
        return facts

    def _refusal(self, binding: Binding) -> str | None:
        server = self._server
        names = server.instruments.keys() | server.sources.namespace.keys() | server.sequencer.performers.keys()
        is_nameless = isinstance(binding, Fader) and any(axis.instrument not in names for axis in binding.axes)
        return "its node has no name" if is_nameless else None

    def _has_target(self, binding: Binding) -> bool:
        if isinstance(binding, Fader):
            owners = [(self._server.controllable(axis.instrument), axis.control) for axis in binding.axes]
            return all(owner is not None and takes_number(owner, control) for owner, control in owners)
        return isinstance(binding, Callback) or binding.instrument in self._server.instruments

    def _source(self, address: str, binding: Binding, expression: Expression) -> str:
        if isinstance(binding, Callback):
            return call_source("bind", (address, binding.function), expression)
        if isinstance(binding, Fader):
            for axis in binding.axes:
                # Only to have the instrument written first. A node is written with the names.
                expression(self._server.instruments.get(axis.instrument))
            target = str(binding)
        else:
            target = f"{expression(self._server.instruments[binding.instrument])}, note={binding.note!r}"
        return f"{expression(Word('bind'))}({address!r}, {target})"

    def learn_from(self, address: str, arguments: tuple[Any, ...]) -> None:
        """Give the binding that `learn` waits with to this address, if it looks like a control that moved."""
        binding = self.learning
        needed = len(binding.axes) if isinstance(binding, Fader) else 1
        moved = len(arguments) >= needed and all(isinstance(each, int | float) for each in arguments)
        own = self._server.controllable(address.split("/")[1]) is not None
        if binding is not None and moved and not own and address.isprintable() and len(address) < 256:
            self.learning = None
            self.bind({address: binding})
            self._server.say(f"learnt: bind({address!r}, {binding})")

    def _find(self, address: str) -> tuple[Binding | None, list[int]]:
        bound = self.bound
        if address in bound:
            return bound[address], []
        for each, binding in bound.items():
            if "*" in each and (match := re.fullmatch(re.escape(each).replace(r"\*", "([0-9]{1,4})"), address)):
                return binding, [int(number) for number in match.groups()]
        return None, []

    def apply(self, address: str, arguments: tuple[Any, ...]) -> bool:
        """Do what the address is bound to. Returns whether it is bound."""
        (binding, cell), server = self._find(address), self._server
        if isinstance(binding, Fader):
            if len(arguments) < len(binding.axes):
                raise LivesynthError(f"it is bound to {binding}, so it needs a number for each")
            for axis, place in zip(binding.axes, arguments, strict=False):
                move(
                    named_owner(server, axis.instrument), axis.control, axis.turned(finite("it", place)), is_bound=True
                )
        elif isinstance(binding, Key):
            velocity = finite("the velocity", arguments[0]) if arguments else 1.0
            self.addresses.key(named_instrument(server, binding.instrument), binding.note, velocity)
        elif binding is not None:
            with server.addressed():
                binding.function(*cell, *arguments)
        return binding is not None

    def is_fader(self, address: str) -> bool:
        """Whether a message to this address only puts a control somewhere, so that a later one undoes it."""
        if (binding := self._find(address)[0]) is not None:
            return isinstance(binding, Fader)
        name, _, control = address[1:].partition("/")
        instrument = self._server.controllable(name)
        return instrument is not None and control in instrument.controls and control not in ACTIONS

    def shown_at(self, address: str) -> tuple[float, ...] | None:
        """What a controller should show at a bound address or a knob's own."""
        binding = self.bound.get(address)
        name, _, control = address[1:].partition("/")
        axes = binding.axes if isinstance(binding, Fader) else (Axis(name, control, False),)
        owners = [self._server.controllable(axis.instrument) for axis in axes]
        places = tuple(
            math.nan if owner is None else axis.turned(position(owner, axis.control, isinstance(binding, Fader)))
            for axis, owner in zip(axes, owners, strict=True)
        )
        return None if any(map(math.isnan, places)) else places

    def state(self) -> dict[str, tuple[float, ...]]:
        addresses = [address for address, binding in self.bound.items() if isinstance(binding, Fader)]
        for owner, each in self._server.controllables.items():
            addresses += [f"/{owner}/{name}" for name, control in each.controls.items() if control.knob]
        return {address: places for address in addresses if (places := self.shown_at(address))}
