"""Throughput beside Csound and scsynth, edit-to-sound time and start-up, in one run: `make bench`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import soundfile

from livesynth import Server
from tests.benchmarks import peers
from tests.support.oracle import difference_db

ROUNDS = 5
CHAIN = """
sine = gen10(16384, 1)
@instr
def chain(freq=440):
    return tone(pareq(clip(foscil(.6, freq, 1, 1.414, 3, sine), 2, .5), 1200, 2, .707), 3000) * {level}
"""
LARGE = """
@instr
def large(freq=440):
    return sum(tone(oscili({level}, freq * n), 300 + n) for n in range(1, 51))
"""
FIRST_SOUND = """
from livesynth import Server
from livesynth.bundled import STARTER
import livesynth.cli, resource, time
with Server.live("null") as server:
    server.load(STARTER)
    server.eval("bell()")
    while not server.engine.core.peak:
        time.sleep(.001)
    print(time.time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def start_chain(server, voices):
    server.eval(CHAIN.format(level=0.002))
    for hz in peers.frequencies(voices):
        server.instruments["chain"](freq=hz)


def livesynth(folder, voices, seconds):
    with Server.offline(raw=True, channels=1) as server:
        start_chain(server, voices)
        before = time.process_time()
        soundfile.write(folder / "livesynth.wav", server.render(seconds), peers.SR, "FLOAT")
        return time.process_time() - before


def throughput(folder, voices, seconds):
    engines = livesynth, peers.csound, peers.scsynth
    costs = {engine: [] for engine in engines}
    for _ in range(ROUNDS):
        for engine in engines:
            start_up = engine(folder, voices, 0.01)
            costs[engine].append(engine(folder, voices, seconds + 0.01) - start_up)
    ours, csound, scsynth = (median(costs[engine]) for engine in engines)
    sound = {engine: soundfile.read(folder / f"{engine.__name__}.wav")[0][: peers.SR // 4] for engine in engines}
    assert np.std(sound[peers.scsynth]) > np.std(sound[livesynth]) / 2, "scsynth did not play the chain"
    parity = difference_db(sound[livesynth], sound[peers.csound])
    capacity = " | ".join(f"{voices * seconds / cost:,.0f}" for cost in (ours, csound, scsynth))
    print(f"| {voices} | {capacity} | {csound / ours:.1f}x | {scsynth / ours:.1f}x | {parity:.0f} dB |", flush=True)


def edit_milliseconds(patch, notes):
    """From the call to the first block of the new sound. Each edit is new, so no cache helps."""
    with Server.offline() as server:
        server.eval(patch.format(level=0.002) + notes)
        times = []
        for edit in range(15):
            server.render(0.05)
            began = time.perf_counter()
            server.eval(patch.format(level=0.001 + edit / 1e4 + len(notes) / 1e7))
            server.render(peers.KSMPS / peers.SR)
            times.append(time.perf_counter() - began)
    return 1000 * median(times)


def first_sound():
    began = time.time()
    heard, kilobytes = subprocess.check_output([sys.executable, "-c", FIRST_SOUND]).split()
    return float(heard) - began, int(kilobytes) / 1024


def main():
    print("| voices | livesynth | Csound | scsynth | over Csound | over scsynth | from Csound's samples |")
    with tempfile.TemporaryDirectory() as folder:
        for voices, seconds in ((256, 4), (1, 200), (64, 10), (4096, 0.3)):
            throughput(Path(folder), voices, seconds)
    print(f"edit to sound, 1 voice: {edit_milliseconds(CHAIN, 'chain()'):.0f} ms")
    print(f"edit to sound, 256 voices: {edit_milliseconds(CHAIN, 'for _ in range(256): chain()'):.0f} ms")
    print(f"edit to sound, 100 units: {edit_milliseconds(LARGE, 'large()'):.0f} ms")
    seconds, megabytes = sorted(first_sound() for _ in range(ROUNDS))[ROUNDS // 2]
    print(f"warm start to first sound: {seconds:.2f} s, {megabytes:.0f} MB resident")


if __name__ == "__main__":
    main()
