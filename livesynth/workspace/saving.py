"""Writing the present set to a file, on request and by itself."""

import os
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

from livesynth.bundled import is_csound_file
from livesynth.errors import LivesynthError
from livesynth.mixer.context import Topic
from livesynth.server.current import current_server
from livesynth.server.server import Server
from livesynth.server.source import Sources
from livesynth.textfile import decode_text
from livesynth.usercode.captures import reachable
from livesynth.usercode.statements import Statement
from livesynth.workspace.data import DataFolder
from livesynth.workspace.files import keep_version, write_whole
from livesynth.workspace.snapshot import Snapshot

_AUTOSAVES_KEPT = 50
_KNOB_SECONDS = 2
# Another server writes its data a moment before the autosave that names it.
_FRESH_DATA_SECONDS = 60


def _objection(sources: Sources, path: Path, contents: bytes) -> str | None:
    """Why replacing a file would lose what it holds."""
    with suppress(LivesynthError):
        if decode_text(contents, "") in ("", sources.files.texts.get(path)):
            return None
    if path in sources.files.failed:
        return "did not load, so the set that plays is not the one in it: mend it and load it"
    if path in sources.files.texts:
        return "was changed after it was last loaded or saved: load it first"
    return "exists and has not been loaded: load it first"


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise LivesynthError(f"cannot read {path} to keep its earlier version: {error.strerror}") from None


def save(path: str | Path, *, overwrite: bool = False) -> None:
    """Write the instruments, effects, helpers, data, knobs, patterns, scenes and tempo as a patch.

    A file that you loaded keeps its own text where that is still true. The earlier version is kept beside it.
    A file that did not load, or that changed since it was loaded, is replaced only with overwrite=True.
    """
    server, named = current_server(), Path(path).expanduser()
    sources, target = server.sources, named.resolve()
    if is_csound_file(named):
        raise LivesynthError(f"save writes a Python patch, so {named} would not load: end the name in .py")
    with sources.defining:
        before = _contents(named)
        if not overwrite and (objection := _objection(sources, target, before)):
            raise LivesynthError(f"{named} {objection}, choose another name, or give overwrite=True")
        base = sources.files.runs[target].statements if target in sources.files.runs else None
        snapshot = Snapshot(server, DataFolder(target.with_name(f"{target.stem}.data")), base)
        written = snapshot.text.replace("\n", "\r\n" if b"\r\n" in before else "\n").encode()
        # Read again: writing large data takes long enough for an editor to save meanwhile.
        latest = _contents(named)
        version = keep_version(named, latest) if latest and latest != written else None
        write_whole(named, lambda file: file.write(written))
        sources.files.texts = sources.files.texts | {target: snapshot.text}
        sources.files.failed.discard(target)
    left_out = ", ".join([*snapshot.omitted, *(f"the held note {name}" for name in snapshot.held)])
    server.answer(
        f"saved {named}"
        + f" (the earlier version is {version})" * bool(version)
        + f", without {left_out}" * bool(left_out)
    )


class Autosave:
    """One file for each run of the server, written after an input that changes the set and when knobs have moved."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._folder = platformdirs.user_state_path("livesynth") / "autosave"
        self.path = self._folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.py"
        self._data = DataFolder(self._folder / "data", durable=False)
        self._essence, self._trouble = "", ""
        self._named: set[str] = set()
        self._has_written = False
        self._update(write=False)
        server.subscribe(Topic.INPUT, self._update)
        server.repeat_in_background(self._update, _KNOB_SECONDS)

    def _update(self, statements: list[Statement] | None = None, write: bool = True) -> None:
        sources = self._server.sources
        with sources.defining:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                earlier_data = self._data.names
                self._data.begin(
                    reachable(use.value for each in statements or () for use in each.uses(sources.namespace))
                )
                snapshot = Snapshot(self._server, self._data)
                if write and snapshot.essence != self._essence:
                    write_whole(self.path, lambda file: file.write(snapshot.text.encode()), durable=False)
                    if not self._has_written or earlier_data - self._data.names:
                        self._prune(earlier_data)
                    self._has_written = True
                self._essence, self._trouble = snapshot.essence, ""
            except Exception as error:
                if self._trouble != (trouble := f"no autosave: {error}"):
                    self._trouble = trouble
                    self._server.say(trouble)
                return
        if unnamed := [each for each in snapshot.omitted if each not in self._named]:
            self._server.say(f"the autosave is without {', '.join(unnamed)}, which cannot be written as source")
        self._named = set(snapshot.omitted)

    def _prune(self, own_data: set[str]) -> None:
        """Old autosaves go, and so does data that no autosave names."""
        autosaves = sorted(self._folder.glob("*.py"))
        for old in autosaves[:-_AUTOSAVES_KEPT]:
            old.unlink(missing_ok=True)
        if data := list(self._data.path.glob("*")):
            texts = b"".join(map(_contents, autosaves[-_AUTOSAVES_KEPT:]))
            for each in (each for each in data if each.name.encode() not in texts):
                with suppress(OSError):
                    if each.name in own_data or time.time() - each.stat().st_mtime > _FRESH_DATA_SECONDS:
                        each.unlink()
