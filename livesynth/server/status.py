"""How a server is doing, for a status bar or a client that asks."""

from dataclasses import dataclass

from livesynth.sequencer.meter import Meter


@dataclass(frozen=True)
class Status:
    """`peak` and `load` run from 0 to 1. `recorded` is in seconds, or None. `activities` are the front ends' own."""

    device: str
    tempo: float
    bar: int
    beat: int
    meter: Meter
    peak: float
    load: float
    voices: int
    dropouts: int
    recorded: float | None
    activities: list[str]
