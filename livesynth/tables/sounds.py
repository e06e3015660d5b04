"""Sound files as tables. They are read whole on the control side, so playing one does no I/O."""

import functools
import os
import traceback
from pathlib import Path

from livesynth.errors import PatchError, is_users_file
from livesynth.graph import Table
from livesynth.graph.table import MAX_TABLE_SIZE


def _find(name: str | os.PathLike[str]) -> Path:
    """Beside the patch that names it, then in the working directory."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
    patch = next(filter(is_users_file, files), "")
    folders = dict.fromkeys((Path(patch).parent.resolve(), Path.cwd()))
    for folder in folders:
        if (path := folder / Path(name).expanduser()).is_file():
            return path
    raise PatchError(f"no sound file {os.fspath(name)!r} in {' or '.join(map(str, folders))}")


@functools.lru_cache(maxsize=16)
def _read(path: Path, _version: tuple[int, int]) -> Table:
    import soundfile

    try:
        with soundfile.SoundFile(path) as file:
            if file.frames * file.channels > MAX_TABLE_SIZE:
                raise PatchError(f"{path} is too long: the limit is {MAX_TABLE_SIZE} samples over all channels")
            samples = file.read(always_2d=True)
            if not len(samples):
                raise PatchError(f"{path} holds no sound")
            return Table(samples, 0.0, channels=file.channels, sample_rate=file.samplerate)
    except soundfile.LibsndfileError as error:
        raise PatchError(f"cannot read {path} as sound: {error.error_string}") from None


def sound_file(name: str | os.PathLike[str]) -> Table:
    if not isinstance(name, str | os.PathLike):
        raise PatchError(f"expected the name of a sound file, got {name!r}")
    path = _find(name)
    status = path.stat()
    return _read(path, (status.st_mtime_ns, status.st_size))
