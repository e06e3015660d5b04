"""The words of the patch language that speak of controllers."""

from collections.abc import Sequence
from typing import Any, cast

from livesynth.controllers.default import find_instrument
from livesynth.controllers.surface import Axis, Binding, Callback, Fader, Key, Surface
from livesynth.errors import PatchError
from livesynth.instrument.controllable import ControlOf
from livesynth.instrument.instrument import Instrument
from livesynth.patchbay.node import Node
from livesynth.pitch import midi_number
from livesynth.server.current import current_server
from livesynth.usercode.facts import declare

Invert = bool | Sequence[bool]


def _control_first(target: Any) -> Any:
    """A control may be named like a method, as `release` often is."""
    owner = getattr(target, "__self__", None)
    is_control = isinstance(owner, Instrument) and target.__name__ in owner.controls
    return ControlOf(cast(Instrument, owner), target.__name__) if is_control else target


def _axis(target: Any, inverted: bool) -> Axis:
    target = _control_first(target)
    if isinstance(target, Node):
        raise PatchError(f'{target.label} is a node: bind an argument that has a number, or name it as in "low.hp"')
    if isinstance(target, str):
        name, _, control = target.partition(".")
        instrument: Any = current_server().controllable(name)
        instrument = find_instrument(current_server(), name) if instrument is None else instrument
    else:
        instrument, control = getattr(target, "instrument", None), getattr(target, "name", "")
    if isinstance(instrument, Node):
        if control not in instrument.modulated:
            instrument.check_control(control)
        return Axis(name if isinstance(target, str) else instrument.name, control, bool(inverted))
    if not isinstance(instrument, Instrument):
        raise PatchError(f"{target!r} is not a control, such as bell.cutoff, an instrument or a function")
    if control not in instrument.controls:
        raise PatchError(f"{instrument.name} has no control {control}: it has {', '.join(instrument.controls)}")
    return Axis(instrument.name, control, bool(inverted))


def _binding(target: Any, note: Any, swap: bool, invert: Invert) -> Binding:
    if isinstance(target, Instrument):
        return Key(target.name, midi_number(60 if note is None else note))
    if note is not None:
        raise PatchError('note goes with an instrument, as in bind("/2/push1", bell, note="c4")')
    if callable(_control_first(target)):
        return Callback(target)
    targets = target if isinstance(target, tuple) else (target,)
    inverted = invert if isinstance(invert, Sequence) else [invert] * len(targets)
    if not targets or len(inverted) != len(targets):
        raise PatchError("give a control for each axis, and for invert one True or False, or one for each axis")
    axes = tuple(map(_axis, targets, inverted))
    return Fader(axes[::-1] if swap else axes)


def _cells(address: str, target: Any, note: Any, swap: bool, invert: Invert) -> dict[str, Binding]:
    spread = target if isinstance(target, list) else note if isinstance(note, list | tuple | range) else None
    if spread is None:
        return {address: _binding(target, note, swap, invert)}
    if "*" not in address:
        raise PatchError('a list needs a * in the address for its numbers, as in "/2/push*"; a pad takes (x, y)')
    found: dict[str, Binding] = {}
    for number, each in enumerate(spread, 1):
        own_target, own_note = (each, note) if spread is target else (target, each)
        found |= _cells(address.replace("*", str(number), 1), own_target, own_note, swap, invert)
    return found


def bind(address: str, target: Any, *, note: Any = None, swap: bool = False, invert: Invert = False) -> None:
    """Tie a controller's address to a control, a pair of them, an instrument's note or a function.

    A * stands for a number from 1 up: it picks from a list of targets or notes, or goes to the function.

    bind("/1/fader1", bell.cutoff)
    bind("/3/xy", (bell.index, bell.cutoff), swap=True, invert=(False, True))
    bind("/2/push*", bell, note=["c4", "e4", "g4"])
    bind("/4/multitoggle/*/*", lambda row, column, on: print(row, column, on))
    """
    if not isinstance(address, str) or not address.startswith("/"):
        raise PatchError(f'bind takes an address first, such as "/1/fader1", not {address!r}')
    current_server().extension(Surface).bind(_cells(address, target, note, swap, invert))


def learn(target: Any = None, *, note: Any = None, swap: bool = False, invert: Invert = False) -> None:
    """Bind the next control that moves, as `bind` would. With no target, stop waiting."""
    server = current_server()
    server.mixer.assign(
        server.extension(Surface), learning=None if target is None else _binding(target, note, swap, invert)
    )
    if target is not None:
        server.say("move a control")


def unbind(address: str | None = None) -> None:
    """Undo the binding of an address, or with none, all of them."""
    server = current_server()
    surface = server.extension(Surface)
    if address is not None and address not in surface.bound:
        raise PatchError(f"{address!r} is not bound: bindings() lists those that are")
    for each, binding in surface.bound.items():
        if address in (None, each):
            surface.unbind(each, binding)


def bindings() -> None:
    """List the bindings."""
    for address, binding in current_server().extension(Surface).bound.items():
        print(f"bind({address!r}, {binding})")


def monitor(which: bool | str = True) -> None:
    """Show the OSC messages that come in: True for all, "unmatched" for those that lead nowhere, or False."""
    if which not in (True, False, "unmatched"):
        raise PatchError(f'monitor takes True, False or "unmatched", not {which!r}')
    current_server().extension(Surface).monitored = "unmatched" if which == "unmatched" else "all" if which else None


def feedback(port: int | None) -> None:
    """The UDP port at which controllers listen, on this machine too. None turns feedback off."""
    if port is not None and (type(port) is not int or not 0 < port < 65536):
        raise PatchError(f"feedback takes a port from 1 to 65535, or None, not {port!r}")
    server = current_server()
    server.mixer.assign(server.extension(Surface), feedback_port=port or 0)
    declare(("feedback",), port or 0)
