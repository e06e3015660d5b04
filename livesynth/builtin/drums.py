"""The sounds of the synthesised kit. Each is one signal that peaks near 1, and takes a factor for its pitch."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from livesynth.graph import Table, Value, clamp, exp, maximum, minimum, settings, sin, state, tanh, where
from livesynth.opcodes import butterbp, butterhp, butterlp, oscili, phasor, rand

_METAL_SIZE, _METAL_HERTZ = 1 << 16, 0.5


class Drum(NamedTuple):
    """`sound` takes the seconds since the stroke and the pitch. `level` places it in the kit."""

    sound: Callable[[Value, Value], Value]
    seconds: float
    level: float
    voices: int = 4


def age() -> Value:
    samples = state()
    samples.update(samples + 1)
    return samples * (1 / settings().sr)


def _fall(time: Value, seconds: float) -> Value:
    """By 60 dB in so many seconds."""
    return exp(time * (-math.log(1000) / seconds))


def _mode(hertz: Value) -> Value:
    return sin(2 * math.pi * phasor(hertz))


def _below_nyquist(hertz: Value) -> Value:
    return minimum(hertz, 0.45 * settings().sr)


def _noise(low: Value, high: Value) -> Value:
    """A band of it, which differs from stroke to stroke and is as loud at any sample rate."""
    white = rand(math.sqrt(settings().sr / 44100), 2, 1)
    band: Value = butterlp(butterhp(white, _below_nyquist(low)), _below_nyquist(high))
    return band


def _metal_table(seed: int, count: int, low: float, high: float) -> Table:
    """Two seconds of a plate's modes: many, at no common pitch, and of very uneven strength."""
    chance, spectrum = np.random.default_rng(seed), np.zeros(_METAL_SIZE // 2 + 1, complex)
    places = (chance.uniform(low, high, count) / _METAL_HERTZ).astype(int)
    levels, phases = chance.exponential(size=count), 2 * math.pi * chance.random(count)
    # Not np.exp of a complex number, which wine's C library lacks.
    spectrum[places] = levels * (np.cos(phases) + 1j * np.sin(phases))
    # Four times as many points as its modes need, so that reading between them adds little.
    cycle = np.fft.irfft(spectrum, 4 * _METAL_SIZE)
    return Table(0.35 * cycle / cycle.std())


def _metal(pitch: Value, seed: int, count: int, low: float, high: float) -> Value:
    top = min(high, 0.45 * settings().sr)
    ringing: Value = oscili(1, _METAL_HERTZ * pitch, _metal_table(seed, count, min(low, top / 2), top))
    return ringing


def _kick(time: Value, pitch: Value) -> Value:
    """A skin that drops to its pitch, and the click of the beater."""
    skin = _mode(pitch * (50 + 130 * _fall(time, 0.13) + 320 * _fall(time, 0.02)))
    body = tanh(1.8 * skin * _fall(maximum(time - 0.03, 0.0), 0.42))
    sound: Value = butterhp(body + 0.6 * _noise(1500, 6000) * _fall(time, 0.025), 20)
    return sound


def _snare(tune: float, ring: float, rattle: float) -> Callable[[Value, Value], Value]:
    def sound(time: Value, pitch: Value) -> Value:
        hertz = tune * pitch * (1 + 0.35 * _fall(time, 0.04))
        skin = _mode(hertz) * _fall(time, ring) + 0.45 * _mode(1.74 * hertz) * _fall(time, 0.6 * ring)
        wires = _noise(1300 * pitch, 9000 * pitch) * _fall(time, rattle)
        stick = _noise(500, 3500) * _fall(time, 0.03)
        return tanh(0.9 * skin + 1.5 * wires + stick)

    return sound


def _hat(ring: float) -> Callable[[Value, Value], Value]:
    def sound(time: Value, pitch: Value) -> Value:
        plates = _metal(pitch, 1, 220, 4000, 15000) + 0.7 * _noise(6000 * pitch, 15000)
        bright: Value = butterhp(plates, _below_nyquist(6500 * pitch))
        return bright * (0.6 * _fall(time, ring) + 0.5 * _fall(time, 0.05))

    return sound


def _clap(time: Value, pitch: Value) -> Value:
    """Three hands a little early, and then the rest in a small room."""
    hands = where(time < 0.03, _fall(time % 0.01, 0.028), _fall(time - 0.03, 0.3))
    return tanh(3.6 * butterbp(_noise(600 * pitch, 9000) * hands, _below_nyquist(1300 * pitch), 1600))


def _rim(time: Value, pitch: Value) -> Value:
    wood = _mode(480 * pitch) * _fall(time, 0.07) + _mode(1720 * pitch) * _fall(time, 0.045)
    sound: Value = butterhp(tanh(1.2 * wood + _noise(2000, 8000) * _fall(time, 0.012)), 300)
    return sound


def _tom(tune: float, ring: float) -> Callable[[Value, Value], Value]:
    def sound(time: Value, pitch: Value) -> Value:
        """The first three modes of a round skin, which is tighter just after the stroke."""
        hertz = tune * pitch * (1 + 0.4 * _fall(time, 0.3))
        modes = ((1, 1, 1), (1.59, 0.35, 0.45), (2.14, 0.2, 0.25))
        skin = sum(level * _mode(ratio * hertz) * _fall(time, share * ring) for ratio, level, share in modes)
        struck: Value = butterhp(tanh(skin + 0.7 * _noise(700, 4500) * _fall(time, 0.04)), 30)
        return struck

    return sound


def _crash(time: Value, pitch: Value) -> Value:
    """The highs bloom just after the stroke, and die before the body does."""
    body = _metal(pitch, 2, 300, 400, 6000) * _fall(time, 2.6)
    wash = (_metal(pitch, 3, 900, 3500, 14000) + _noise(4000 * pitch, 14000)) * _fall(time, 2.0)
    return 0.3 * body + 0.6 * wash * clamp(0.5 + 25 * time, 0.0, 1.0) + 0.5 * _noise(1000, 8000) * _fall(time, 0.12)


def _ride(time: Value, pitch: Value) -> Value:
    """The ping of a few strong modes, over a quiet wash."""
    ping = _metal(pitch, 4, 28, 2800, 9500) * _fall(time, 1.3)
    wash = (_metal(pitch, 5, 500, 350, 13000) + 0.4 * _noise(5000 * pitch, 14000)) * _fall(time, 3.0)
    return 0.6 * ping + 0.25 * wash + 0.6 * _noise(5000, 14000) * _fall(time, 0.03)


DRUMS = {
    "bd": Drum(_kick, 0.45, 0.5),
    "sd": Drum(_snare(185, 0.2, 0.3), 0.3, 0.36),
    "sn": Drum(_snare(225, 0.14, 0.22), 0.22, 0.36),
    "hh": Drum(_hat(0.14), 0.13, 0.28),
    "oh": Drum(_hat(0.9), 0.8, 0.22, voices=1),
    "cp": Drum(_clap, 0.33, 0.36),
    "rim": Drum(_rim, 0.08, 0.27),
    "lt": Drum(_tom(82, 0.75), 0.7, 0.34),
    "mt": Drum(_tom(116, 0.62), 0.6, 0.32),
    "ht": Drum(_tom(160, 0.5), 0.5, 0.3),
    "cr": Drum(_crash, 2.2, 0.24),
    "rd": Drum(_ride, 2.2, 0.17, voices=8),
}
