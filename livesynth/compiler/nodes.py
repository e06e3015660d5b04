"""The instructions for one node of a graph at a time: fetching its value, computing it, or carrying out its act."""

from livesynth.compiler.access import Access
from livesynth.compiler.assembler import DOUBLE, INT, Assembler, Lanes
from livesynth.compiler.operations import ELEMENTS, cast, compute
from livesynth.compiler.plan import Plan
from livesynth.engine import layout
from livesynth.engine.layout import LANES
from livesynth.graph import Memory, Signal


class NodeEmitter:
    """The code of one LLVM function so far, and the `values` that it has at hand, by the ids of their nodes."""

    def __init__(self, plan: Plan, width: int, declarations: dict[str, None]) -> None:
        self.plan = plan
        self.code = Assembler(width, declarations)
        self.voices = width
        self.ksmps = plan.graph.settings.ksmps
        self.values: dict[int, Lanes] = {}
        self.access: Access
        self.sample = "%argument"
        self.every_block = False

    def emit(self, signal: Signal, running: Lanes | None) -> None:
        """Compute a node, or carry out its act. Inside a loop, `running` holds the lanes that are still in it."""
        if signal.operation.acts:
            happens, *values = map(self.value, signal.args)
            self._act(signal, happens if running is None else happens & running, values)
        elif signal.id not in self.values:
            self.values[signal.id] = self._evaluate(signal)

    def _evaluate(self, signal: Signal) -> Lanes:
        code = self.code
        if signal.operation.given:
            return self.read_row(signal)
        match signal.op:
            case "state":
                return self.read_row(signal)
            case "inherited":
                return self.read_row(signal.detail)
            case "clock":
                return code.broadcast(DOUBLE, "%clock")
            case "ring_clock":
                whole = code.emit("fptosi double %clock to i64")
                return code.broadcast(INT, code.emit(f"trunc i64 {whole} to i32"))
            case "first" | "last":
                return self._audio(signal.args[0], "%argument" if signal.op == "first" else str(self.ksmps - 1))
            case "lookup" | "load":
                self.values |= self.access.read(signal, self.value(signal.args[0]))
                return self.values[signal.id]
        values = [self.value(arg) for arg in self.plan.inputs(signal)]
        if signal.id not in self.plan.fused:
            return compute(signal, values, self.every_block)
        left, right, rest = values
        if signal.op == "add":
            return left.times_plus(right, rest)
        return (-left).times_plus(right, rest) if self.plan.fused[signal.id] else left.times_plus(right, -rest)

    def _act(self, signal: Signal, happens: Lanes, values: list[Lanes]) -> None:
        code = self.code
        if signal.op == "report":
            for place, value in enumerate((happens, *values)):
                self.write_row(self.plan.reports[signal.id].row + place * LANES, value)
        elif signal.op == "extend":
            tail = code.load(code.address("%voice", layout.TAIL))
            wanted = (values[0] - 1e-6).call("ceil")
            self.write_row(layout.TAIL, (happens & wanted.compare("gt", tail)).select(wanted, tail))
        elif signal.op == "end_note":
            release = code.load(code.address("%voice", layout.RELEASE))
            held = code.broadcast(DOUBLE, "%clock").compare("lt", release)
            valid = values[0].compare("eq", values[0])
            self.write_row(layout.RELEASE, (happens & held & valid).select(values[0].call("rint"), release))
        else:
            self.access.write(signal, self.in_use(happens) if isinstance(signal.detail, Memory) else happens, *values)

    def in_use(self, condition: Lanes) -> Lanes:
        """The condition, made false in the lanes that hold no voice."""
        code = self.code
        if code.width == 1:
            return condition
        numbers = code.integers(range(code.width))
        return condition & numbers.compare("lt", code.broadcast(INT, code.emit("trunc i64 %active to i32")))

    def value(self, signal: Signal) -> Lanes:
        """A node's value here: the one just computed, or else fetched from its row or buffer."""
        if signal.op == "const":
            return self.code.constant(ELEMENTS[signal.kind], signal.detail)
        if signal.id not in self.values:
            is_audio = signal.op == "sample_index" or signal.id in self.plan.buffers
            self.values[signal.id] = self._audio(signal, self.sample) if is_audio else self.read_row(signal)
        return self.values[signal.id]

    def _audio(self, signal: Signal, sample: str) -> Lanes:
        """What an earlier pass has made, from this sample on."""
        if signal.op != "sample_index":
            return self.access.kept(signal, sample)
        first = self.code.broadcast(INT, self.code.emit(f"trunc i64 {sample} to i32"))
        return first + self.code.integers([place // self.voices for place in range(self.code.width)])

    def read_row(self, signal: Signal) -> Lanes:
        loaded = self.code.load(self.code.address("%voice", self.plan.rows[signal.id]))
        return cast(loaded, ELEMENTS[signal.kind])

    def write_row(self, row: int, value: Lanes) -> None:
        self.code.store(self.code.address("%voice", row), cast(value, DOUBLE))
