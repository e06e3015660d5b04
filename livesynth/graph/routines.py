"""Calls from a kernel to the engine's block routines, such as the FFT."""

from enum import IntEnum

from livesynth.graph.memory import Memory
from livesynth.graph.note import act
from livesynth.graph.scope import running_at
from livesynth.graph.settings import Rate
from livesynth.graph.signal import Kind, Value, as_signal
from livesynth.graph.table import Table


class Routine(IntEnum):
    """Each is a function of that name in engine/native/routines.py, which says what its two numbers mean."""

    CLEAR = 0
    ANALYSE = 1
    SYNTHESISE = 2
    FREEZE = 3


def call(routine: Routine, target: Memory, source: Memory, table: Table, first: Value, second: Value = 0) -> None:
    """Once a block, for each voice for which the enclosing `when` holds. The routine writes `target` alone.

    Nothing checks its accesses, so the memories and the table must be as large as the numbers say.
    """
    with running_at(Rate.CONTROL):
        # These reads give the call its place after the source's last store, and name the arrays.
        arrays = source.load(), table.read(0)
    numbers = (as_signal(each, Kind.INT) for each in (int(routine), first, second))
    act("call", (*arrays, *numbers), Rate.CONTROL, target)
