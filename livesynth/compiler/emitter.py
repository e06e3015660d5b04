"""A planned graph as LLVM functions.

All three take (voice, bindings, output, clock, argument, active):

start   sets a voice's state, and works out what is fixed for the note
update  works out again what depends on the controls in the bit mask `argument`
run     computes one block from sample `argument` on, for the first `active` lanes;
        a single voice with `active` 0 is fading out after an edit, and leaves shared memory alone
"""

from collections.abc import Iterable

from livesynth.compiler.assembler import BIT, DOUBLE, INT, Assembler, Lanes
from livesynth.compiler.operations import ELEMENTS, cast, compute
from livesynth.compiler.plan import Plan
from livesynth.compiler.stages import START, UPDATE
from livesynth.engine import layout
from livesynth.engine.layout import LANES
from livesynth.graph import Memory, Signal, State, Table

_PARAMETERS = "ptr noalias %voice, ptr %bindings, ptr noalias %output, double %clock, i64 %argument, i64 %active"
_READ_FROM_ROW = ("control", "first_value", "field")


def module_text(plan: Plan, width: int) -> str:
    """The module of width 1 has all three functions; wider ones have only `run`."""
    declarations: dict[str, None] = {}
    bodies = {"run": _Function(plan, width, declarations).run()}
    if width == 1:
        bodies["start"] = _Function(plan, 1, declarations).start()
        bodies["update"] = _Function(plan, 1, declarations).update()
    # The scalar work at a note's start gains little from optimising, and compiles several times as fast without.
    effort = {"run": "", "start": "noinline optnone", "update": "noinline optnone"}
    functions = [
        f"define void @{name}({_PARAMETERS}) nounwind {effort[name]} {{\n" + "\n".join(lines) + "\nret void\n}"
        for name, lines in bodies.items()
    ]
    return "\n".join([*functions, *declarations])


class _Function:
    def __init__(self, plan: Plan, width: int, declarations: dict[str, None]) -> None:
        self.plan = plan
        self.code = Assembler(width, declarations)
        self.ksmps = plan.graph.settings.ksmps
        self.values: dict[int, Lanes] = {}
        self.pointers: dict[int, str] = {}
        self.sample = "%argument"
        self.every_block = False

    def _nodes(self, stage: int) -> list[Signal]:
        return [each for each in self.plan.graph.nodes if self.plan.stages[each.id] == stage]

    def start(self) -> list[str]:
        nodes = self._nodes(START)
        self._prepare(nodes)
        self._compute_and_keep(nodes)
        for each in self.plan.graph.nodes:
            if isinstance(each, State):
                self._write_row(self.plan.rows[each.id], self._value(each.args[0]))
        return self.code.lines

    def update(self) -> list[str]:
        by_controls: dict[int, list[Signal]] = {}
        for each in self._nodes(UPDATE):
            if each.args:
                by_controls.setdefault(self.plan.depends_on[each.id], []).append(each)
        for controls in sorted(by_controls, key=int.bit_count):
            changed, after = self.code.new_name("changed"), self.code.new_name("after")
            touched = self.code.emit(f"and i64 %argument, {controls}")
            self.code.branch(self.code.emit(f"icmp ne i64 {touched}, 0"), changed, after)
            self.code.begin(changed)
            self.values, self.pointers = {}, {}
            self._compute_and_keep(by_controls[controls])
            self.code.jump(after)
            self.code.begin(after)
        return self.code.lines

    def run(self) -> list[str]:
        self.every_block = True
        by_stage: dict[int, list[Signal]] = {}
        for each in self.plan.graph.nodes:
            by_stage.setdefault(self.plan.stages[each.id], []).append(each)
        level = self.code.constant(DOUBLE, 0)
        control_states: list[State] = []
        for stage in sorted(stage for stage in by_stage if stage >= 0):
            nodes = by_stage[stage]
            self._prepare(nodes)
            if stage % 2:
                level = self._sample_loop(nodes, level)
            else:
                self._compute(nodes)
                control_states += (each for each in nodes if isinstance(each, State))
        for state in control_states:
            self._write_row(self.plan.rows[state.id], self._value(state.next))
        self._write_row(layout.LEVEL, level)
        return self.code.lines

    def _prepare(self, nodes: list[Signal]) -> None:
        """Fetch what these nodes need from outside before any loop, so that it is fetched once."""
        inside = {each.id for each in nodes}
        for each in nodes:
            for arg in (each.next,) if isinstance(each, State) else each.args:
                if arg.id not in inside and arg.id in self.plan.rows and self.plan.stages[arg.id] < 0:
                    self._value(arg)
            if each.op in ("lookup", "load", "store"):
                self._array(each.detail)
        if self.plan.buffers:
            self._bound(layout.BOUND_SCRATCH)

    def _sample_loop(self, nodes: list[Signal], level: Lanes) -> Lanes:
        code = self.code
        states = [each for each in nodes if isinstance(each, State)]
        entering = [*(self._read_row(each) for each in states), level]
        carried = [Lanes(code, each.element, code.new_name()) for each in entering]
        before, head, done = code.block, code.new_name("samples"), code.new_name("done")
        code.jump(head)
        code.begin(head)
        phis_at, self.sample = len(code.lines), code.new_name()
        outside = dict(self.values)
        self.values.update(zip((each.id for each in states), carried, strict=False))
        self._compute([each for each in nodes if not isinstance(each, State)])

        level = carried[-1]
        inside = {each.id for each in nodes}
        for each in nodes:
            if each.id in self.plan.buffers:
                code.store(self._buffer(each, self.sample), cast(self._value(each), DOUBLE))
        for index, each in enumerate(self.plan.outputs):
            if each.id in inside:
                sound = self._value(each)
                code.store(self._sample_address("%output", index, self.sample), sound)
                level = sound.times_plus(sound, level)
        leaving = [*(self._value(each.next) for each in states), level]

        following = code.emit(f"add nuw nsw i64 {self.sample}, 1")
        code.branch(code.emit(f"icmp ult i64 {following}, {self.ksmps}"), head, done)
        code.lines[phis_at:phis_at] = [
            f"{self.sample} = phi i64 [%argument, %{before}], [{following}, %{code.block}]",
            *(
                f"{now.name} = phi {code.type(now.element)} [{first.name}, %{before}], [{then.name}, %{code.block}]"
                for now, first, then in zip(carried, entering, leaving, strict=True)
            ),
        ]
        code.begin(done)
        for state, value in zip(states, leaving, strict=False):
            self._write_row(self.plan.rows[state.id], value)
        for each in self.plan.graph.nodes:
            if each.op == "last" and each.args[0].id in inside:
                outside[each.id] = self._value(each.args[0])
        self.values = outside
        return level

    def _repeat(self, loop: Signal) -> None:
        code = self.code
        index, *body = (each for each in loop.detail if each.id in self.plan.stages)
        inside = {index.id, *(each.id for each in body)}
        for arg in (arg for each in body for arg in each.args if arg.id not in inside):
            self._value(arg)
        passes = self._value(loop.args[0])
        before = code.block
        head, again, done = (code.new_name(name) for name in ("repeat", "again", "done"))
        code.jump(head)
        code.begin(head)
        count, following = code.new_name(), code.new_name()
        code.lines.append(f"{count} = phi i32 [0, %{before}], [{following}, %{again}]")
        self.values[index.id] = code.broadcast(INT, count)
        running = self._in_use(self.values[index.id].compare("lt", passes))
        code.branch(code.any(running), again, done)
        code.begin(again)
        for each in body:
            self._node(each, running)
        code.lines.append(f"{following} = add i32 {count}, 1")
        code.jump(head)
        code.begin(done)

    def _compute_and_keep(self, nodes: list[Signal]) -> None:
        self._compute(nodes)
        for each in nodes:
            if each.id in self.plan.rows and each.op not in _READ_FROM_ROW:
                self._write_row(self.plan.rows[each.id], self._value(each))

    def _compute(self, nodes: Iterable[Signal]) -> None:
        for each in nodes:
            if each.op == "loop":
                self._repeat(each)
            elif each.loop is None and each.op != "const":
                self._node(each, None)

    def _node(self, signal: Signal, running: Lanes | None) -> None:
        if signal.op in ("store", "extend", "end_note", "report"):
            happens, *values = map(self._value, signal.args)
            self._act(signal, happens if running is None else happens & running, values)
        elif signal.id not in self.values:
            self.values[signal.id] = self._evaluate(signal)

    def _evaluate(self, signal: Signal) -> Lanes:
        code = self.code
        match signal.op:
            case "control" | "first_value" | "field" | "state":
                return self._read_row(signal)
            case "inherited":
                return self._read_row(signal.detail)
            case "clock":
                return code.broadcast(DOUBLE, "%clock")
            case "ring_clock":
                whole = code.emit("fptosi double %clock to i64")
                return code.broadcast(INT, code.emit(f"trunc i64 {whole} to i32"))
            case "sample_index":
                return code.broadcast(INT, code.emit(f"trunc i64 {self.sample} to i32"))
            case "first":
                return cast(code.load(self._buffer(signal.args[0], "%argument")), ELEMENTS[signal.kind])
            case "lookup" | "load":
                index = self._index(signal.detail, self._value(signal.args[0]))
                return code.gather(self._array(signal.detail), index)
        fused = self._fused(signal)
        return fused or compute(signal, [self._value(arg) for arg in signal.args], self.every_block)

    def _fused(self, signal: Signal) -> Lanes | None:
        """A sum with a product that nothing else uses. The right-hand one is tried first."""
        if signal.op not in ("add", "sub") or ELEMENTS[signal.kind] != DOUBLE:
            return None
        for side in (1, 0):
            product, term = signal.args[side], signal.args[1 - side]
            together = self.plan.section(product) == self.plan.section(signal) and product.loop is signal.loop
            if product.op == "mul" and together and self.plan.uses[product.id] == 1:
                left, right, rest = map(self._value, (*product.args, term))
                if signal.op == "add":
                    return left.times_plus(right, rest)
                return (-left).times_plus(right, rest) if side else left.times_plus(right, -rest)
        return None

    def _act(self, signal: Signal, happens: Lanes, values: list[Lanes]) -> None:
        code = self.code
        if signal.op == "report":
            for place, value in enumerate((happens, *values)):
                self._write_row(self.plan.reports[signal.id].row + place * LANES, value)
        elif signal.op == "extend":
            tail = code.load(code.address("%voice", layout.TAIL))
            wanted = (values[0] - 1e-6).call("ceil")
            self._write_row(layout.TAIL, (happens & wanted.compare("gt", tail)).select(wanted, tail))
        elif signal.op == "end_note":
            release = code.load(code.address("%voice", layout.RELEASE))
            held = code.broadcast(DOUBLE, "%clock").compare("lt", release)
            valid = values[0].compare("eq", values[0])
            self._write_row(layout.RELEASE, (happens & held & valid).select(values[0].call("rint"), release))
        elif isinstance(signal.detail, Memory):
            index = self._index(signal.detail, values[0])
            code.scatter(self._array(signal.detail), self._in_use(happens).select(index, index.like(0)), values[1])
        else:
            (pointer,) = code.addresses(self._array(signal.detail), self._index(signal.detail, values[0]))
            current = Lanes(code, BIT, code.emit("icmp ne i64 %active, 0"))
            code.store(pointer, (happens & current).select(values[1], code.load(pointer)))

    def _in_use(self, condition: Lanes) -> Lanes:
        """False in the lanes that hold no voice."""
        code = self.code
        if code.width == 1:
            return condition
        numbers = Lanes(code, INT, "<" + ", ".join(f"i32 {lane}" for lane in range(code.width)) + ">")
        return condition & numbers.compare("lt", code.broadcast(INT, code.emit("trunc i64 %active to i32")))

    def _value(self, signal: Signal) -> Lanes:
        if signal.op == "const":
            return self.code.constant(ELEMENTS[signal.kind], signal.detail)
        if signal.id not in self.values:
            if signal.id in self.plan.buffers:
                loaded = cast(self.code.load(self._buffer(signal, self.sample)), ELEMENTS[signal.kind])
            else:
                loaded = self._read_row(signal)
            self.values[signal.id] = loaded
        return self.values[signal.id]

    def _read_row(self, signal: Signal) -> Lanes:
        loaded = self.code.load(self.code.address("%voice", self.plan.rows[signal.id]))
        return cast(loaded, ELEMENTS[signal.kind])

    def _write_row(self, row: int, value: Lanes) -> None:
        self.code.store(self.code.address("%voice", row), cast(value, DOUBLE))

    def _bound(self, place: int) -> str:
        if place not in self.pointers:
            self.pointers[place] = self.code.emit(f"load ptr, ptr {self.code.address('%bindings', place)}")
        return self.pointers[place]

    def _array(self, array: object) -> str:
        if not isinstance(array, Memory):
            return self._bound(self.plan.arrays[array])  # type: ignore[index]
        if layout.BOUND_MEMORY not in self.pointers:
            self.block = cast(self.code.load(self.code.address("%voice", layout.MEMORY)), INT)
        return self._bound(layout.BOUND_MEMORY)

    def _index(self, array: Table | Memory, index: Lanes) -> Lanes:
        """Compared without sign, a negative index is too large, so one clamp keeps it inside."""
        inside = index.call("umin", array.size if isinstance(array, Table) else array.size - 1)
        return inside + self.plan.memories[array] + self.block if isinstance(array, Memory) else inside

    def _buffer(self, signal: Signal, sample: str) -> str:
        return self._sample_address(self._bound(layout.BOUND_SCRATCH), self.plan.buffers[signal.id], sample)

    def _sample_address(self, base: str, buffer: int, sample: str) -> str:
        row = self.code.address(base, self.code.emit(f"mul nuw nsw i64 {sample}, {LANES}"))
        return self.code.address(row, buffer * self.ksmps * LANES)
