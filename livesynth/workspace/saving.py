"""Writing the present definitions to a file, on request and by itself."""

import operator
import os
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

from livesynth.errors import LivesynthError
from livesynth.graph import Table
from livesynth.server.current import current_server
from livesynth.server.server import Server
from livesynth.workspace.snapshot import HEADER, Snapshot, is_saved

_AUTOSAVES_KEPT = 50
_KNOB_SECONDS = 2


def _write(path: Path, text: str) -> None:
    """A crash halfway leaves the old file whole. A link stays a link."""
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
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
        self._names = dict(server.sources.namespace)
        self._saved = self._state()
        server.sources.after_run = self._update
        server.repeat_in_background(self._update, _KNOB_SECONDS)

    def _state(self) -> list[object]:
        instruments = list(self._server.instruments.values())
        used = [value for each in instruments for *_, value in each.sources]
        named = [value for name, value in self._names.items() if not name.startswith("_")]
        tables = [each.contents for each in (*named, *used) if isinstance(each, Table)]
        parts = [each for part in self._server.saved_parts for each in part.settings()]
        return [*used, *tables, *parts, *(part for each in instruments for part in (each.definition, each.values))]

    def _has_changed(self) -> bool:
        """Since the last call. Only rebound values are looked into, as others may be large."""
        before, self._names = self._names, dict(self._server.sources.namespace)
        saved, self._saved = self._saved, self._state()
        if len(saved) != len(self._saved) or not all(map(operator.is_, saved, self._saved)):
            return True
        return any(
            (name not in other or other[name] is not value) and is_saved(name, value)
            for names, other in ((self._names, before), (before, self._names))
            for name, value in names.items()
        )

    def _update(self) -> None:
        with self._server.sources.defining:
            if not self._has_changed():
                return
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                _write(self.path, Snapshot(self._server).text)
                for old in sorted(self._folder.glob("*.py"))[:-_AUTOSAVES_KEPT]:
                    old.unlink(missing_ok=True)
            except (OSError, LivesynthError) as error:
                self._server.say(f"no autosave: {error}")
