"""The control side's picture of the engine: which voices it has, what it runs, and what memory it holds."""

from __future__ import annotations

import itertools
import math
from functools import partial
from typing import TYPE_CHECKING

from livesynth.engine.layout import EVERY_VOICE, LANES, MAX_VOICES, NO_TAG, Op, Schedule, Step, Told
from livesynth.engine.memory import Arena
from livesynth.engine.outbox import Parcel
from livesynth.server.buses import Bus, effect_chains, running_order
from livesynth.server.handover import Handover, copy_ahead
from livesynth.server.pool import Pool
from livesynth.server.voice import Voice

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument
    from livesynth.server.server import Server
    from livesynth.server.track import Track

# Every note ends in this report, and a member of an enum is slow to look up.
_ENDED = int(Told.ENDED)


class Mixer:
    """`lent` holds memory, by address, until the engine gives it back."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self.master = Bus("master", server.engine.master)
        self.buses = {"master": self.master}
        self.voices: dict[int, Voice] = {}
        self.voice_ids = itertools.count(1)
        self.lent: dict[int, Pool | Arena] = {}
        self.handovers: list[Handover] = []
        # Not the server's instruments, which another thread's unfinished transaction may have changed.
        self.tracks: list[Track] = []
        self.leaving: list[Instrument] = []
        # Never freed: a queued command may name the track of an instrument that was deleted, or failed to load.
        self.track_memory = Arena()
        self.horizon = 0
        self._arguments: list[float] = []

    def expect(self, voice: Voice, start: int) -> None:
        """Under the link's lock. `forget` undoes it."""
        self.voices[voice.id], voice.start = voice, start
        voice.sendings += 1

    def admit(self, parcel: Parcel) -> None:
        if parcel.note:
            self.voices[parcel.note].instrument.track.add_note()
        self._server.link.outbox.admit(parcel)

    def flush(self) -> bool:
        outbox = self._server.link.outbox
        for note in outbox.sweep():
            self.forget(note)
        for parcel in outbox.due(self._server.now + self.horizon):
            self.admit(parcel)
        if self.handovers:
            handovers, self.handovers = self.handovers, []
            copy_ahead(handovers, lambda: self._server.now)
        return outbox.flush()

    def cancel(self, tag: int = NO_TAG, voice: int = EVERY_VOICE, since: int = 0) -> None:
        """Drop what is still to come: all with a tag, or one note, or every note."""
        link = self._server.link
        with link.transaction():
            link.send(Op.CANCEL, 0, voice, tag, since, time=0)
            link.on_success(partial(link.outbox.withdraw, tag, voice, since))

    def reschedule(self) -> None:
        order = running_order(self.tracks, self.master)
        chains, steps = effect_chains(order), []
        for each in order:
            step, bus = Step(track=each.address), each.definition.bus
            if bus is not None:
                step.bus, step.channels = bus.data.ctypes.data, bus.size // self._server.ksmps
                step.keeps_dry = bus is self.master or each is not chains[bus][0]
                step.ends_bus = bus is not self.master and each is chains[bus][-1]
            steps.append(step)
        arena = Arena()
        buses = [bus.data.ctypes.data for bus in self.buses.values() if bus is not self.master]
        schedule = Schedule(arena.keep((Step * len(steps))(*steps)), len(steps), arena.words(buses), len(buses))
        address = arena.keep(schedule)
        self.lent[address] = arena
        self._server.link.send_now(Op.SCHEDULE, index=address)

    def forget(self, number: int) -> None:
        voice = self.voices[number]
        voice.sendings -= 1
        if not voice.sendings:
            del self.voices[number]

    def read_reports(self) -> None:
        server = self._server
        for told, subject, index, value in server.engine.reports():
            if told == _ENDED:
                self.voices[subject].instrument.track.notes -= 1
                self.forget(subject)
                continue
            match told:
                case Told.RETURNED:
                    self.lent.pop(subject, None)
                case Told.FAULT:
                    instrument = self.voices[subject].instrument
                    cause = "gave NaN" if math.isnan(value) else "ran away in level"
                    if instrument.running is None:
                        server.say(f"{instrument.name} {cause}: that voice is silenced")
                    else:
                        server.say(f"{instrument.name}, or a voice that feeds it, {cause}: it starts afresh")
                case Told.SHED:
                    server.say(f"too much load: the {index} oldest voices were faded out")
                case Told.VALUE:
                    self._arguments.append(value)
                case Told.CALL:
                    pool, arguments, self._arguments = self.lent[subject], self._arguments, []
                    assert isinstance(pool, Pool)
                    pool.handlers[index](*arguments)

    def keep(self, instrument: Instrument) -> None:
        """For a deleted instrument that is brought back before its last voice has ended."""
        self.leaving = [each for each in self.leaving if each is not instrument]

    def clear_deleted(self) -> None:
        for instrument in [each for each in self.leaving if not each.track.notes and each.is_deleted]:
            self.leaving.remove(instrument)
            self.tracks = [each for each in self.tracks if each is not instrument.track]
            instrument.free()
            self.reschedule()

    def shrink_pools(self) -> None:
        for track in self.tracks:
            track.shrink()

    def compile_wide_kernels(self) -> None:
        """Call without the lock: notes and knobs go on meanwhile."""
        link = self._server.link
        for track in list(self.tracks):
            pool = track.pool
            if pool is not None:
                # Live, they must be there before a burst of notes is.
                expected = track.notes if self._server.device is None or track.record.returns else MAX_VOICES
                widths = pool.program.missing_widths(min(expected, track.record.polyphony))
                if pool.is_edit and pool.record.installed_at < 0 and self._server.device is None:
                    # Offline, the first sound of an edit waits only for what many voices cannot do without.
                    widths = [width for width in widths if width == LANES and expected > 2 * LANES]
                for width in widths:
                    pool.program.kernels.setdefault(width, pool.program.compile(width))
                if len(pool.program.kernels) > len(pool.widths):
                    with link.lock:
                        track.attach_kernels()
                        self.flush()
