"""A sound file's waveform and spectrogram as an image."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from livesynth.errors import LivesynthError

_COLUMNS, _WINDOW = 1200, 2048


def picture_writer() -> Callable[[Path, Path], None]:
    """Raises at once without matplotlib, so that no render is made in vain."""
    import soundfile

    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise LivesynthError(f"--picture needs matplotlib: {sys.executable} -m pip install matplotlib") from None

    def write(sound: Path, image: Path) -> None:
        audio, sr = soundfile.read(sound, dtype="float32", always_2d=True)
        mono = np.pad(audio.mean(axis=1), _WINDOW // 2)
        starts = np.linspace(0, len(audio), _COLUMNS, endpoint=False).astype(int)
        window = np.blackman(_WINDOW)
        spectra = np.abs(np.fft.rfft(mono[starts[:, None] + np.arange(_WINDOW)] * window)) * 2 / window.sum()
        figure = Figure(figsize=(12, 6), layout="constrained")
        wave, spectrogram = figure.subplots(2, sharex=True, height_ratios=(1, 2))
        lowest, highest = np.minimum.reduceat(audio.min(axis=1), starts), np.maximum.reduceat(audio.max(axis=1), starts)
        wave.fill_between(starts / sr, lowest, highest)
        wave.set(title=sound.name, ylabel="level")
        levels = 20 * np.log10(spectra.T[1:] + 1e-9)
        hertz = np.fft.rfftfreq(_WINDOW, 1 / sr)[1:]
        mesh = spectrogram.pcolormesh(starts / sr, hertz, levels, vmin=-110, vmax=0, cmap="magma")
        spectrogram.set(xlabel="seconds", ylabel="Hz", yscale="log", ylim=(hertz[0], hertz[-1]))
        figure.colorbar(mesh, label="dB")
        figure.savefig(image)

    return write
