"""The instructions for a graph's loops and branches."""

from livesynth.compiler.assembler import INT
from livesynth.compiler.nodes import NodeEmitter
from livesynth.graph import Signal


def emit_in_order(emitter: NodeEmitter, nodes: list[Signal]) -> None:
    """Emit these nodes. Those inside a loop or a branch are emitted with it, not in their own place."""
    for each in nodes:
        if each.op == "loop":
            _repeat(emitter, each)
        elif each.id in emitter.plan.seldom:
            _choose_seldom(emitter, each)
        elif each.loop is None and each.op != "const" and each.id not in emitter.plan.skipped:
            emitter.emit(each, None)


def _repeat(emitter: NodeEmitter, loop: Signal) -> None:
    """A `repeat` loop. It turns until the last lane is done, and the lanes that are done no longer act."""
    code = emitter.code
    index, *body = (each for each in loop.detail if each.id in emitter.plan.scheduled)
    inside = {index.id, *(each.id for each in body)}
    for arg in (arg for each in body for arg in emitter.plan.inputs(each) if arg.id not in inside):
        emitter.value(arg)
    passes = emitter.value(loop.args[0])
    before = code.block
    head, again, done = (code.new_name(name) for name in ("repeat", "again", "done"))
    code.jump(head)
    code.begin(head)
    count, following = code.new_name(), code.new_name()
    code.lines.append(f"{count} = phi i32 [0, %{before}], [{following}, %{again}]")
    emitter.values[index.id] = code.broadcast(INT, count)
    running = emitter.in_use(emitter.values[index.id].compare("lt", passes))
    code.branch(code.any(running), again, done)
    code.begin(again)
    for each in body:
        emitter.emit(each, running)
    code.lines.append(f"{following} = add i32 {count}, 1")
    code.jump(head)
    code.begin(done)


def _choose_seldom(emitter: NodeEmitter, choice: Signal) -> None:
    """A `where` whose condition seldom holds, as a branch: its first choice is computed only if a lane wants it."""
    code, (condition, if_true, if_false) = emitter.code, choice.args
    holds, usual, known = emitter.value(condition), emitter.value(if_false), dict(emitter.values)
    before, seldom, after = code.block, code.new_name("seldom"), code.new_name("after")
    code.branch(code.any(holds), seldom, after, unlikely=True)
    code.begin(seldom)
    for each in emitter.plan.seldom[choice.id]:
        emitter.emit(each, None)
    chosen = holds.select(emitter.value(if_true), usual)
    code.jump(after)
    code.begin(after)
    sources = f"[{usual.name}, %{before}], [{chosen.name}, %{seldom}]"
    emitter.values = known | {choice.id: code.value(usual.element, f"phi {code.type(usual.element)} {sources}")}
