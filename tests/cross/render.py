"""Run on each system: renders every bundled patch, and a sample, into a folder, as arrays of 64-bit samples."""

import platform
import sys
from pathlib import Path

import numpy as np
import soundfile

from livesynth import Server
from livesynth.bundled import FOLDER, PIECES

_PIECE_SECONDS, _PATCH_SECONDS = 60, 6
_LEVELS = {"amp": 0.05, "echo": 0.5, "room": 0.5}
# As they load, these would pass for patches that do nothing.
_SETTINGS = {
    "eq": "eq.set(low=6, mid=-9, high=3)",
    "freeze": "freeze.set(hold=1, at=0.5)",
    "looper": "play('hum', oscili(0.1, 300), bus=bus('loop')); looper(overdub=1)",
}


def _rendered(patch: Path) -> np.ndarray:
    with Server.offline() as server:
        server.load(patch)
        if not server.voices and not server.sequencer.performers:
            _play_a_chord(server)
        server.eval(_SETTINGS.get(patch.stem, ""))
        audio = server.render(_PIECE_SECONDS if patch.stem in PIECES else _PATCH_SECONDS)
        if server.sequencer.has_failed:
            sys.exit(f"a pattern of {patch.stem} failed")
        return audio


def _play_a_chord(server: Server) -> None:
    """On every instrument of a patch that is silent by itself. One that has only an effect gets the drums."""
    if all(each.running for each in server.instruments.values()):
        server.eval('load("drums")')
    for each in server.instruments.values():
        if not each.running:
            levels = {name: level for name, level in _LEVELS.items() if name in each.controls}
            for place, note in enumerate((45, 60, 64, 67, 84)):
                pitch = {"note": note} if "freq" in each.controls else {}
                each(at=0.1 * place, dur=1, **levels, **pitch)


def _sampled(folder: Path) -> np.ndarray:
    (kit := folder / "kit").mkdir(exist_ok=True)
    soundfile.write(kit / "ramp.wav", (np.arange(8000) % 50 * 200 - 5000).astype(np.int16), 32000)
    with Server.offline() as server:
        server.eval(f"samples({str(kit)!r}); play('it', 'ramp*4', speed='1 -0.7 2.3 5')")
        return server.render(_PATCH_SECONDS)


def main() -> None:
    folder = Path(sys.argv[1])
    for patch in sorted(FOLDER.glob("*.py")):
        np.save(folder / f"{patch.stem}.npy", _rendered(patch))
    np.save(folder / "samples.npy", _sampled(folder))
    print(f"{sys.platform}, {platform.machine()}, Python {platform.python_version()}, numpy {np.__version__}")


if __name__ == "__main__":
    main()
