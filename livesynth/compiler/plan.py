"""Where everything of a graph lives: rows of the voice, its memory, scratch buffers and bindings."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from livesynth.compiler.stages import START, UPDATE, assign_stages
from livesynth.engine import layout
from livesynth.engine.layout import LANES
from livesynth.graph import Graph, Memory, SharedMemory, Signal, State, Table

_FIELDS = {"start": layout.START, "release": layout.RELEASE, "serial": layout.SERIAL, "fresh": layout.FRESH}
# Rings are powers of two and step together. Without a gap they would all fall into the same cache sets.
_MEMORY_GAP = 24


@dataclass(frozen=True)
class ReportRows:
    row: int
    value_count: int
    handler: Callable[..., None]


class Plan:
    """Rows are offsets, in doubles, from a voice's place in its group."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.stages = assign_stages(graph)
        self.outputs = list({each.signal.id: each.signal for each in graph.outputs}.values())
        self.first_cell = self.group_size = layout.CONTROLS + len(graph.controls) * layout.CONTROL_ROWS
        self.rows: dict[int, int] = {}
        self.depends_on: dict[int, int] = {}
        self.buffers: dict[int, int] = {}
        self.memories: dict[Memory, int] = {}
        self.block_size = 0
        self.arrays: dict[Table | SharedMemory, int] = {}
        self.reports: dict[int, ReportRows] = {}
        self.uses = Counter(each.id for each in self.outputs)
        for each in graph.nodes:
            self._place(each)
        for each in graph.nodes:
            for arg in (*each.args, each.next) if isinstance(each, State) else each.args:
                self._connect(each, arg)
        self.inherits = any(each.op == "inherited" for each in graph.nodes)
        self.serial = any(
            each.op == "store" and isinstance(each.detail, SharedMemory) and self.stages[each.id] >= 0
            for each in graph.nodes
        )

    def _new_rows(self, count: int = 1) -> int:
        self.group_size += count * LANES
        return self.group_size - count * LANES

    def _place(self, signal: Signal) -> None:
        detail = signal.detail
        if signal.op in ("control", "first_value"):
            index = self.graph.controls.index(detail)
            part = layout.VALUE if signal.op == "control" else layout.FIRST_VALUE
            self.rows[signal.id] = layout.CONTROLS + index * layout.CONTROL_ROWS + part
            self.depends_on[signal.id] = layout.control_bit(index) if signal.op == "control" else 0
        elif signal.op == "field":
            self.rows[signal.id] = _FIELDS[detail]
        elif signal.op == "state":
            self.rows[signal.id] = self._new_rows()
        elif signal.op == "report":
            self.reports[signal.id] = ReportRows(self._new_rows(len(signal.args)), len(signal.args) - 1, detail)
        elif isinstance(detail, Memory) and detail not in self.memories:
            self.memories[detail] = self.block_size
            self.block_size += detail.size + _MEMORY_GAP
        elif isinstance(detail, Table | SharedMemory):
            self.arrays.setdefault(detail, layout.BOUND_ARRAYS + len(self.arrays))
        if self.stages[signal.id] == UPDATE and signal.args:
            self.depends_on[signal.id] = 0
            for arg in signal.args:
                self.depends_on[signal.id] |= self.depends_on.get(arg.id, 0)

    def section(self, signal: Signal) -> tuple[int, int]:
        """Nodes that run together: a stage, and in `update` the set of controls that they depend on."""
        stage = self.stages[signal.id]
        return stage, self.depends_on[signal.id] if stage == UPDATE else 0

    def _connect(self, user: Signal, arg: Signal) -> None:
        """Give a value a place to wait in, if it is used where it is not computed."""
        self.uses[arg.id] += 1
        if arg.op == "const" or self.section(arg) == self.section(user):
            return
        stage = self.stages[arg.id]
        if stage in (START, UPDATE):
            only_initial = isinstance(user, State) and arg is not user.next
            if arg.id not in self.rows and not only_initial:
                self.rows[arg.id] = self._new_rows()
        elif stage % 2 and user.op != "last":
            self.buffers.setdefault(arg.id, len(self.buffers))
