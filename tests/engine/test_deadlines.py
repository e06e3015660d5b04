"""Dropouts and overload, on a clock that the test moves."""

import ctypes

import numpy as np
import pytest

from livesynth import Server
from livesynth.engine.port import Port
from tests.support.ports import pull

RATE, PERIOD = 48000, 512
STEP = PERIOD / RATE
UNDERFLOW = 4


class Rig:
    """An open port. The clock moves by `cost` for each frame that the engine computes."""

    def __init__(self, server):
        self.engine, self.now, self.cost = server.engine, 100.0, 0.0
        self.core, self._clock = server.engine.core, 0
        self._reader = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)(self._read)
        self.core.read_clock, self.core.clock_period = ctypes.cast(self._reader, ctypes.c_void_p).value, 1e-9
        self.port = Port(server.engine, 2)
        self.port.record.buffered = 4 * STEP
        self.port.open()

    def _read(self, reading, _):
        self.now += self.cost * (self.core.clock - self._clock)
        self._clock = self.core.clock
        ctypes.c_int64.from_address(reading).value = round(self.now * 1e9)
        return 0

    def call(self, due, frames=PERIOD, flags=0):
        self.now = max(self.now, 100 + due)
        pull(self.engine.callback, self.port.address, 2, frames, period=frames, flags=flags)

    def dropouts(self, times, flagged=()):
        for index, due in enumerate(times):
            self.call(due, flags=UNDERFLOW * (index in flagged))
        return self.core.dropouts


@pytest.fixture
def rig():
    with Server.offline(sr=RATE) as server:
        yield Rig(server)


def on_time(count=2000):
    return np.arange(count) * STEP + np.random.default_rng(0).exponential(0.001, count)


@pytest.mark.parametrize("drift", [-1e-3, 0, 1e-3])
def test_jitter_and_drift_are_no_dropouts(rig, drift):
    assert rig.dropouts(on_time() * (1 + drift)) == 0


@pytest.mark.parametrize("load", [0.1, 0.85])
def test_a_late_callback_that_the_buffer_covers_is_no_dropout(rig, load):
    times, rig.cost = on_time(), load / RATE
    times[100::100] += 2.5 * STEP
    assert rig.dropouts(times) == 0


@pytest.mark.parametrize("host_period", [441, 470.4, 480, 1024, 1115])
def test_a_host_with_another_period_gives_no_dropouts(rig, host_period):
    assert rig.dropouts(np.ceil(np.arange(2000) * PERIOD / host_period) * host_period / RATE) == 0


@pytest.mark.parametrize("lost", [0.5 * STEP, STEP, 0.03, 0.2, 5])
@pytest.mark.parametrize("flagged", [False, True])
def test_lost_time_is_one_dropout_whether_the_host_flags_it_or_not(rig, lost, flagged):
    times, places = on_time(), range(100, 1900, 97)
    for place in places:
        times[place:] += lost
    assert rig.dropouts(times, places if flagged else ()) == len(places)


def test_a_stall_that_outlasts_the_buffer_counts_even_if_it_is_made_up_for(rig):
    times = on_time()
    times[500] += 0.1
    assert rig.dropouts(times) == 1


@pytest.mark.parametrize("frames", [1, 15, 48, 256])
@pytest.mark.parametrize(("load", "left"), [(0.8, 100), (3, 25)])
def test_the_overload_guard_works_with_any_buffer(frames, load, left):
    with Server.offline(sr=RATE, ksmps=32) as server:
        server.eval("@instr(voices=100)\ndef it(): return oscili(.001, 440)\nfor _ in range(100): it()")
        rig = Rig(server)
        for first in range(0, RATE // 5, frames):
            rig.cost = load / RATE * rig.core.voices / 100
            rig.call(first / RATE, frames)
        assert rig.core.voices == pytest.approx(left, abs=1)
