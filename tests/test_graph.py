"""The parts of the graph that go beyond one sample at a time, alone and in vector lanes."""

import numpy as np
import pytest

from livesynth import PatchError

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
