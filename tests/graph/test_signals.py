"""The parts of the graph that go beyond one sample at a time, alone and in vector lanes."""

import ast
from pathlib import Path

import numpy as np
import pytest

import livesynth
from livesynth import PatchError
from livesynth.graph import Settings, trace
from livesynth.graph.ops import OPERATIONS
from livesynth.graph.signal import apply, node

IMPORTS = "from livesynth.graph import *\n"


@pytest.mark.parametrize("voices", [1, 3, 11])
@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return last_sample(n) - n + first_sample(n)", lambda n: n // 32 * 64 + 31 - n),
        ("with when(n % 2):\n        y = state(); y.update(y + 1)\n    return y", lambda n: n // 2),
        (
            "m = Memory(1); m.store(0, 0)\n    for i in repeat(n % 5, 3): m.store(0, m.load(0) + i + 1)\n"
            "    return m.load(0)",
            lambda n: np.array([0, 1, 3, 6, 6])[n % 5],
        ),
        ("with running_at(Rate.INIT): end_note(note_start() + 50)\n    return 1", lambda n: n < 50),
    ],
)
def test_stages_conditions_and_loops(server, body, expected, voices):
    server.eval(f"{IMPORTS}@instr\ndef it():\n    n = state(); n.update(n + 1)\n    {body}")
    server.eval(f"for _ in range({voices}): it()")
    assert np.array_equal(server.render(96 / 44100)[:, 0], voices * expected(np.arange(96)))


def test_voices_take_turns_at_shared_memory_and_report_off_the_audio_thread(server):
    server.eval(f"""{IMPORTS}
total, heard = SharedMemory(1), []
@instr
def it(digit=0):
    with running_at(Rate.CONTROL):
        total.store(0, total.load(0) * 10 + digit)
        report(heard.append, total.load(0))
    return 0
it(1); it(2); it(3)""")
    server.render(64 / 44100)
    assert server.eval("heard") == [1, 12, 123, 1231, 12312, 123123]


def test_feedback_through_the_same_blocks_last_sample_is_refused(server):
    with pytest.raises(PatchError, match="feeds back"):
        server.eval(f"{IMPORTS}@instr\ndef it():\n    y = state()\n    return y.update(last_sample(y) + 1)")


def test_a_misspelt_operation_fails_where_it_is_made():
    with pytest.raises(KeyError, match="no operation 'mull'"):
        trace(lambda x: node("mull", x, x), ["x"], Settings(44100, 32, 2))
    with pytest.raises(KeyError, match="no operation 'sine'"):
        apply("sine", 1.0)


def operations_tested_in(source):
    """The strings that a module compares with some `op`, or matches one against."""
    for each in ast.walk(ast.parse(source)):
        match each:
            case ast.Compare(left=ast.Attribute(attr="op") | ast.Name("op"), comparators=tests):
                pass
            case ast.Match(subject=ast.Attribute(attr="op") | ast.Name("op"), cases=cases):
                tests = [case.pattern for case in cases]
            case _:
                continue
        parts = (part for test in tests for part in ast.walk(test))
        yield from (part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str))


def test_the_source_asks_only_about_operations_of_the_table():
    files = Path(livesynth.__file__).parent.rglob("*.py")
    named = {name for file in files for name in operations_tested_in(file.read_text(encoding="utf-8"))}
    assert {"loop", "xor"} <= named <= OPERATIONS.keys()
