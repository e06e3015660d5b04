"""The clock and the named parts that play to it.

Any thread may ask for a change. It becomes a request, and whoever runs `advance` carries it out, so the parts
need no lock of the link's while they run the user's code.
"""

from __future__ import annotations

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Hashable
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol

from livesynth.errors import PatchError
from livesynth.server.clock import BEATS_IN_BAR, DEFAULT_TEMPO, Clock, next_bar
from livesynth.server.controls import finite, seconds
from livesynth.server.current import addressing
from livesynth.server.interrupts import uninterrupted
from livesynth.server.ledger import loading
from livesynth.server.parts import Part, Performer

if TYPE_CHECKING:
    from livesynth.server.server import Server

MAX_PARTS = 256
SLOWEST, FASTEST = 10, 1000
# Live, this much is queued, and so plays through a stall of Python's.
_LOOKAHEAD_SECONDS = 1.0
# A change needs this long, and two of the device's buffers, to reach the engine in time.
_REACTION_SECONDS = 0.03
# A score may open with hundreds of notes, and all must be sent before they are due.
_SCORE_LEAD_SECONDS = 0.2
_REMEMBERED_BEATS = 256

Request = Callable[[int, float], None]


class Score(Protocol):
    """Notes that are timed in samples, whatever the tempo."""

    length: int

    def start(self, sample: int, tag: int) -> None: ...

    def advance(self, until: int) -> bool:
        """Queue the notes before a sample. Returns whether it still plays."""

    def stop(self, since: int) -> None: ...


class Sequencer:
    """`performers`, `scores`, `muted`, `soloed`, `tempo` and `swing` are as last asked for, and are replaced whole."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self.clock = Clock(server.sr)
        self.performers: dict[str, Performer] = {}
        self.scores: dict[Hashable, Score] = {}
        self._scores: dict[Hashable, Score] = {}
        self.muted: frozenset[str] = frozenset()
        self.soloed: frozenset[str] = frozenset()
        self.tempo = DEFAULT_TEMPO
        self.swing = 0.0, 0.25
        # Patterns count bars from here. A piece moves it, so that it sounds the same whenever it is started.
        self.first_bar = 0
        self._parts: dict[str, Part] = {}
        self._tags = itertools.count(1)
        self._requests: deque[tuple[Request, int, float | None]] = deque()
        self._retime_from: int | None = None
        self._turn = threading.Lock()
        self._stepping = threading.local()
        self._tidied_at = 0

    @property
    def position(self) -> str:
        bar, beat = divmod(int(self.clock.beat_at(self._server.now)), BEATS_IN_BAR)
        return f"{self.clock.tempo_at(self._server.now):.0f} bpm {bar + 1}.{beat + 1}"

    def state_of(self, name: str) -> str:
        if name in self.muted:
            return "muted"
        return "solo" if name in self.soloed else "silenced by a solo" if self.soloed else "playing"

    def _ask(self, request: Request) -> None:
        """A loop's own requests are for its exact beat."""
        link, part = self._server.link, getattr(self._stepping, "part", None)
        beat = None if part is None else self.clock.swung(part.next_beat)
        link.on_success(partial(self._requests.append, (request, link.time, beat)))

    def _declare(self, **values: object) -> None:
        self._server.link.assign(self, **values)

    def set_tempo(self, tempo: float, glide: float = 0) -> None:
        if not SLOWEST <= finite("the tempo", tempo) <= FASTEST:
            raise PatchError(f"the tempo is {SLOWEST} to {FASTEST} beats a minute, not {tempo:g}")
        seconds("glide", glide)

        def change(since: int, beat: float) -> None:
            self.clock.set_tempo(max(beat, self.clock.beat_at(since - 1)), float(tempo), glide)
            self._retime(since)

        if (ledger := loading.get()) is None or ledger.is_new_setting(self, "tempo", tempo):
            self._declare(tempo=float(tempo))
            self._ask(change)

    def set_swing(self, amount: float, step: float) -> None:
        if not 0 <= finite("swing", amount) <= 0.9:
            raise PatchError(f"swing is 0 (straight) to 0.9 of a step, and 1/3 gives triplets; not {amount:g}")
        if step not in (0.125, 0.25, 0.5, 1):
            raise PatchError(f"swing's step is 0.125, 0.25, 0.5 or 1 beat, not {step!r}")

        def change(since: int, beat: float) -> None:
            self.clock.set_swing(next_bar(beat), float(amount), step)
            self._retime(since)

        self._declare(swing=(float(amount), step))
        self._ask(change)

    def _retime(self, since: int) -> None:
        self._retime_from = since if self._retime_from is None else min(since, self._retime_from)

    def play(self, name: str, performer: Performer) -> None:
        def start(_since: int, beat: float) -> None:
            if performer.ends and not any(each.performer for each in self._parts.values()):
                self.first_bar = next_bar(beat) // BEATS_IN_BAR
            if name not in self._parts:
                self._parts[name] = Part(self._server, self.clock, name, next(self._tags))
                self._parts[name].audible = self.is_audible(name)
            self._parts[name].change(next_bar(beat), performer)

        with self._server.link.lock:
            if name not in self.performers and len(self.performers) >= MAX_PARTS:
                raise PatchError(f"too many patterns: the limit is {MAX_PARTS}")
            self._declare(performers=self.performers | {name: performer})
        self._ask(start)
        self.claim(name)

    def play_score(self, key: Hashable, score: Score | None) -> None:
        """In place of the one with that key."""

        def start(since: int, _beat: float) -> None:
            if key in self._scores:
                self._scores.pop(key).stop(since)
            if score is not None:
                self._scores[key] = score
                score.start(since + self._lead(), next(self._tags))

        with self._server.link.lock:
            others = {other: each for other, each in self.scores.items() if other != key}
            self._declare(scores=others if score is None else others | {key: score})
        self._ask(start)

    def _lead(self) -> int:
        return 0 if self._server.device is None else round(_SCORE_LEAD_SECONDS * self._server.sr)

    def claim(self, name: str) -> None:
        """The file that is loading has this part, which stops once the file no longer does."""
        if (ledger := loading.get()) is not None:
            ledger.removers["part", name] = lambda: self.stop(name) if name in self.performers else None

    def _known(self, names: tuple[str, ...]) -> frozenset[str]:
        """A loop may name a part that the player has stopped meanwhile."""
        for name in names:
            if not isinstance(name, str) or not (name in self.performers or getattr(self._stepping, "part", None)):
                raise PatchError(f"no pattern is named {name!r:.60}; there are: {', '.join(self.performers) or 'none'}")
        return frozenset(self.performers.keys() & names if names else self.performers)

    def stop(self, *names: str) -> None:
        asker = getattr(self._stepping, "part", None)

        def end(since: int, _beat: float) -> None:
            for name in stopped & self._parts.keys() if names else list(self._parts):
                part = self._parts.pop(name)
                part.stop(since, cancel=part is not asker)
            self._follow_mutes(since, _beat)

        with self._server.link.lock:
            stopped = self._known(names)
            self._forget(stopped)
        for key in () if names else self.scores:
            self.play_score(key, None)
        self._ask(end)

    def _forget(self, names: frozenset[str]) -> None:
        kept = {name: each for name, each in self.performers.items() if name not in names}
        self._declare(performers=kept, muted=self.muted - names, soloed=self.soloed - names)

    def mute(self, *names: str, on: bool = True) -> None:
        with self._server.link.lock:
            self._declare(muted=self.muted | self._known(names) if on else self.muted - self._known(names))
        self._ask(self._follow_mutes)

    def solo(self, *names: str, on: bool = True) -> None:
        with self._server.link.lock:
            self._declare(soloed=self.soloed | self._known(names) if on else self.soloed - self._known(names))
        self._ask(self._follow_mutes)

    def is_audible(self, name: str) -> bool:
        return self.state_of(name) in ("playing", "solo")

    def _follow_mutes(self, since: int, _beat: float) -> None:
        for name, part in self._parts.items():
            if part.audible != self.is_audible(name):
                part.audible = not part.audible
                part.requeue(since)
                if not part.audible:
                    part.release(since)

    def _earliest(self) -> int:
        server = self._server
        if server.device is None:
            return server.now
        return server.now + 2 * server.engine.core.buffer_frames + round(_REACTION_SECONDS * server.sr)

    def _serve_requests(self) -> None:
        while self._requests:
            request, time, beat = self._requests.popleft()
            since = max(time, self._earliest())
            request(since, self.clock.beat_at(since) if beat is None else beat)
        if self._retime_from is not None:
            since, self._retime_from = self._retime_from, None
            for part in self._parts.values():
                part.requeue(since)

    def catch_up(self) -> None:
        """Live, do at once what was asked, since the asker's next line may stall Python."""
        server = self._server
        if self._requests and server.device is not None and not server.link.in_transaction and not loading.get():
            self.advance()

    def advance(self, ahead: int | None = None) -> None:
        """Queue the steps of the next samples, in the order of their beats, since one loop may change another."""
        server = self._server
        with self._turn, uninterrupted(), addressing(server):
            self._serve_requests()
            until = server.now + (round(_LOOKAHEAD_SECONDS * server.sr) if ahead is None else ahead)
            while self._parts:
                part = min(self._parts.values(), key=attrgetter("next_beat"))
                if part.next_beat == math.inf or self.clock.sample_of(part.next_beat) >= until:
                    break
                self._step(part)
                self._serve_requests()
            for key, score in list(self._scores.items()):
                if not score.advance(until):
                    del self._scores[key]
                    with server.link.lock:
                        self.scores = {other: each for other, each in self.scores.items() if each is not score}
            if server.now - self._tidied_at > server.sr / 4:
                self._tidy()

    def _step(self, part: Part) -> None:
        before, self._stepping.part = part.performer, part
        try:
            part.step(self._server.now)
        finally:
            self._stepping.part = None
        ended = part.next_beat == math.inf
        if ended or part.performer is not before:
            with self._server.link.lock:
                if self.performers.get(part.name) is before and before is not None:
                    if ended or part.performer is None:
                        self._forget(frozenset([part.name]))
                        self._requests.append((self._follow_mutes, 0, None))
                    else:
                        self.performers = self.performers | {part.name: part.performer}

    def _tidy(self) -> None:
        self._tidied_at = now = self._server.now
        for part in self._parts.values():
            part.forget_before(now)
        self._parts = {name: part for name, part in self._parts.items() if not part.is_spent}
        self.clock.forget_before(self.clock.beat_at(now) - _REMEMBERED_BEATS)

    @property
    def is_endless(self) -> bool:
        """Whether something plays, and no loop that ends is left to stop it."""
        return bool(self.performers) and not any(each.ends for each in self.performers.values())

    def settings(self) -> list[object]:
        return [self.performers, self.muted, self.soloed, self.tempo, self.swing]

    def source(self, expression: Callable[[Any], str]) -> list[str]:
        lines = [f"tempo({self.tempo!r})"] * (self.tempo != DEFAULT_TEMPO)
        lines += [f"swing{self.swing!r}"] * bool(self.swing[0])
        lines += [each.source(expression) for each in self.performers.values()]
        for verb, names in (("mute", self.muted), ("solo", self.soloed)):
            lines += [f"{verb}({name!r})" for name in sorted(names)]
        return lines
