"""What one call of `samples` has added."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from livesynth.errors import PatchError
from livesynth.samples import manifest
from livesynth.samples.folders import Sounds, sounds_in
from livesynth.samples.loader import File
from livesynth.usercode.facts import Expression, Place, Word

_MOST_SHOWN = 8


class Sample(NamedTuple):
    """`pitch` is the MIDI note that it was recorded at, if that is known."""

    file: File
    pitch: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Kit:
    """`place` is the folder, or its list of sounds if that was named."""

    place: Path
    sounds: dict[str, list[Sample]]

    @property
    def files(self) -> list[File]:
        """The first file of every sound comes before the second of any, since it is the likeliest to be played."""
        ranked = [(n, each.file) for sound in self.sounds.values() for n, each in enumerate(sound)]
        return list(dict.fromkeys(file for _, file in sorted(ranked, key=lambda each: each[0])))

    @property
    def broken(self) -> list[str]:
        """The files that have turned out not to play, each with the cause."""
        return [each.complaint for each in self.files if each.fault is not None]

    def __repr__(self) -> str:
        files, names = self.files, sorted(self.sounds, key=str.casefold)
        counts = (("still to load", sum(not each.done.is_set() for each in files)), ("broken", len(self.broken)))
        state = "".join(f", {count} {what}" for what, count in counts if count)
        shown = " ".join(names[:_MOST_SHOWN]) + " ..." * (len(names) > _MOST_SHOWN)
        return f"<{_counted(len(names), 'sound')} in {_counted(len(files), 'file')}{state}: {shown}>"

    def as_source(self, expression: Expression) -> str:
        return f"{expression(Word('saved'))}.kit({expression(Place(self.place))})"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def locate(name: object, folders: Sequence[Path]) -> Path:
    """The folder or list of that name, in the first of these folders that has it."""
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    if not isinstance(text, str) or not text:
        raise PatchError(f'samples takes the name of a folder, as in samples("kits/909"), not {name!r}')
    given = Path(os.path.expanduser(text))
    for path in (each / given for each in folders):
        if os.path.isdir(path) or (os.path.isfile(path) and path.suffix.lower() == ".json"):
            return path.resolve()
        if os.path.isfile(path):
            raise PatchError(f"{path} is a file: give samples the folder that it lies in")
    if manifest.is_remote(text):
        raise PatchError(f"samples downloads nothing: copy {text} to this computer, and give its folder")
    looked = "" if given.is_absolute() else f" in {' or '.join(map(str, dict.fromkeys(folders)))}"
    raise PatchError(f"no folder {text!r}{looked}")


def survey(place: Path, faults: list[str]) -> Sounds:
    """The sounds of a folder or a list. What is wrong with some of them goes to `faults`."""
    if not place.is_dir():
        sounds = manifest.sounds_listed(place, faults)
    elif os.path.isfile(place / manifest.NAME):
        listed = manifest.sounds_listed(place / manifest.NAME, faults)
        sounds = sounds_in(place, faults) | listed
    else:
        sounds = sounds_in(place, faults)
    if not sounds:
        raise PatchError(faults[0] if faults else f"{place} holds no sound files")
    return sounds
