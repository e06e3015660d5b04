"""Buses, and the order in which what feeds them and what reads them must run."""

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import SharedMemory, Signal, sample_index, settings


class Bus(SharedMemory):
    """One block of sound, channel after channel."""

    def __init__(self, name: str, data: NDArray[np.float64]) -> None:
        self.name, self.data, self.size = name, data, len(data)

    def __repr__(self) -> str:
        return f"<bus {self.name}>"

    def read(self, channel: int) -> Signal:
        return self.load(sample_index() + channel * settings().ksmps)


def stereo_bus(name: str, ksmps: int) -> Bus:
    return Bus(name, np.zeros(2 * ksmps))


@dataclass(frozen=True, eq=False)
class Placement:
    """Where an instrument or effect stands in the mix, and how many voices it may have.

    An effect has the `bus` that it works on. Those with a `rank`, such as Csound's instruments, run in its order.
    """

    name: str
    bus: Bus | None
    feeds: frozenset[object]
    rank: int | None
    polyphony: int


def effect_chains(placements: Iterable[Placement]) -> dict[Bus, list[Placement]]:
    """The effects of each bus. They work in series, in the order of their first definition."""
    chains: dict[Bus, list[Placement]] = {}
    for each in placements:
        if each.bus is not None:
            chains.setdefault(each.bus, []).append(each)
    return chains


def running_order(placements: list[Placement], master: Bus) -> list[Placement]:
    """An order in which each effect comes after all that feeds its bus."""
    chains = effect_chains(placements)
    order: TopologicalSorter[Placement] = TopologicalSorter()
    for each in placements:
        order.add(each)
        for bus, chain in chains.items():
            if bus in each.feeds or (bus is master and each.bus is not master):
                order.add(chain[0], each)
    ranked = sorted((each for each in placements if each.rank), key=lambda each: each.rank or 0)
    for chain in (ranked, *chains.values()):
        for earlier, later in pairwise(chain):
            order.add(later, earlier)
    try:
        return list(order.static_order())
    except CycleError as error:
        loop = " > ".join(each.name for each in error.args[1])
        raise PatchError(f"effects cannot feed each other in a loop: {loop}") from None
