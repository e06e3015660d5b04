"""Tunings from Scala's files, as Surge's tuning library reads them."""

import math
import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from livesynth.errors import PatchError, is_users_file
from livesynth.pitch import frequency
from livesynth.textfile import decode_text

_LARGEST_FILE = 1 << 20


def scala_file(name: Any) -> Path:
    """Beside the patch that names it, or else in the working directory."""
    if not isinstance(name, str | os.PathLike):
        raise PatchError(f"expected the name of a Scala file, got {name!r}")
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
    folders = dict.fromkeys((Path(next(filter(is_users_file, files), "")).parent.resolve(), Path.cwd()))
    for folder in folders:
        if (path := folder / Path(name).expanduser()).is_file():
            return path
    raise PatchError(f"no Scala file {os.fspath(name)!r} in {' or '.join(map(str, folders))}")


def _text(path: Path) -> str:
    if path.stat().st_size > _LARGEST_FILE:
        raise PatchError(f"{path.name} is too large to be a Scala file")
    return decode_text(path.read_bytes(), path.name)


def scala_tuning(scl: Path, kbm: Path | None) -> Callable[[float], float | None]:
    """For a key, the MIDI number with a fraction at which it sounds, or None if the map leaves it out."""
    try:
        import tuning_library as library
    except ImportError:
        raise PatchError('Scala tunings need an extra: pip install "livesynth[scala]"') from None
    try:
        scale = library.parse_scl_data(_text(scl))
        tuning = library.Tuning(scale, library.parse_kbm_data(_text(kbm))) if kbm else library.Tuning(scale)
    except library.TuningError as error:
        raise PatchError(f"{' with '.join(each.name for each in (scl, kbm) if each)}: {error}") from None

    def at_key(key: int) -> float:
        return 12 * math.log2(tuning.frequency_for_midi_note(key) / frequency(0))

    def retuned(note: float) -> float | None:
        key, between = math.floor(note), note % 1
        if not tuning.is_midi_note_mapped(key) or not tuning.is_midi_note_mapped(math.ceil(note)):
            return None
        return round(at_key(key) + between * (at_key(math.ceil(note)) - at_key(key)), 9)

    return retuned
