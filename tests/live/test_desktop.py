"""The real command on a PipeWire or PulseAudio null sink, judged by the sink's monitor.

A stall of the machine may break the sound at any time, so each test waits for a clean stretch and judges that.
"""

import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.support.live import LIVESYNTH, free_port, read_until, running, type_in, wait_until
from tests.support.render import amplitude
from tests.support.sink import RATE, breaks, null_sink

pytestmark = pytest.mark.realtime
LEFT, RIGHT = 441.3, 700.7
PATCH = f"@instr\ndef steady(right=.25): return poscil(.5, {LEFT}), poscil(right, {RIGHT})\nsteady()\n"


@pytest.fixture
def sink():
    with null_sink() as opened:
        yield opened


@pytest.fixture
def serving(sink, tmp_path):
    @contextmanager
    def serve(*flags):
        (tmp_path / "p.py").write_text(PATCH)
        command = [*LIVESYNTH, tmp_path / "p.py", "--port", str(free_port()), *flags]
        with running(command, env=sink.environment) as process:
            process.banner = read_until(process, "help()")
            type_in(process, "from livesynth.server.current import current_server")
            yield process

    return serve


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def clean_stretch(heard, seconds=1):
    """The next stretch in which the left channel is an unbroken sine."""
    first, frames = len(heard()), seconds * RATE

    def latest():
        audio = heard()[first:][-frames:]
        return [audio] if len(audio) == frames and not len(breaks(audio[:, 0], LEFT)) else []

    return wait_until(latest, 60)[0]


def assert_plays(sink, seconds=1):
    with sink.monitor() as heard:
        left, right = clean_stretch(heard, seconds).T
    assert (amplitude(left, LEFT, RATE), amplitude(right, RIGHT, RATE)) == pytest.approx((0.5, 0.25), rel=1e-3)


def dropouts(process):
    """The count, and all that was printed before it."""
    type_in(process, "print('counted', current_server().engine.core.dropouts)")
    before, count = read_until(process, "counted").split("counted")
    return int(count), before


def test_the_defaults_play_clean_and_show_their_latency(sink, serving):
    with serving() as process:
        assert process.banner.startswith("livesynth: default (ALSA), 32 ms latency, 48000 Hz, 2 channels\n")
        assert_plays(sink, seconds=5)
        type_in(process, "from livesynth.repl.prompt import status_line; print(status_line(current_server()))")
        assert "default (ALSA), 32 ms | " in read_until(process, "dropouts")


def test_breaks_are_counted_and_nothing_is_printed(sink, serving):
    with serving("--latency", "0.064") as process, sink.monitor() as heard:
        assert "64 ms latency" in process.banner
        clean_stretch(heard)
        (before, _), first = dropouts(process), len(heard())
        for _ in range(3):
            with frozen(process):
                time.sleep(0.3)
            clean_stretch(heard)
        after, printed = dropouts(process)
        # The machine may add breaks of its own. tests/engine/test_deadlines.py holds the count exactly.
        assert len(breaks(heard()[first:, 0], LEFT)) >= 3
        assert after - before >= 3
        assert not printed.strip()


def test_devices_that_come_later_are_found(sink, serving):
    sink.offer()
    with serving() as process:
        assert "NO SOUND" in process.banner
        sink.offer("default")
        read_until(process, "playing on default (ALSA)")
        assert_plays(sink)
        sink.offer("default", "usb")
        type_in(process, "device('ubs')")
        assert "usb (ALSA)" in read_until(process, "no audio device named 'ubs'")
        type_in(process, "device('usb')")
        read_until(process, "playing on usb (ALSA), 35 ms latency")
        assert_plays(sink)


def test_the_sound_comes_back_when_a_hung_sound_server_does(sink, serving):
    with serving() as process:
        with frozen(sink.daemon):
            said = read_until(process, "Playing on without sound")
            type_in(process, "import time; start = current_server().now")
            type_in(process, f"while current_server().now < start + {2 * RATE}: time.sleep(.01)\n\nprint('in time')")
            said += read_until(process, "in time")
        said += read_until(process, "playing on default")
        assert_plays(sink)
    assert len(said.strip().splitlines()) == 3, said


def test_the_sound_comes_back_after_the_sound_server_restarts(sink, serving):
    with serving() as process:
        sink.stop()
        said = read_until(process, "Playing on without sound")
        sink.start()
        said += read_until(process, "playing on default")
        assert_plays(sink)
    assert len(said.strip().splitlines()) == 2, said


def test_a_hung_sound_server_does_not_keep_us_from_leaving(sink, serving):
    with serving() as process, frozen(sink.daemon):
        process.terminate()
        assert process.wait(60) == 0


def test_the_judge_finds_gaps_and_jumps():
    sine = 0.5 * np.sin(2 * np.pi * LEFT / RATE * np.arange(RATE))
    assert not len(breaks(sine, LEFT))
    flawed = np.concatenate([sine[:10000], np.zeros(512), sine[10000:30000], sine[30001:]])
    assert breaks(flawed, LEFT) == pytest.approx([10000, 30512], abs=2)
