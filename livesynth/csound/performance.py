"""A score as it plays. Notes go to the engine only as their time comes near, so a score may have any length."""

from __future__ import annotations

from livesynth.csound.names import python_name
from livesynth.csound.timeline import Note, Timeline
from livesynth.csound.translate.site import ERA
from livesynth.csound.translate.variables import field_name
from livesynth.instrument.instrument import Voice
from livesynth.mixer.notes import Tape
from livesynth.server.server import Server


class Performance:
    def __init__(self, server: Server, timeline: Timeline) -> None:
        self._server, self.timeline = server, timeline
        self.length = timeline.length * server.ksmps
        self._origin = self._tag = self._next = 0
        self._held: dict[float, Voice] = {}
        self._voices: list[Voice] = []
        self._kept = 0

    def start(self, sample: int, tag: int) -> None:
        self._origin, self._tag = -(-sample // self._server.ksmps) * self._server.ksmps, tag

    def advance(self, until: int) -> bool:
        server, notes, end = self._server, self.timeline.notes, self._origin + self.length
        while self._next < len(notes) and (time := self._origin + notes[self._next].start * server.ksmps) < until:
            self._next += 1
            with server.mixer.at(time, Tape(self._tag, audible=True)):
                self._play(notes[self._next - 1], time)
        if len(self._voices) > 2 * self._kept + 64:
            self._voices = [each for each in self._voices if not each.ended]
            self._kept = len(self._voices)
        if server.device is None and self._next == len(notes) and self.length > 0 and end < until:
            # Csound stops here. Live, a held reverb should go on for what is played next.
            while self._held:
                self._cut(self._held.popitem()[1], end)
        return self._next < len(notes) or server.now < end or bool(self._held)

    def _play(self, note: Note, time: int) -> None:
        if (earlier := self._held.pop(note.fields["p1"], None)) is not None:
            if note.instrument is None:
                earlier.release()
            else:
                self._cut(earlier, time)
        instrument = self._server.instruments.get(python_name(note.instrument or ""))
        if note.instrument is None or instrument is None:
            return
        values = {
            name: note.fields[name] for name in instrument.controls if name == ERA or field_name(name) or name == "dur"
        }
        length = None if note.end is None else max(note.end - note.start, 0) / self._server.settings.kr
        self._voices.append(voice := instrument.begin(time, length, values))
        if note.cut is not None:
            self._cut(voice, self._origin + note.cut * self._server.ksmps)
        if length is None:
            self._held[note.fields["p1"]] = voice

    def _cut(self, voice: Voice, time: int) -> None:
        """It ends in the block before, so that a tied note can inherit its state."""
        with self._server.at(max(time - 1, voice.start)):
            voice.stop((time > voice.start) / self._server.sr)

    def stop(self, since: int) -> None:
        self._server.mixer.cancel(self._tag, since=since)
        with self._server.at(since):
            for voice in self._voices:
                if voice.start < since and not voice.ended:
                    voice.release()
