import numpy as np
from scipy import signal

SR = 44100


def tone(hertz, seconds=0.3, rate=SR, level=0.5, phase=0.0):
    return level * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + phase)


def noise(frames, seed=0):
    return np.random.default_rng(seed).uniform(-0.4, 0.4, frames).astype(np.float32)


def decibels(sound, reference=0.5):
    return 20 * np.log10(max(abs(sound).max(), 1e-12) / reference)


def pitch(sound):
    return np.argmax(abs(np.fft.rfft(sound * np.hanning(len(sound)), 1 << 19))) * SR / (1 << 19)


def length(sound):
    return (np.flatnonzero(abs(sound) > 1e-3).max() + 1) / SR


def click(sound):
    """The peak above 4 kHz, in dB. A low tone has nothing there, and a step of its height has about -7."""
    return decibels(signal.sosfilt(signal.butter(8, 4000, "high", fs=SR, output="sos"), sound))
