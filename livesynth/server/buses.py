"""Buses, and the order in which what feeds them and what reads them must run."""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError
from livesynth.graph import SharedMemory, Signal, sample_index, settings

if TYPE_CHECKING:
    from livesynth.compiler import Program
    from livesynth.server.definition import Definition


class _Defined(Protocol):
    name: str
    definition: Definition

    @property
    def program(self) -> Program: ...


# An instrument as it is asked for, or its track as the engine has it.
Unit = TypeVar("Unit", bound=_Defined)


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


def effect_chains(instruments: Iterable[Unit]) -> dict[Bus, list[Unit]]:
    """The effects of each bus. They work in series, in the order of their first definition."""
    chains: dict[Bus, list[Unit]] = {}
    for each in instruments:
        if each.definition.bus is not None:
            chains.setdefault(each.definition.bus, []).append(each)
    return chains


def running_order(instruments: list[Unit], master: Bus) -> list[Unit]:
    chains = effect_chains(instruments)
    order: TopologicalSorter[Unit] = TopologicalSorter()
    for each in instruments:
        order.add(each)
        fed = {output.bus for output in each.program.plan.graph.outputs}
        if each.definition.bus is not master:
            fed.add(master)
        for bus in (bus for bus in chains if bus in fed):
            order.add(chains[bus][0], each)
    ranked = sorted((each for each in instruments if each.definition.rank), key=lambda each: each.definition.rank or 0)
    for chain in (ranked, *chains.values()):
        for earlier, later in pairwise(chain):
            order.add(later, earlier)
    try:
        return list(order.static_order())
    except CycleError as error:
        loop = " > ".join(each.name for each in error.args[1])
        raise PatchError(f"effects cannot feed each other in a loop: {loop}") from None
