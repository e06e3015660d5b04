"""The most chain voices held on a JACK dummy device, beside scsynth: `python -m tests.benchmarks.live`.

jackd is the judge for both. It runs unsynchronised, and logs each cycle for which its client was not finished.
"""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from livesynth import Server
from livesynth.engine.layout import MAX_VOICES
from tests.benchmarks.markdown import heading, row
from tests.benchmarks.peers import synthdef
from tests.benchmarks.workloads import CHAIN, KSMPS
from tests.support.live import free_port, read_until, running

SR, PERIOD = 48000, 128
TRIAL_SECONDS, TRIES, STEPS, WATCH_SECONDS = 3, 3, 6, 15
FEWEST, USUAL, AT_ONCE = 32, 256, 64


@contextmanager
def device():
    """Yields a function that counts the dropouts in the next seconds."""
    name = os.environ["JACK_DEFAULT_SERVER"]
    command = ["stdbuf", "-oL", "jackd", "-n", name, "-d", "dummy", "-r", str(SR), "-p", str(PERIOD)]
    with tempfile.NamedTemporaryFile("a") as log, running(command, stdout=log):
        subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, capture_output=True)

        def dropouts(seconds):
            before = Path(log.name).read_text().count("was not finished")
            time.sleep(seconds)
            return Path(log.name).read_text().count("was not finished") - before

        yield dropouts


class Livesynth:
    def __init__(self, server):
        self.server = server
        server.on_message = lambda text: None
        server.eval(CHAIN.format(level=1e-4))

    def add(self, numbers):
        for number in numbers:
            self.server.instruments["chain"](freq=110 + 3 * number)

    def keep(self, count):
        for voice in self.server.voices[count:]:
            voice.stop()

    def sounding(self):
        return self.server.engine.core.voices


class Scsynth:
    def __init__(self, client):
        self._client = client
        self._ask("/d_recv", synthdef())

    def _send(self, address, *arguments):
        self._client.send(build_msg(address, list(arguments)).dgram)

    def _ask(self, address, *arguments):
        self._send(address, *arguments)
        return OscMessage(self._client.recv(1024)).params

    def add(self, numbers):
        for number in numbers:
            self._send("/s_new", "chain", 1000 + number, 0, 0, "freq", 110.0 + 3 * number)

    def keep(self, count):
        self._send("/n_free", *range(1000 + count, 1000 + self.sounding()))

    def sounding(self):
        return self._ask("/status")[2]


def play(engine, voices):
    """They join a few at a time, so that their starts are not what is measured."""
    engine.keep(voices)
    time.sleep(0.1)
    for first in range(engine.sounding(), voices, AT_ONCE):
        engine.add(range(first, min(first + AT_ONCE, voices)))
        time.sleep(0.01)
    time.sleep(0.3)


def holds(engine, dropouts, voices):
    """One clean try is enough, since the machine stalls now and then whatever runs on it."""
    play(engine, voices)
    for _ in range(TRIES):
        # A second at a time, so that a try that has failed is soon over.
        if not any(dropouts(1) for _ in range(TRIAL_SECONDS)):
            return engine.sounding() == voices
    return False


def most_held(engine, dropouts):
    held, low, high = 0, FEWEST, MAX_VOICES
    for _ in range(STEPS):
        voices = round((low * high) ** 0.5)
        if holds(engine, dropouts, voices):
            held = low = voices
        else:
            high = voices
    return held


def watched(engine, dropouts, voices):
    """The dropouts, and the callback's median, 99.9th percentile and worst time."""
    play(engine, voices)
    native = engine.server.engine
    first = native.core.callbacks
    missed = dropouts(WATCH_SECONDS)
    times = 1000 * native.callback_times.take(np.arange(first, native.core.callbacks), mode="wrap")
    return missed, *(f"{each:.2f} ms" for each in np.percentile(times, [50, 99.9, 100]))


def scsynth_rows():
    port = free_port()
    options = ["-B", "127.0.0.1", "-R", "0", "-D", "0", "-i", "0", "-o", "2", "-z", str(KSMPS), "-n", "8192"]
    with (
        device() as dropouts,
        running(["scsynth", "-u", str(port), *options, "-m", "65536"], stdin=subprocess.DEVNULL) as process,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        read_until(process, "server ready")
        client.settimeout(10)
        client.connect(("127.0.0.1", port))
        engine = Scsynth(client)
        play(engine, 1)
        row("scsynth near idle, as the control", 1, dropouts(WATCH_SECONDS), "", "", "")
        held = most_held(engine, dropouts)
        play(engine, held)
        row(f"scsynth, the most held for {TRIAL_SECONDS} s", f"{held:,}", dropouts(WATCH_SECONDS), "", "", "")


def livesynth_rows():
    with device() as dropouts:
        import sounddevice

        with Server.live("jack", SR, KSMPS, PERIOD) as server:
            engine = Livesynth(server)
            row("livesynth", USUAL, *watched(engine, dropouts, USUAL))
            held = most_held(engine, dropouts)
            row(f"livesynth, the most held for {TRIAL_SECONDS} s", f"{held:,}", *watched(engine, dropouts, held))
        # PortAudio aborts at exit if jackd has gone before it.
        sounddevice._terminate()


def main():
    os.environ.update(JACK_DEFAULT_SERVER="livesynth-benchmark", JACK_NO_START_SERVER="1")
    heading("", "voices", f"dropouts in {WATCH_SECONDS} s", "median callback", "99.9th percentile", "worst")
    scsynth_rows()
    livesynth_rows()


if __name__ == "__main__":
    main()
