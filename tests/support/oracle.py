"""Rendering with Debian's csound, and measuring against it."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from tests.support.peers import require

PARITY_DB = -100
RATES = [(44100, 32), (48000, 7), (22050, 1), (96000, 100)]


def csound_render(orchestra, score, sr=44100, ksmps=32, channels=1):
    """A (frames, channels) array from an orchestra with 0dbfs = 1."""
    require("csound")
    header = f"sr = {sr}\nksmps = {ksmps}\nnchnls = {channels}\n0dbfs = 1\n"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "x.orc").write_text(header + orchestra + "\n")
        (folder / "x.sco").write_text(score + "\n")
        command = ["csound", "-d", "-m0", "-W", "--format=double", "-o", "out.wav", "x.orc", "x.sco"]
        # Csound spins for ever on a closed pipe, so its messages go to a file.
        with (folder / "log").open("w") as log:
            done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, timeout=120)
        assert done.returncode == 0, (folder / "log").read_text(errors="replace")
        return soundfile.read(folder / "out.wav", always_2d=True)[0]


def difference_db(ours, reference):
    """RMS of the difference over RMS of the reference."""
    assert ours.shape == reference.shape
    level = np.sqrt(np.mean(np.square(reference)))
    assert level > 0, "the reference is silent"
    return 20 * np.log10(max(np.sqrt(np.mean(np.square(ours - reference))) / level, 1e-20))
