"""A virtual environment with livesynth, for a Linux Python that may need a launcher."""

import os
import shlex
from pathlib import Path

from tests.cross.packages import PROJECT, emptied, install_wheels


class Environment:
    def __init__(self, folder: Path, version: str, wanted: list[str], platforms: tuple[str, ...] = ()) -> None:
        self.folder, self.python = emptied(folder), folder / "bin/python"
        site = folder / f"lib/python{version}/site-packages"
        install_wheels(site, version, wanted, platforms)
        (site / "livesynth.pth").write_text(f"{PROJECT}\n")
        self.python.parent.mkdir()

    def use(self, interpreter: Path, *launcher: object) -> None:
        """The launcher ends in its option for argv[0], so that `sys.executable` can start more processes."""
        (self.folder / "pyvenv.cfg").write_text(f"home = {interpreter.parent}\ninclude-system-site-packages = false\n")
        if not launcher:
            self.python.symlink_to(interpreter)
            return
        command = shlex.join(map(str, (*launcher, self.python, interpreter)))
        self.python.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        self.python.chmod(0o755)


def variables(folder: Path) -> dict[str, str]:
    """With an empty cache, so that the Python in question compiles the engine and the kernels itself."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    return inherited | {"LIVESYNTH_CACHE": str(emptied(folder / "cache"))}
