"""Run on each system: renders every bundled patch into a folder, as arrays of 64-bit samples."""

import platform
import sys
from pathlib import Path

import numpy as np

from livesynth import Server
from livesynth.bundled import FOLDER, PIECES

_PIECE_SECONDS, _PATCH_SECONDS = 60, 6
# Flat, it would pass for an effect that does nothing.
_SETTINGS = {"eq": "eq.set(low=6, mid=-9, high=3)"}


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
            sends = {name: 0.5 for name in ("echo", "room") if name in each.controls}
            for place, note in enumerate((45, 60, 64, 67, 84)):
                pitch = {"note": note} if "freq" in each.controls else {}
                each(at=0.1 * place, dur=1, amp=0.05, **sends, **pitch)


def main() -> None:
    folder = Path(sys.argv[1])
    for patch in sorted(FOLDER.glob("*.py")):
        np.save(folder / f"{patch.stem}.npy", _rendered(patch))
    print(f"{sys.platform}, {platform.machine()}, Python {platform.python_version()}, numpy {np.__version__}")


if __name__ == "__main__":
    main()
