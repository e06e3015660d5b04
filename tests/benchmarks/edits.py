"""Edit to sound, and start-up."""

import os
import random
import subprocess
import sys
import tempfile
import time
from statistics import median

from livesynth import Server
from tests.benchmarks.markdown import heading, row
from tests.benchmarks.workloads import CHAIN, KSMPS, SR

EDITS = 15
LARGE = """
@instr
def large(freq=440):
    return sum(tone(oscili({{level}}, freq * n), 300 + n) for n in range(1, {pairs} + 1))
"""
FIRST_SOUND = """
from livesynth import Server
from livesynth.bundled import STARTER
import livesynth.cli, time
with Server.live("null") as server:
    server.load(STARTER)
    server.eval("bell()")
    while not server.engine.core.peak:
        time.sleep(.001)
    print(time.time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def edit_milliseconds(patch, notes):
    """From the call to the first block of the new sound. Each edit is new, so no cache helps."""
    with Server.offline() as server:
        server.eval(patch.format(level=random.uniform(0.001, 0.002)) + notes)
        times = []
        for _ in range(EDITS):
            server.render(0.05)
            began = time.perf_counter()
            server.eval(patch.format(level=random.uniform(0.001, 0.002)))
            server.render(KSMPS / SR)
            times.append(time.perf_counter() - began)
    return 1000 * median(times)


def first_sound(bytecode):
    """Warm means that an earlier run has left its caches, Python's among them."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": bytecode}
    began = time.time()
    heard, kilobytes = subprocess.check_output(
        [sys.executable, "-c", FIRST_SOUND], env=environment, timeout=120
    ).split()
    return float(heard) - began, int(kilobytes) / 1024


def report():
    heading("", "")
    for voices, name in ((1, "1 voice"), (256, "256 voices")):
        taken = edit_milliseconds(CHAIN, f"for _ in range({voices}): chain()")
        row(f"edit of the chain under {name}", f"{taken:.0f} ms")
    growth = [edit_milliseconds(LARGE.format(pairs=units // 2), "large()") for units in (50, 100, 200)]
    row("edit of an instrument of 50, 100 and 200 units", "{:.0f}, {:.0f} and {:.0f} ms".format(*growth))
    with tempfile.TemporaryDirectory() as bytecode:
        _, *starts = (first_sound(bytecode) for _ in range(6))
    seconds, megabytes = sorted(starts)[2]
    row("warm start of a process to first sound, with the starter patch on the null device", f"{seconds:.2f} s")
    row("resident memory then", f"{megabytes:.0f} MB")


if __name__ == "__main__":
    report()
