"""What one run of a file did, so that the next run of it changes only what was edited."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument
    from livesynth.server.voice import Voice

loading: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


class Ledger:
    def __init__(self, path: Path, earlier: Ledger | None) -> None:
        self.path = path
        self.defined: set[Instrument] = set()
        # Whatever else the file made, and how to take each away.
        self.removers: dict[Hashable, Callable[[], object]] = {}
        self._notes: dict[Hashable, list[Voice]] = defaultdict(list)
        self._settings: dict[tuple[object, str], list[float]] = defaultdict(list)
        self._earlier = earlier
        self._unclaimed = {key: list(voices) for key, voices in earlier._notes.items()} if earlier else {}

    def note(self, key: Hashable, begin: Callable[[], Voice]) -> Voice:
        """The voice that the earlier run still holds for the same call, or else a new one."""
        waiting = self._unclaimed.get(key, [])
        voice = next((each for each in waiting if each.held and not each.ended), None)
        if voice is None:
            voice = begin()
        else:
            waiting.remove(voice)
        self._notes[key].append(voice)
        return voice

    def is_new_setting(self, owner: object, name: str, value: float) -> bool:
        """An unedited `set` must not take back a knob that has been moved since."""
        values = self._settings[owner, name]
        values.append(value)
        before = self._earlier._settings.get((owner, name), []) if self._earlier else []
        return values != before[: len(values)]

    def close(self) -> None:
        """Let go of what the file no longer has, and of the earlier run's notes that have not begun."""
        for voice in (voice for voices in self._unclaimed.values() for voice in voices if not voice.ended):
            if voice.began_held or voice.start > voice.instrument.server.now:
                voice.release()
        if (earlier := self._earlier) is not None:
            for instrument in earlier.defined - self.defined:
                if instrument.ledger is earlier:
                    instrument.delete()
            for key in earlier.removers.keys() - self.removers.keys():
                earlier.removers[key]()
        self._earlier, self._unclaimed = None, {}
