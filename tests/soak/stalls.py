"""When the machine itself stood still. A virtual one does, for milliseconds, whatever runs on it.

On each core a process that outranks all audio threads wakes every millisecond, and says when it could not.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager

from tests.support.live import running

TICK, SHORTEST = 0.001, 0.002
PRIORITY = 90


@contextmanager
def watching_for_stalls(patience):
    """Yields a list, which at the end has each stall's beginning and end by the monotonic clock."""
    stalls = []
    with tempfile.TemporaryFile("a+") as log:
        with ExitStack() as sentinels:
            for core in os.sched_getaffinity(0):
                command = [sys.executable, "-m", __name__, str(core)]
                sentinels.enter_context(running(command, patience, stdout=log, stderr=None, stdin=subprocess.DEVNULL))
            yield stalls
        log.seek(0)
        stalls += sorted(tuple(map(float, line.split())) for line in log)


def _stand_watch(core):
    os.sched_setaffinity(0, {core})
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except PermissionError:
        sys.exit("without real-time priority, stalls of the machine cannot be told from ours")
    before = time.monotonic()
    while True:
        time.sleep(TICK)
        now = time.monotonic()
        if now - before > TICK + SHORTEST:
            os.write(1, f"{before + TICK} {now}\n".encode())
        before = now


if __name__ == "__main__":
    _stand_watch(int(sys.argv[1]))
