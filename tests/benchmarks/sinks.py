"""Breaks in a null sink's monitor beside our count of dropouts: `python -m tests.benchmarks.sinks --help`."""

import argparse
import random
import re
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.support.live import LIVESYNTH, free_port, read_until, running, type_in
from tests.support.sink import breaks, null_sink

TURN_SECONDS = 20
FREQUENCY = 441.3
# The quiet voices are a set's worth of work, and too soft to count as a break.
PATCH = f"""
@instr
def steady(): return poscil(.5, {FREQUENCY})
@instr
def work(freq=100): return tone(tanh(foscil(1, freq, 1, 2, 3)), 900) * 1e-8
steady()
for n in range(128): work(freq=100 + n)
"""


def dropouts(process):
    type_in(process, "print('counted', current_server().engine.core.dropouts)")
    return int(read_until(process, "counted").split()[-1])


def freeze_now_and_then(process):
    """Once a second, for times on both sides of what a buffer lasts."""
    for _ in range(TURN_SECONDS):
        time.sleep(0.5)
        process.send_signal(signal.SIGSTOP)
        time.sleep(random.uniform(0.001, 0.06))
        process.send_signal(signal.SIGCONT)
        time.sleep(0.5)


def turn(sink, patch, latency, options):
    """The latency that is shown, the breaks and the dropouts."""
    command = [*LIVESYNTH, patch, "--port", str(free_port())]
    command += [] if latency == "default" else ["--latency", latency]
    if options.no_priority:
        command = ["setpriv", "--bounding-set=-sys_nice", *command]
    with running(command, env=sink.environment) as process:
        shown = re.search(r"(\d+) ms latency", read_until(process, "help()"))[1]
        type_in(process, "from livesynth.server.current import current_server")
        with sink.monitor() as heard:
            time.sleep(2)
            before, first = dropouts(process), len(heard())
            if options.freeze:
                freeze_now_and_then(process)
            else:
                time.sleep(TURN_SECONDS)
            after, audio = dropouts(process), heard()[first:, 0]
    return shown, len(breaks(audio, FREQUENCY)), after - before


def main():
    parser = argparse.ArgumentParser(description="The latencies take turns, so that they meet the same load.")
    parser.add_argument("kind", choices=("pipewire", "pulseaudio"))
    parser.add_argument("seconds", type=int, help="for each latency")
    parser.add_argument("latencies", nargs="+", help="seconds, or default")
    parser.add_argument("--no-priority", action="store_true", help="as root: deny livesynth real-time priority")
    parser.add_argument("--freeze", action="store_true", help="stop livesynth once a second, for up to 60 ms")
    options = parser.parse_args()
    shown, broken, counted = {}, Counter(), Counter()
    with null_sink(options.kind) as sink, tempfile.TemporaryDirectory() as folder:
        (patch := Path(folder, "sine.py")).write_text(PATCH)
        for _ in range(options.seconds // TURN_SECONDS):
            for latency in options.latencies:
                shown[latency], heard, said = turn(sink, patch, latency, options)
                broken[latency] += heard
                counted[latency] += said
    print(f"| {options.kind}, asked | shown, ms | breaks in {options.seconds} s | counted |\n|---|---|---|---|")
    for latency in options.latencies:
        print(f"| {latency} | {shown[latency]} | {broken[latency]} | {counted[latency]} |")


if __name__ == "__main__":
    main()
