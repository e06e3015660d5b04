"""PortAudio on a JACK dummy device, heard from outside."""

import signal
import subprocess

import numpy as np
import pytest
import soundfile

from tests.support.live import LIVESYNTH, free_port, jack, jack_environment, read_until, running, type_in
from tests.support.render import amplitude

pytestmark = pytest.mark.realtime
SINE = "@instr\ndef sine(): return poscil(.5, 440)\nsine()\n"


def serving(tmp_path, patch, *flags):
    (tmp_path / "p.py").write_text(patch)
    command = [*LIVESYNTH, tmp_path / "p.py", "--device", "jack", "--port", str(free_port()), *flags]
    return running(command, env=jack_environment())


def recording(path, seconds):
    return running(["jack_rec", "-f", path, "-d", str(seconds), "-b", "32", "PortAudio:out_0"], env=jack_environment())


def assert_unbroken_sine(path):
    audio = soundfile.read(path)[0][4800:-4800]
    # Any sine obeys this recurrence, and a lost or repeated sample breaks it.
    assert np.abs(audio[2:] - 2 * np.cos(2 * np.pi * 440 / 48000) * audio[1:-1] + audio[:-2]).max() < 1e-5
    assert amplitude(audio, 440, 48000) == pytest.approx(0.5, rel=1e-3)


def test_a_sine_stays_unbroken_while_python_is_stuck(tmp_path):
    with jack(), serving(tmp_path, SINE, "--ksmps", "37", "--record", tmp_path / "in.wav") as process:
        read_until(process, "help()")
        with recording(tmp_path / "out.wav", 6) as recorder:
            # Each sum is one call into C, which keeps the interpreter lock throughout.
            stall = "sum(range(150_000_000)), gc.collect()"
            type_in(process, "import gc; junk = [[n] for n in range(1_000_000)]")
            type_in(process, f"[({stall}) for _ in range(2)] and print('awake')")
            read_until(process, "awake")
            assert recorder.wait(20) == 0
    assert_unbroken_sine(tmp_path / "out.wav")
    inside = soundfile.read(tmp_path / "in.wav")[0][:, 0]
    soundfile.write(tmp_path / "in.wav", inside[np.flatnonzero(inside)[0] :], 48000, "FLOAT")
    assert_unbroken_sine(tmp_path / "in.wav")


def test_the_device_input_reaches_an_instrument(tmp_path):
    patch = "@instr\ndef thru(): return audio_in()[0], poscil(.5, 440)\nthru()\n"
    with jack(), serving(tmp_path, patch) as process:
        read_until(process, "help()")
        ports = subprocess.check_output(["jack_lsp"], env=jack_environment(), text=True).split()
        left, right = (port for port in ports if port.startswith("PortAudio:out"))
        heard = next(port for port in ports if port.startswith("PortAudio:in"))
        subprocess.run(["jack_connect", right, heard], env=jack_environment(), check=True)
        subprocess.run(["jack_rec", "-f", tmp_path / "out.wav", "-d", "1", "-b", "32", left], env=jack_environment())
    assert_unbroken_sine(tmp_path / "out.wav")


def test_a_csound_file_of_another_rate_plays_in_tune_on_the_default_device(tmp_path):
    orchestra = "sr = 44100\nksmps = 32\nnchnls = 2\n0dbfs = 1\ninstr 1\na1 poscil .5, 440\nouts a1, a1\nendin"
    parts = f"<CsInstruments>\n{orchestra}\n</CsInstruments>\n<CsScore>\ni1 0 600\n</CsScore>"
    (tmp_path / "a.csd").write_text(f"<CsoundSynthesizer>\n{parts}\n</CsoundSynthesizer>")
    command = [*LIVESYNTH, tmp_path / "a.csd", "--port", str(free_port())]
    with jack(), running(command, env=jack_environment()) as process:
        said = read_until(process, "help()")
        type_in(process, "import time; from livesynth.server.current import current_server")
        type_in(process, "while not current_server().engine.core.sounding: time.sleep(.01)\n\nprint('sounding')")
        said += read_until(process, "sounding")
        with recording(tmp_path / "out.wav", 2) as recorder:
            assert recorder.wait(20) == 0
        said += process.communicate()[0]
    assert "runs at 48000 Hz, so the sound is converted from 44100 Hz" in said
    assert_unbroken_sine(tmp_path / "out.wav")


def test_a_mono_device_gets_both_sides(tmp_path):
    patch = "@instr\ndef sides(): return poscil(.2, 440), poscil(.8, 440)\nsides()\n"
    with jack(outputs=1), serving(tmp_path, patch) as process:
        said = read_until(process, "help()")
        with recording(tmp_path / "out.wav", 2) as recorder:
            assert recorder.wait(20) == 0
        said += process.communicate()[0]
    assert "is mono, so the 2 channels are mixed down" in said
    assert_unbroken_sine(tmp_path / "out.wav")


@pytest.mark.parametrize("then", ["device()", ""])
def test_a_jack_that_went_while_we_played_elsewhere_does_not_take_us_along(tmp_path, then):
    with jack() as daemon, serving(tmp_path, SINE) as process:
        type_in(process, 'device("null")')
        read_until(process, "playing on null")
        daemon.terminate()
        daemon.wait()
        said = process.communicate(f"{then}\nprint('alive')\n")[0]
    assert (process.returncode, said.split()[-1]) == (0, "alive")


def test_a_jack_that_hangs_and_is_killed_does_not_take_us_along(tmp_path):
    with jack() as daemon, serving(tmp_path, SINE) as process:
        read_until(process, "help()")
        daemon.send_signal(signal.SIGSTOP)
        try:
            read_until(process, "has stopped taking sound")
        finally:
            daemon.kill()
            daemon.wait()
        with jack(waits=False):
            read_until(process, "playing on system")
            with recording(tmp_path / "out.wav", 1) as recorder:
                assert recorder.wait(20) == 0
            process.stdin.close()
            assert process.wait(20) == 0
    assert_unbroken_sine(tmp_path / "out.wav")


def test_a_device_that_goes_is_reported_and_comes_back(tmp_path):
    with jack() as daemon, serving(tmp_path, SINE) as process:
        read_until(process, "help()")
        daemon.terminate()
        daemon.wait()
        read_until(process, "has gone")
        with jack(waits=False):
            read_until(process, "playing on system")
            with recording(tmp_path / "out.wav", 1) as recorder:
                assert recorder.wait(20) == 0
            process.stdin.close()
            assert process.wait(20) == 0
    assert_unbroken_sine(tmp_path / "out.wav")
