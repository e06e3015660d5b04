"""A planned graph as LLVM functions.

All three take (voice, bindings, output, clock, argument, active):

start   sets a voice's state, and works out what is fixed for the note
update  works out again what depends on the controls in the bit mask `argument`
run     computes one block from sample `argument` on, for the first `active` lanes;
        a single voice with `active` 0 is fading out after an edit, and leaves shared memory alone
"""

from livesynth.compiler.access import Access
from livesynth.compiler.assembler import DOUBLE, INT, WIDEST, Assembler, Lanes, vector_type
from livesynth.compiler.operations import ELEMENTS, cast, compute
from livesynth.compiler.passes import Pass
from livesynth.compiler.plan import Plan
from livesynth.compiler.stages import START, UPDATE
from livesynth.engine import layout
from livesynth.engine.layout import LANES
from livesynth.graph import Memory, Signal, State

_PARAMETERS = "ptr noalias %voice, ptr %bindings, ptr noalias %output, double %clock, i64 %argument, i64 %active"
_MOST_SIDE_BY_SIDE = 8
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
        self.voices = width
        self.ksmps = plan.graph.settings.ksmps
        self.values: dict[int, Lanes] = {}
        self.access: Access
        self.sample = "%argument"
        self.every_block = False

    def _nodes(self, stage: int) -> list[Signal]:
        return self.plan.passes[stage][0].nodes

    def start(self) -> list[str]:
        nodes = self._nodes(START)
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
            self.values = {}
            self._compute_and_keep(by_controls[controls])
            self.code.jump(after)
            self.code.begin(after)
        return self.code.lines

    def run(self) -> list[str]:
        self.every_block = True
        level = self.code.constant(DOUBLE, 0)
        control_states: list[State] = []
        for stage, passes in self.plan.passes.items():
            for each in passes if stage >= 0 else ():
                if stage % 2:
                    level = self._sample_loop(each, level)
                else:
                    self._prepare(each.nodes)
                    self._compute(each.nodes)
                    control_states += (node for node in each.nodes if isinstance(node, State))
        for state in control_states:
            self._write_row(self.plan.rows[state.id], self._value(state.next))
        self._write_row(layout.LEVEL, level)
        return self.code.lines

    def _prepare(self, nodes: list[Signal]) -> None:
        """Fetch what these nodes need from outside before any loop, so that it is fetched once."""
        inside = {each.id for each in nodes}
        for each in nodes:
            for arg in self.plan.inputs(each):
                if arg.id not in inside and arg.id in self.plan.rows and self.plan.stages[arg.id] < 0:
                    self._value(arg)
        self.access = Access(self.code, self.plan, nodes)

    def _sample_loop(self, work: Pass, level: Lanes) -> Lanes:
        """Returns the level, which has grown by the squares of the outputs."""
        code, outside = self.code, dict(self.values)
        self._prepare(work.nodes)
        self.access.join_neighbours(work.nodes)
        step = min(WIDEST // self.voices, _MOST_SIDE_BY_SIDE) if work.side_by_side else 1
        states = [each for each in work.nodes if isinstance(each, State)]
        entering = [self._read_row(each) for each in states]
        code.width *= step
        needed = {arg.id: None for each in work.nodes for arg in self.plan.inputs(each) if arg.id in self.values}
        steady = {number: code.tiled(self.values[number]) for number in needed}
        entering += (*self._fetch(work, steady, "%argument"), level)
        carried = [Lanes(code, each.element, code.new_name(), each.width) for each in entering]

        before, head, done = code.block, code.new_name("samples"), code.new_name("done")
        code.jump(head)
        code.begin(head)
        phis_at, sample = len(code.lines), code.new_name()
        following = code.emit(f"add nuw nsw i64 {sample}, {step}")
        fetched = self._fetch(work, steady, following)
        self.sample = sample
        self.values = steady | dict(zip((each.id for each in (*states, *work.ahead)), carried, strict=False))
        self._compute(work.nodes)
        summed = self._hand_on(work.nodes, carried[-1])
        leaving = [*(self._value(each.next) for each in states), *fetched, summed]
        code.branch(code.emit(f"icmp ult i64 {following}, {self.ksmps}"), head, done)
        code.lines[phis_at:phis_at] = [
            f"{sample} = phi i64 [%argument, %{before}], [{following}, %{code.block}]",
            *(
                f"{now.name} = phi {vector_type(now.element, now.width)} "
                f"[{first.name}, %{before}], [{then.name}, %{code.block}]"
                for now, first, then in zip(carried, entering, leaving, strict=True)
            ),
        ]

        code.begin(done)
        code.width, self.values = self.voices, outside
        for state, value in zip(states, leaving, strict=False):
            self._write_row(self.plan.rows[state.id], value)
        return level if summed is carried[-1] else summed

    def _fetch(self, work: Pass, steady: dict[int, Lanes], sample: str) -> list[Lanes]:
        """The table reads that run a turn ahead of their loop. LLVM drops what they do not need."""
        self.values, self.sample = dict(steady), sample
        self._compute([each for each in work.nodes if work.ahead and each.id <= work.ahead[-1].id])
        return [self.values[each.id] for each in work.ahead]

    def _hand_on(self, nodes: list[Signal], level: Lanes) -> Lanes:
        code, outputs = self.code, {each.id: place for place, each in enumerate(self.plan.outputs)}
        for each in nodes:
            if each.id in self.plan.buffers:
                self.access.keep(each, self.sample, self._value(each))
            if each.id in outputs:
                sound, row = self._value(each), code.emit(f"mul nuw nsw i64 {self.sample}, {LANES}")
                code.store(code.address(code.address("%output", row), outputs[each.id] * self.ksmps * LANES), sound)
                level = sound.times_plus(sound, level)
        return level

    def _repeat(self, loop: Signal) -> None:
        code = self.code
        index, *body = (each for each in loop.detail if each.id in self.plan.scheduled)
        inside = {index.id, *(each.id for each in body)}
        for arg in (arg for each in body for arg in self.plan.inputs(each) if arg.id not in inside):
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
        self._prepare(nodes)
        self._compute(nodes)
        for each in nodes:
            if each.id in self.plan.rows and each.op not in _READ_FROM_ROW:
                self._write_row(self.plan.rows[each.id], self._value(each))

    def _compute(self, nodes: list[Signal]) -> None:
        for each in nodes:
            if each.op == "loop":
                self._repeat(each)
            elif each.id in self.plan.seldom:
                self._choose_seldom(each)
            elif each.loop is None and each.op != "const" and each.id not in self.plan.skipped:
                self._node(each, None)

    def _choose_seldom(self, choice: Signal) -> None:
        code, (condition, if_true, if_false) = self.code, choice.args
        holds, usual, known = self._value(condition), self._value(if_false), dict(self.values)
        before, seldom, after = code.block, code.new_name("seldom"), code.new_name("after")
        code.branch(code.any(holds), seldom, after, unlikely=True)
        code.begin(seldom)
        for each in self.plan.seldom[choice.id]:
            self._node(each, None)
        chosen = holds.select(self._value(if_true), usual)
        code.jump(after)
        code.begin(after)
        sources = f"[{usual.name}, %{before}], [{chosen.name}, %{seldom}]"
        self.values = known | {choice.id: code.value(usual.element, f"phi {code.type(usual.element)} {sources}")}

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
            case "first" | "last":
                return self._audio(signal.args[0], "%argument" if signal.op == "first" else str(self.ksmps - 1))
            case "lookup" | "load":
                self.values |= self.access.read(signal, self._value(signal.args[0]))
                return self.values[signal.id]
        values = [self._value(arg) for arg in self.plan.inputs(signal)]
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
        else:
            self.access.write(signal, self._in_use(happens) if isinstance(signal.detail, Memory) else happens, *values)

    def _in_use(self, condition: Lanes) -> Lanes:
        """False in the lanes that hold no voice."""
        code = self.code
        if code.width == 1:
            return condition
        numbers = code.integers(range(code.width))
        return condition & numbers.compare("lt", code.broadcast(INT, code.emit("trunc i64 %active to i32")))

    def _value(self, signal: Signal) -> Lanes:
        if signal.op == "const":
            return self.code.constant(ELEMENTS[signal.kind], signal.detail)
        if signal.id not in self.values:
            is_audio = signal.op == "sample_index" or signal.id in self.plan.buffers
            self.values[signal.id] = self._audio(signal, self.sample) if is_audio else self._read_row(signal)
        return self.values[signal.id]

    def _audio(self, signal: Signal, sample: str) -> Lanes:
        """What an earlier pass has made, from this sample on."""
        if signal.op != "sample_index":
            return self.access.kept(signal, sample)
        first = self.code.broadcast(INT, self.code.emit(f"trunc i64 {sample} to i32"))
        return first + self.code.integers([place // self.voices for place in range(self.code.width)])

    def _read_row(self, signal: Signal) -> Lanes:
        loaded = self.code.load(self.code.address("%voice", self.plan.rows[signal.id]))
        return cast(loaded, ELEMENTS[signal.kind])

    def _write_row(self, row: int, value: Lanes) -> None:
        self.code.store(self.code.address("%voice", row), cast(value, DOUBLE))
