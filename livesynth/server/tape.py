"""What one step of a pattern sent, kept so that it can be sent again at another time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from livesynth.engine.layout import NO_TAG
from livesynth.engine.outbox import Parcel

if TYPE_CHECKING:
    from livesynth.server.voice import Voice


@dataclass(slots=True)
class Tape:
    """Its commands carry `tag`, by which they can be cancelled. Unless `audible`, notes are only written down."""

    tag: int
    audible: bool
    entries: list[tuple[Parcel, Voice | None]] = field(default_factory=list)

    def admits(self, parcel: Parcel, voice: Voice | None) -> bool:
        if parcel.tag != NO_TAG:
            return True
        parcel.tag = self.tag
        self.entries.append((parcel, voice))
        return self.audible or voice is None
