"""What one run of a file did, so that the next run of it changes only what was edited."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from livesynth.server.statements import Statement

if TYPE_CHECKING:
    from livesynth.server.instrument import Instrument
    from livesynth.server.voice import Voice

loading: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


class Ledger:
    """A run `takes_over` when another file set the tempo or a knob last. Then all of its own settings apply again."""

    def __init__(self, path: Path, earlier: Ledger | None, takes_over: bool) -> None:
        self.path, self.takes_over = path, takes_over
        self.statements: list[Statement] = []
        self.included: list[Ledger] = []
        self.defined: set[Instrument] = set()
        # Whatever else the file made, and how to take each away.
        self.removers: dict[Hashable, Callable[[], object]] = {}
        self.has_set = False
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
        is_new = self.takes_over or values != before[: len(values)]
        self.has_set |= is_new
        return is_new

    def with_included(self) -> list[Ledger]:
        return [self, *(run for each in self.included for run in each.with_included())]

    def reset_other_knobs(self, sequencer: object) -> None:
        """A file that gives a tempo is a whole set, so the knobs that it does not set go back to their defaults."""
        runs = self.with_included()
        settings = {key for run in runs for key in run._settings}
        if (sequencer, "tempo") in settings:
            for instrument in {each for run in runs for each in run.defined}:
                instrument.reset([name for name in instrument.controls if (instrument, name) not in settings])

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
