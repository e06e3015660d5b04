"""Running the real command, and a JACK dummy device for it."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.peers import require

LIVESYNTH = [sys.executable, "-m", "livesynth"]
NO_ALSA_DEVICES = Path(__file__).with_name("no_alsa_devices.conf")


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def running(command, patience=100, **options):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    with subprocess.Popen(command, **options) as process:
        # A hang must fail the test, not stall the suite.
        watchdog = threading.Timer(patience, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def read_until(process, text):
    seen = ""
    while text not in seen:
        line = process.stdout.readline()
        assert line, seen
        seen += line
    return seen


def type_in(process, code):
    process.stdin.write(code + "\n")
    process.stdin.flush()


def jack_environment():
    """ALSA is given no devices, so JACK's is the default one whatever else is installed."""
    own = {"JACK_DEFAULT_SERVER": "livesynth-test", "JACK_NO_START_SERVER": "1", "PYTHONUNBUFFERED": "1"}
    return {**os.environ, **own, "ALSA_CONFIG_PATH": str(NO_ALSA_DEVICES)}


@contextmanager
def jack(period=1024, outputs=6, waits=True):
    """Synchronous, so that a stall of the whole machine delays the sound and does not cut it.

    Do not wait if a client is looking for it already: if it joins beside jack_wait, later clients may never run.
    """
    require("jackd", "jack_rec", "jack_wait")
    environment = jack_environment()
    command = [
        "jackd",
        "-n",
        environment["JACK_DEFAULT_SERVER"],
        "--sync",
        "-d",
        "dummy",
        "-r",
        "48000",
        "-p",
        str(period),
        "-P",
        str(outputs),
    ]
    with running(command, env=environment, stdout=subprocess.DEVNULL) as daemon:
        if waits:
            subprocess.run(["jack_wait", "-w", "-t", "10"], env=environment, check=True, capture_output=True)
        yield daemon
