"""An instrument or effect: one name and one set of controls, through all its edits."""

from __future__ import annotations

import difflib
import math
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

from livesynth.compiler import Moves, Program
from livesynth.engine.engine import CROSSFADE_SECONDS
from livesynth.engine.layout import LANES, NO_TAG, Op, Shape
from livesynth.engine.outbox import Parcel, packed_command
from livesynth.errors import PatchError
from livesynth.graph import Opcode, Table
from livesynth.graph.table import Contents
from livesynth.pitch import frequency, midi_number
from livesynth.server.buses import Bus, running_order
from livesynth.server.captures import Use
from livesynth.server.controls import MAX_CONTROLS, Control, finite, seconds
from livesynth.server.current import addressing
from livesynth.server.definition import Build, Definition
from livesynth.server.facts import declare
from livesynth.server.history import Edit
from livesynth.server.ledger import Ledger, loading
from livesynth.server.pool import Arrays, most_voices
from livesynth.server.track import Track
from livesynth.server.voice import Voice

if TYPE_CHECKING:
    from livesynth.server.server import Server

SMOOTHING_SECONDS = 0.02
_LASTING = -1
# For the quick way through a note: a plain float below this needs no other check, and plain ints pack faster.
ORDINARY = 1e8
_NOTE, _SET = int(Op.NOTE), int(Op.SET)


@dataclass(frozen=True, repr=False)
class ControlOf:
    """`bell.cutoff`: a control, as something to bind."""

    instrument: Instrument
    name: str

    def __repr__(self) -> str:
        return f"<control {self.instrument.controls[self.name].shown(self.instrument.values[self.name])}>"


class Version(NamedTuple):
    """An instrument as it sounded at one time."""

    instrument: Instrument
    definition: Definition
    build: Build
    tables: list[Contents]


class Instrument:
    """Call it to play a note: `bell(note="e4", dur=2, at=0.5)`. `set` moves a control of all its voices."""

    def __init__(self, server: Server, name: str, definition: Definition, build: Build) -> None:
        self.server, self.name, self.definition, self.build = server, name, definition, build
        self.track = Track(server, name, definition, build.program)
        self.values: dict[str, float] = {}
        self.running: Voice | None = None
        self.ledger: Ledger | None = None
        self._channels: dict[str, int] = {}

    @property
    def program(self) -> Program:
        return self.build.program

    @property
    def version(self) -> Version:
        return Version(self, self.definition, self.build, [each.contents for each in self.build.layouts])

    @property
    def is_deleted(self) -> bool:
        return self.server.instruments.get(self.name) is not self

    @property
    def controls(self) -> dict[str, Control]:
        return self.definition.controls

    @property
    def has_own_length(self) -> bool:
        return self.definition.rings_out and not math.isnan(self.values["dur"])

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> ControlOf:
            if name not in self.controls:
                raise AttributeError(f"{self.name} has no control {name}: it has {', '.join(self.controls) or 'none'}")
            return ControlOf(self, name)

        def __setattr__(self, name: str, value: Any) -> None:
            if "_channels" in vars(self) and name in self.controls:
                self.set(**{name: value})
            else:
                super().__setattr__(name, value)

    def __repr__(self) -> str:
        kind = "instrument" if self.definition.bus is None else f"effect on {self.definition.bus.name}:"
        return (
            f"<{kind} {self.name}({', '.join(each.shown(self.values[name]) for name, each in self.controls.items())})>"
        )

    def __call__(self, /, *positional: Any, **controls: Any) -> Voice:
        server, usual = self.server, self.values
        at = 0 if "at" in usual else controls.pop("at", 0)
        if self.definition.bus is not None:
            raise PatchError(f"{self.name} is an effect and always runs: move it with {self.name}.set(...)")
        if positional:
            given = dict(zip(self.controls, positional, strict=False))
            if len(given) < len(positional) or given.keys() & controls.keys():
                raise PatchError(f"too many values for {self!r}")
            controls |= given
        length = controls.pop("dur", None)
        values = self.values_of(controls)
        if length is not None:
            length = length if type(length) is float and 0 <= length < ORDINARY else seconds("dur", length)
            if "dur" in usual:
                values["dur"] = length
        for name, value in usual.items():
            if value != value and name not in values:
                raise PatchError(f"{self.name}: {name} has no default, so each note must give it")
        if server.instruments.get(self.name) is not self:
            raise PatchError(f"{self.name} was deleted")
        time, lasting = server.time_of(at), usual.get("dur") if length is None else length
        if (ledger := loading.get()) is None:
            return self.begin(time, lasting, values)
        voice = ledger.note((self, at, length, frozenset(values.items())), partial(self.begin, time, lasting, values))
        if voice.held:
            declare(("note", voice.id), voice)
        return voice

    def begin(self, time: int, length: float | None, values: dict[str, float]) -> Voice:
        """A note on a sample, with checked values. With no length in seconds it is held."""
        server, definition, track = self.server, self.definition, self.track.address
        definition.make_ready(self, values)
        number = next(server.mixer.voice_ids)
        voice = Voice(self, number, time, values, length is None)
        samples = math.inf if length is None else round(length * server.sr) if length > 0 else 0
        commands = packed_command(_NOTE, track, number, 0, samples, 0, 0)
        for name, value in values.items():
            commands += packed_command(_SET, track, number, self._channels[name], value, 0, 0)
        server.link.post(Parcel(time, NO_TAG if definition.bus is None else _LASTING, number, commands), voice)
        return voice

    def struck(self, velocity: float, controls: dict[str, Any]) -> dict[str, Any]:
        """A note's controls at a velocity, which goes to a control of that name or else scales amp."""
        if "velocity" in self.controls:
            return controls | {"velocity": velocity}
        return (
            controls | {"amp": velocity * controls.get("amp", self.values["amp"])} if "amp" in self.values else controls
        )

    def key(self, number: float, velocity: float, **controls: Any) -> Voice:
        """A note from a keyboard. An instrument without a pitch sounds for any key."""
        pitch = {"note": number} if {"note", "freq"} & self.controls.keys() else {}
        return self(**self.struck(velocity, pitch | controls))

    def set(self, /, **controls: Any) -> None:
        """Change sounding and future voices, unless their note gave its own value.

        `glide` is the seconds that it takes and `at` the seconds until it begins, unless they are controls.
        """
        glide, at = self.take_timing(controls)
        self.move(self.values_of(controls), glide, at)

    def take_timing(self, controls: dict[str, Any]) -> tuple[float, float]:
        """Take `glide` and `at` out of the arguments of a `set`."""
        glide, at = (0 if name in self.values else controls.pop(name, 0) for name in ("glide", "at"))
        return glide, at

    def move(self, values: dict[str, float], glide: float = 0, at: float = 0) -> None:
        """`set`, with checked values."""
        link, time, ledger = self.server.link, self.server.time_of(at), loading.get()
        with link.transaction():
            for name, value in values.items():
                is_new = ledger is None or ledger.is_new_setting(self, name, value)
                for each in self._sharing(name):
                    declare(("knob", each.name, name), value)
                    if is_new:
                        link.send(Op.CHANNEL, 0, 0, *each.change(name, value, glide), time=time)
                        link.assign(each, values=each.values | {name: value})

    def reset(self, names: Iterable[str]) -> None:
        """Move controls back to their defaults."""
        defaults = {name: self.controls[name].default for name in names}
        self.move({name: value for name, value in defaults.items() if value != self.values[name] and value == value})

    def _sharing(self, control: str) -> list[Instrument]:
        if not self.definition.shares(control):
            return [self]
        return [each for each in self.server.instruments.values() if each.definition.shares(control)]

    def release(self) -> None:
        """Release all voices of this instrument."""
        with self.server.link.transaction():
            for voice in self.server.voices:
                if voice.instrument is self:
                    voice.release()

    def delete(self) -> None:
        """Release its voices, and free its memory once they have ended."""
        server, link = self.server, self.server.link
        if self.is_deleted:
            return
        with link.transaction():
            self._note_for_undo()
            declare(("instrument", self.name), None)
            self.release()
            if self.running is not None:
                self.running.stop(CROSSFADE_SECONDS)
            link.assign(
                server, instruments={name: each for name, each in server.instruments.items() if each is not self}
            )
            link.on_success(lambda: server.mixer.leaving.append(self))

    def free(self) -> None:
        """Once a deleted instrument's last voice has ended."""
        self.track.clear()
        self.build.drop_code()
        self._free_channels()

    def _free_channels(self, but: Iterable[str] = ()) -> None:
        self.server.link.free_channels.extend(map(self._channels.pop, self._channels.keys() - set(but)))

    def values_of(self, given: dict[str, Any]) -> dict[str, float]:
        """Checked values by control. `note` sets freq, or a control named note."""
        values: dict[str, float] = {}
        known = self.definition.controls
        for name, value in given.items():
            kind = type(value)
            if (kind is float or kind is int) and name in known and name != "note" and abs(value) < ORDINARY:
                values[name] = float(value)
                continue
            if name == "note" and name in self.controls:
                value = midi_number(value)
                values |= {"freq": frequency(value)} if "freq" in self.controls and "freq" not in given else {}
            elif name == "note" and "freq" in self.controls:
                name, value = "freq", frequency(value)
            if name not in self.controls:
                close = difflib.get_close_matches("freq" if name == "note" else name, self.controls, 1)
                lack = "takes no note, as it has no control freq" if name == "note" else f"has no control {name}"
                hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(self.controls) or 'none'}"
                raise PatchError(f"{self.name} {lack}: {hint}")
            if name == "freq" and isinstance(value, str):
                raise PatchError(f"{self.name}: freq must be a finite number; a note's name goes in note={value!r}")
            values[name] = finite(f"{self.name}: {name}", value)
        return values

    def change(self, name: str, value: float, glide: float) -> tuple[int, float, int, Shape]:
        """A command's channel, value, blocks and shape for moving a control."""
        knob, kr = self.controls[name].knob, self.server.settings.kr
        if seconds("glide", glide):
            shape = Shape.GEOMETRIC if knob and knob.curve == "exp" else Shape.LINEAR
            return self._channels[name], value, round(glide * kr), shape
        smoothed = knob is not None and not self.server.raw
        return self._channels[name], value, round(SMOOTHING_SECONDS * kr) if smoothed else 0, Shape.SMOOTH

    def redefine(self, definition: Definition, build: Build) -> None:
        """An edit that the user made, which `undo` takes back. It may bring a new or deleted instrument in."""
        server, link = self.server, self.server.link
        with link.transaction():
            self._note_for_undo()
            if self.is_deleted:
                with link.lock:
                    if (other := server.instruments.get(self.name)) is not None:
                        other.delete()
                    in_order = sorted([*server.instruments.values(), self], key=lambda each: each.track.serial)
                    link.assign(server, instruments={each.name: each for each in in_order})
                    link.assign(self, running=None, values={})
                    link.on_success(partial(server.mixer.keep, self))
            self.take_up(definition, build)

    def _note_for_undo(self) -> None:
        restore = self.delete if self.is_deleted else partial(self._restore, self.definition, self.build, self.values)
        self.server.history.note(Edit.INSTRUMENT, self, self.name, restore)

    def _restore(self, definition: Definition, build: Build, values: dict[str, float]) -> None:
        """Knobs stay where they are, but for those that the edit had taken away or reset."""
        present = {} if self.is_deleted else self.controls
        lost = [name for name, each in definition.controls.items() if not each.has_default_of(present.get(name))]
        self.redefine(definition, build if build.fits_its_tables else self._built_again(definition, build))
        self.move(
            {name: values[name] for name in lost if values[name] != self.values[name] and values[name] == values[name]}
        )

    def take_up(self, definition: Definition, build: Build) -> None:
        """Play a new definition from the end of the present transaction, keeping the sounding voices."""
        server, link, before, program = self.server, self.server.link, self.definition, build.program
        if self.track.pool is not None and self.track.pool.record.count > most_voices(program):
            raise PatchError(f"{self.name}: with this much delay memory, {most_voices(program)} voices fit")
        # Sounding voices need their wide kernel at once, or the edit would triple the load.
        if min(self.track.notes, definition.polyphony) > 2 * LANES and LANES in program.missing_widths(LANES):
            program.kernels[LANES] = program.compile(LANES)
        values: dict[str, float] = {}
        defaults: dict[str, float] = {}
        for name, control in definition.controls.items():
            kept = name in self.values and control.has_default_of(before.controls[name])
            values[name] = self.values[name] if kept else defaults.setdefault(name, self._start_of(control, definition))
        # Taken now: a table may be given contents of another size before the transaction ends.
        arrays = [each.data for each in program.plan.arrays]
        with link.transaction():
            for name in definition.controls.keys() - self._channels.keys():
                self._channels[name] = link.new_channel()
                link.on_failure(lambda name=name: link.free_channels.append(self._channels.pop(name)))  # type: ignore[misc]
            for table in program.plan.graph.tables:
                table.readers.add(self)
            if build is not self.build:
                link.on_success(self.build.drop_code)
            link.assign(self, definition=definition, build=build, values=values)
            self._let_controls_shadow()
            running_order(list(server.instruments.values()), server.mixer.master)
            link.on_success(lambda: self._install(definition, program, arrays, defaults))
            if self.running is not None and definition.bus is not before.bus:
                self.running.stop()
                link.assign(self, running=None)
            if definition.bus is not None and self.running is None:
                if any(map(math.isnan, values.values())):
                    raise PatchError(f"{self.name}: each control of an effect needs a default")
                self.release()
                link.assign(self, running=self.begin(0, None, {}))

    def _start_of(self, control: Control, definition: Definition) -> float:
        """A shared control joins the others where they stand."""
        for each in self.server.instruments.values() if definition.shares(control.name) else ():
            if each is not self and each.definition.shares(control.name) and each.controls[control.name] == control:
                return each.values[control.name]
        return control.default

    def _install(self, definition: Definition, program: Program, arrays: Arrays, defaults: dict[str, float]) -> None:
        server = self.server
        for name, value in defaults.items():
            server.link.send_now(Op.CHANNEL, index=self._channels[name], value=0 if math.isnan(value) else value)
        first = self.track.pool is None
        channels = [self._channels[name] for name in definition.controls]
        moves = self.track.play(program, arrays, channels, definition, retuned=bool(defaults))
        server.mixer.reschedule()
        if len(self._channels) > 2 * MAX_CONTROLS and definition is self.definition:
            self._free_channels(but=definition.controls)
        if not first and moves is not None:
            server.on_edit(f"{self.name}: {_summary(moves)}")

    def _let_controls_shadow(self) -> None:
        if any(name in vars(self) or isinstance(getattr(Instrument, name, 0), property) for name in self.controls):
            object.__setattr__(self, "__class__", _Shadowed)

    def changed_sources(self) -> list[Use]:
        """The helpers, opcodes, tables and buses that it uses, and that have been defined anew."""
        return [each for each in _followed(self.build) if not isinstance(each.names[each.name], Instrument)]

    def _built_again(self, definition: Definition, build: Build) -> Build:
        """A table or helper whose name has gone to an instrument, or to nothing, stays as it was."""
        lost = [each for each in build.uses if each.name not in each.names]
        taken = [each for each in _followed(build) if isinstance(each.names[each.name], Instrument)]
        with addressing(self.server):
            return definition.build(self.server.settings, self.server.sources.folders, [*lost, *taken])

    def retrace(self) -> None:
        self.redefine(self.definition, self._built_again(self.definition, self.build))

    def table_changed(self, table: Table, before: Contents) -> None:
        if self.server.closed or self.is_deleted or table not in self.build.layouts:
            return
        build, link = self.build, self.server.link
        with link.transaction():
            link.on_failure(lambda: setattr(table, "contents", before))
            self.server.history.note_table(table, before)
            self.take_up(self.definition, build if build.fits_its_tables else self._built_again(self.definition, build))


class _Shadowed(Instrument):
    """One with a control named like an attribute, such as `program`. A patch gets the control, and livesynth not."""

    def __getattribute__(self, name: str) -> Any:
        found, own = super().__getattribute__(name), super().__getattribute__("__dict__")
        is_hidden = name in own["definition"].controls and not callable(found)
        if is_hidden and sys._getframe(1).f_globals is own["server"].sources.namespace:
            return ControlOf(self, name)
        return found


def _followed(build: Build) -> list[Use]:
    """Those of its globals that an instrument follows, and whose names now have other values."""
    return [
        each
        for each in build.uses
        if isinstance(each.value, Opcode | Table | Bus | FunctionType)
        and each.names.get(each.name, each.value) is not each.value
    ]


def _summary(moves: Moves) -> str:
    parts = []
    for verb, names in (("kept", moves.kept), ("new", moves.added), ("dropped", moves.dropped)):
        counted = [name if count == 1 else f"{name} x{count}" for name, count in Counter(names).items()]
        parts += [f"{verb} {', '.join(counted)}"] if counted else []
    return "; ".join(parts) or "changed"
