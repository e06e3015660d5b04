"""One note."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from livesynth.engine.layout import Op
from livesynth.engine.outbox import Parcel
from livesynth.server.controls import seconds

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument


class Voice:
    """A note that sounds or is still to come. Once it has ended, its methods do nothing."""

    def __init__(self, instrument: Instrument, number: int, start: int, values: dict[str, float], held: bool) -> None:
        self.instrument, self.start, self.values, self.held = instrument, start, values, held
        self.id = number
        # A release that clears `held` may yet be cancelled, or overtaken by the note.
        self.began_held, self.withdrawn = held, False
        # A change of tempo cancels a note and sends it again, and the engine reports the end of each sending.
        self.sendings = 0

    @property
    def ended(self) -> bool:
        return not self.sendings

    def __repr__(self) -> str:
        given = "".join(f" {name}={value:g}" for name, value in self.values.items())
        return f"<{self.instrument.name} voice{given}{', ended' if self.ended else ''}>"

    def set(self, /, **controls: Any) -> None:
        """Change this voice alone, over `glide` seconds, `at` seconds from now."""
        instrument, link = self.instrument, self.instrument.server.link
        glide, at = instrument.take_timing(controls)
        values = instrument.values_of(controls)
        parcel = Parcel(max(instrument.server.time_of(at), self._pending_start()))
        for name, value in values.items():
            parcel.add(Op.SET, instrument.track.address, self.id, *instrument.change(name, value, glide))
        if values:
            link.assign(self, values=self.values | values)
            link.post(parcel)

    def release(self, *, at: float = 0) -> None:
        """End the note. The voice lives on for its longest envelope release."""
        self._end(Op.RELEASE, at, 0)

    def stop(self, fade: float = 0, *, at: float = 0) -> None:
        """Silence the voice over `fade` seconds, whatever its envelopes say."""
        server = self.instrument.server
        self._end(Op.STOP, at, max(round(seconds("fade", fade) * server.sr), server.engine.core.shortest_tail))

    def pause(self, paused: bool) -> None:
        """Hold the voice still and silent, or let it go on."""
        self._send(Op.PAUSE, value=paused)

    def follow(self, control: str, channel: int) -> None:
        """Make a control follow one of the link's channels."""
        self._send(Op.MAP, index=self.instrument.change(control, 0, 0)[0], amount=channel)

    def _send(self, op: Op, **fields: Any) -> None:
        link = self.instrument.server.link
        link.send(op, self.instrument.track.address, self.id, time=max(link.time, self._pending_start()), **fields)

    def _end(self, op: Op, at: float, amount: int) -> None:
        server = self.instrument.server
        time = server.time_of(at)
        server.link.assign(self, held=False)
        if max(time, server.now) < self.start:
            server.link.assign(self, withdrawn=True)
            server.mixer.cancel(voice=self.id)
        # Sent even after a cancel, since the engine may have reached the note meanwhile.
        time = max(time, self._pending_start()) if time else time
        server.link.send(op, self.instrument.track.address, self.id, amount=amount, time=time)

    def _pending_start(self) -> int:
        return self.start if self.start > self.instrument.server.now else 0
