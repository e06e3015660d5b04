"""Which sounds a folder holds, by the names of its subfolders and files."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from livesynth.errors import PatchError

# The last few cannot be read. They count all the same, so that they are named and not passed over in silence.
_SUFFIXES = frozenset("wav wave aif aiff aifc flac ogg oga opus mp3 caf w64 rf64 au snd m4a aac wma wv".split())
_DEEPEST, _MOST_ENTRIES = 3, 200_000


class Source(NamedTuple):
    """`pitch` is the MIDI note that it was recorded at, if that is known."""

    path: Path
    pitch: float | None = None


Sounds = dict[str, list[Source]]


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    """Hidden ones are left out, such as the ._bd.wav that macOS puts beside bd.wav."""
    with os.scandir(folder) as entries:
        shown = [each for each in entries if not each.name.startswith(".") and each.name != "__MACOSX"]
    return sorted(shown, key=lambda each: (each.name.casefold(), each.name))


def _walk(root: Path, faults: list[str]) -> Iterator[tuple[tuple[str, ...], Path]]:
    """Each sound file, after the names of the subfolders that lead to it."""
    pending: list[tuple[str, ...]] = [()]
    seen = 0
    for names in pending:
        folder = root.joinpath(*names)
        try:
            entries = _entries(folder)
        except OSError as error:
            faults.append(f"cannot read {folder}: {error.strerror}")
            continue
        if (seen := seen + len(entries)) > _MOST_ENTRIES:
            raise PatchError(f"{root} holds more than {_MOST_ENTRIES} files: give the folder of the samples themselves")
        for entry in entries:
            if os.path.isdir(entry):
                leads_back = entry.is_symlink() and folder.resolve().is_relative_to(os.path.realpath(entry))
                if len(names) < _DEEPEST and not leads_back:
                    pending.append((*names, entry.name))
            elif os.path.splitext(entry.name)[1][1:].lower() in _SUFFIXES:
                yield names, folder / entry.name


def sounds_in(root: Path, faults: list[str]) -> Sounds:
    """The folder 909/bd is the sound 909_bd, which is how a bank's sounds are named."""
    sounds: Sounds = {}
    for names, path in _walk(root, faults):
        sounds.setdefault("_".join(names) or path.stem, []).append(Source(path))
    return sounds
