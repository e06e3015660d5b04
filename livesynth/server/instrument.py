"""An instrument or effect: one name and one set of controls, through all its edits."""

from __future__ import annotations

import difflib
import math
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from livesynth.compiler import Moves, Program
from livesynth.engine.engine import CROSSFADE_SECONDS
from livesynth.engine.layout import LANES, NO_TAG, Op, Shape
from livesynth.engine.outbox import Parcel, packed_command
from livesynth.errors import PatchError
from livesynth.graph import Table
from livesynth.graph.table import Contents
from livesynth.pitch import frequency, midi_number
from livesynth.server.buses import running_order
from livesynth.server.controls import Control, finite, seconds
from livesynth.server.current import addressing
from livesynth.server.definition import Definition
from livesynth.server.ledger import Ledger, loading
from livesynth.server.pool import most_voices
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


class Instrument:
    """Call it to play a note: `bell(note="e4", dur=2, at=0.5)`. `set` moves a control of all its voices."""

    def __init__(self, server: Server, name: str, definition: Definition, program: Program) -> None:
        self.server, self.name, self.definition, self.program = server, name, definition, program
        self.track = Track(server, name, definition, program)
        self.values: dict[str, float] = {}
        self.sources: list[tuple[dict[str, Any], str, object]] = []
        self.running: Voice | None = None
        self.ledger: Ledger | None = None
        self._channels: dict[str, int] = {}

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
            if name not in vars(self) and name in vars(self).get("_channels", ()):
                self.set(**{name: value})
            else:
                super().__setattr__(name, value)

    def __repr__(self) -> str:
        kind = "instrument" if self.definition.bus is None else f"effect on {self.definition.bus.name}:"
        return (
            f"<{kind} {self.name}({', '.join(each.shown(self.values[name]) for name, each in self.controls.items())})>"
        )

    def __call__(self, *positional: Any, at: float = 0, **controls: Any) -> Voice:
        server, usual = self.server, self.values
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
            raise PatchError(f"{self.name} was deleted from its file")
        time, lasting = server.time_of(at), usual.get("dur") if length is None else length
        if (ledger := loading.get()) is None:
            return self.begin(time, lasting, values)
        return ledger.note((self, at, length, frozenset(values.items())), partial(self.begin, time, lasting, values))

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

    def set(self, *, glide: float = 0, at: float = 0, **controls: Any) -> None:
        """Change sounding and future voices, unless their note gave its own value."""
        values, link, time = self.values_of(controls), self.server.link, self.server.time_of(at)
        if (ledger := loading.get()) is not None:
            values = {name: value for name, value in values.items() if ledger.is_new_setting(self, name, value)}
        with link.transaction():
            for name, value in values.items():
                for each in self._sharing(name):
                    link.send(Op.CHANNEL, 0, 0, *each.change(name, value, glide), time=time)
                    link.assign(each, values=each.values | {name: value})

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
        if server.instruments.get(self.name) is not self:
            return
        with link.transaction():
            self.release()
            if self.running is not None:
                self.running.stop(CROSSFADE_SECONDS)
            link.assign(
                server, instruments={name: each for name, each in server.instruments.items() if each is not self}
            )
            link.on_success(lambda: server.mixer.leaving.append(self))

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

    def take_up(self, definition: Definition, program: Program) -> None:
        """Play a new definition from the end of the present transaction, keeping the sounding voices."""
        server, link, before = self.server, self.server.link, self.definition
        if self.track.pool is not None and self.track.pool.record.count > most_voices(program):
            raise PatchError(f"{self.name}: with this much delay memory, {most_voices(program)} voices fit")
        # Sounding voices need their wide kernel at once, or the edit would triple the load.
        if min(self.track.notes, definition.polyphony) > 2 * LANES and LANES in program.missing_widths(LANES):
            program.kernels[LANES] = program.compile(LANES)
        values: dict[str, float] = {}
        defaults: dict[str, float] = {}
        for name, control in definition.controls.items():
            if name not in self._channels:
                self._channels[name] = link.new_channel()
            kept = name in self.values and repr(before.controls[name].default) == repr(control.default)
            values[name] = self.values[name] if kept else defaults.setdefault(name, self._start_of(control, definition))
        with link.transaction():
            link.assign(self, definition=definition, program=program, values=values, sources=definition.sources())
            running_order(list(server.instruments.values()), server.mixer.master)
            link.on_success(lambda: self._install(definition, program, defaults))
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

    def _install(self, definition: Definition, program: Program, defaults: dict[str, float]) -> None:
        server = self.server
        for name, value in defaults.items():
            server.link.send_now(Op.CHANNEL, index=self._channels[name], value=0 if math.isnan(value) else value)
        for table in program.plan.graph.tables:
            table.readers.add(self)
        first = self.track.pool is None
        channels = [self._channels[name] for name in definition.controls]
        moves = self.track.play(program, channels, definition, retuned=bool(defaults))
        server.mixer.reschedule()
        if not first and moves is not None:
            server.on_edit(f"{self.name}: {_summary(moves)}")

    def retrace(self) -> None:
        with addressing(self.server):
            self.take_up(self.definition, Program(self.definition.graph(self.server.settings)))

    def table_changed(self, table: Table, before: Contents) -> None:
        if (
            self.server.closed
            or self.server.instruments.get(self.name) is not self
            or table not in self.program.plan.graph.tables
        ):
            return
        with self.server.link.transaction():
            self.server.link.on_failure(lambda: setattr(table, "contents", before))
            if table.contents.layout == before.layout:
                self.take_up(self.definition, self.program)
            else:
                self.retrace()


def _summary(moves: Moves) -> str:
    parts = []
    for verb, names in (("kept", moves.kept), ("new", moves.added), ("dropped", moves.dropped)):
        counted = [name if count == 1 else f"{name} x{count}" for name, count in Counter(names).items()]
        parts += [f"{verb} {', '.join(counted)}"] if counted else []
    return "; ".join(parts) or "changed"
