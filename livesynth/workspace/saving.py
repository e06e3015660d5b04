"""Writing the present definitions to a file, on request and by itself."""

import operator
import os
import time
from pathlib import Path

import platformdirs

from livesynth.errors import LivesynthError
from livesynth.graph import Table
from livesynth.server.current import current_server
from livesynth.server.server import Server
from livesynth.workspace.snapshot import HEADER, Snapshot

_AUTOSAVES_KEPT = 50
_KNOB_SECONDS = 2


def _write(path: Path, text: str) -> None:
    """A crash halfway leaves the old file whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise LivesynthError(f"cannot write {path}: {error.strerror}") from None


def save(path: str | Path, *, overwrite: bool = False) -> None:
    """Write the tables, helpers, instruments, effects, knob positions, patterns and tempo as a patch.

    A file that `save` did not write is replaced only with overwrite=True.
    """
    server, target = current_server(), Path(path).expanduser()
    if target.is_file() and not overwrite and not target.read_bytes().startswith(HEADER.encode()):
        raise LivesynthError(f"{target} was not written by save: choose another name, or give overwrite=True")
    snapshot = Snapshot(server)
    _write(target, snapshot.text)
    server.say(f"saved {target}" + (f", without {', '.join(snapshot.skipped)}" if snapshot.skipped else ""))


class Autosave:
    """One file for each run of the server, written when an input defines something and when knobs have moved."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._folder = platformdirs.user_state_path("livesynth") / "autosave"
        self.path = self._folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.py"
        self._saved = self._state()
        server.sources.after_run = self._update
        server.repeat_in_background(self._update, _KNOB_SECONDS)

    def _state(self) -> list[object]:
        named = list(self._server.sources.namespace.values())
        tables = [each.contents for each in named if isinstance(each, Table)]
        parts = [each for part in self._server.saved_parts for each in part.settings()]
        return [*named, *tables, *parts, *(each.values for each in list(self._server.instruments.values()))]

    def _update(self) -> None:
        with self._server.sources.defining:
            state = self._state()
            if len(state) == len(self._saved) and all(map(operator.is_, state, self._saved)):
                return
            self._saved = state
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                _write(self.path, Snapshot(self._server).text)
                for old in sorted(self._folder.glob("*.py"))[:-_AUTOSAVES_KEPT]:
                    old.unlink(missing_ok=True)
            except (OSError, LivesynthError) as error:
                self._server.say(f"no autosave: {error}")
