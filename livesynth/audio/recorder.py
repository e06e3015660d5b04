"""Writing sound to a file."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesynth.engine.engine import TAP_SECONDS, Engine
from livesynth.errors import LivesynthError

_FORMATS = {".wav": "WAV", ".flac": "FLAC"}
_UPDATE_HEADER_NOW = 0x1060


class SoundWriter:
    """24-bit WAV or FLAC, or 32-bit float WAV if `exact`."""

    def __init__(self, path: Path, sr: int, channels: int, exact: bool) -> None:
        import soundfile

        kind = _FORMATS.get(path.suffix.lower())
        if kind is None or (exact and kind != "WAV"):
            raise LivesynthError(f"cannot write {path}: the name must end in .wav{'' if exact else ' or .flac'}")
        self.path, self._library = path, soundfile
        try:
            # libsndfile does not say why it cannot open a file.
            path.open("ab").close()
            self._file: Any = soundfile.SoundFile(path, "w", sr, channels, "FLOAT" if exact else "PCM_24", format=kind)
        except OSError as error:
            raise LivesynthError(f"cannot write {path}: {error.strerror}") from None
        except soundfile.LibsndfileError as error:
            raise LivesynthError(f"cannot write {path}: {error.error_string}") from None

    def write(self, frames: NDArray[np.floating[Any]]) -> None:
        """The header is kept current, so the file plays even if the process is killed."""
        try:
            self._file.write(frames)
        except (self._library.LibsndfileError, AssertionError):
            raise LivesynthError(f"cannot write more to {self.path}: is the disk full?") from None
        self._library._snd.sf_command(self._file._file, _UPDATE_HEADER_NOW, self._library._ffi.NULL, 0)

    def close(self) -> None:
        self._file.close()


class Recorder:
    """Copies the engine's tap to a file. The tap is long, so Python may be busy for many seconds in between."""

    def __init__(self, engine: Engine, path: Path, exact: bool) -> None:
        core = engine.core
        self._engine, self.path = engine, path
        self._writer = SoundWriter(path, int(core.sr), core.channels, exact)
        self._first = self._next = core.clock
        self.lost_frames = 0

    @property
    def seconds(self) -> float:
        return (self._next - self._first) / self._engine.core.sr

    def catch_up(self) -> None:
        end = self._engine.core.clock
        first = max(self._next, end - int(TAP_SECONDS * self._engine.core.sr))
        self.lost_frames += first - self._next
        self._next = end
        self._writer.write(self._engine.played(first, end))

    def close(self) -> None:
        self._writer.close()
