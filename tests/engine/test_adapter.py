"""The engine's sound on a device of another rate, or with fewer channels."""

import numpy as np
import pytest

from livesynth import Server
from livesynth.engine.port import Port
from tests.support.ports import pull

RATES = [(44100, 48000), (48000, 44100), (44100, 96000), (96000, 44100), (48000, 16000), (44101, 48000)]


def device_output(code, sr, rate, channels=(2, 2), seconds=0.3, heard=None, period=512):
    with Server.offline(sr=sr, raw=True, channels=channels[0]) as server:
        server.eval(f"@instr\ndef it(): return {code}\nit()")
        port = Port(server.engine, channels[1], 0 if heard is None else 2)
        port.adapt(rate)
        port.open()
        return pull(server.engine.callback, port.address, channels[1], int(seconds * rate), heard, period)


def tone(frequency):
    """Exact, where an oscillator's table would add distortion of its own."""
    return f".5 * sin({2 * np.pi} * phasor({frequency}))"


def fitted(audio, frequency, rate):
    """The gain at this very frequency, and all that is left beside it, in dB against a sine of 0.5."""
    audio = audio[rate // 10 :].astype(float)
    angle = 2 * np.pi * frequency / rate * np.arange(len(audio))
    basis = np.stack([np.sin(angle), np.cos(angle)], axis=1)
    weights = np.linalg.lstsq(basis, audio)[0]
    rest = np.sqrt(2 * np.mean((audio - basis @ weights) ** 2))
    return 20 * np.log10(np.hypot(*weights) / 0.5), 20 * np.log10(rest / 0.5)


@pytest.mark.parametrize(("sr", "rate"), RATES)
@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
def test_a_converted_sine_is_in_tune_level_and_clean(sr, rate, share):
    frequency = share * min(sr, rate) / 2
    gain, rest = fitted(device_output(tone(frequency), sr, rate)[:, 1], frequency, rate)
    assert abs(gain) < 0.001
    assert rest < -110


@pytest.mark.parametrize(
    ("sr", "rate", "frequency"), [(48000, 44100, 22100), (96000, 44100, 30000), (48000, 16000, 8020)]
)
def test_what_the_device_cannot_carry_does_not_alias(sr, rate, frequency):
    level = 20 * np.log10(np.abs(device_output(tone(frequency), sr, rate)[rate // 10 :]).max() / 0.5)
    assert level < -105


@pytest.mark.parametrize(("sr", "rate"), RATES)
def test_the_input_is_converted_too(sr, rate):
    heard = (0.5 * np.sin(2 * np.pi * np.arange(rate)[:, None] * [1000, 5000] / rate)).astype(np.float32)
    audio = device_output("audio_in()", sr, rate, heard=heard)
    for channel, frequency in enumerate((1000, 5000)):
        gain, rest = fitted(audio[:, channel], frequency, rate)
        assert abs(gain) < 0.001
        assert rest < -110


def test_the_size_of_the_callbacks_changes_nothing():
    small, large = (device_output(tone(440), 44100, 48000, period=period) for period in (7, 4096))
    assert np.array_equal(small, large)


@pytest.mark.parametrize("rate", [48000, 44100])
@pytest.mark.parametrize(
    ("levels", "mixed"),
    [((0.2, 0.6), [0.4]), ((0.1, 0.2, 0.5, 0.8), [0.3, 0.5]), ((0.1, 0.2, 0.5), [0.3, 0.2]), ((0, 0, 0.9), [0.3])],
)
def test_no_channel_is_dropped(rate, levels, mixed):
    code = ", ".join(f"poscil(0, 1) + {level}" for level in levels)
    assert device_output(code, 48000, rate, (len(levels), len(mixed)))[-1] == pytest.approx(mixed, abs=1e-5)
