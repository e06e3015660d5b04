"""A strudel.json, which lists sounds and their files. Nothing that it names is ever fetched."""

import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from livesynth.errors import PatchError
from livesynth.pitch import midi_number
from livesynth.samples.folders import Sounds, Source
from livesynth.textfile import read_text

NAME = "strudel.json"
_BASE = "_base"
# A scheme has two letters or more, and a Windows drive one. Two slashes would reach a network share.
_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:|[/\\]{2}", re.IGNORECASE)
# Strudel puts a note name without an octave in this one.
_USUAL_OCTAVE = 3


def is_remote(name: str) -> bool:
    return _REMOTE.match(name) is not None


def sounds_listed(manifest: Path, faults: list[str]) -> Sounds:
    """A sound whose entry is wrong goes to `faults`, and the rest are returned."""
    try:
        listed = json.loads(read_text(manifest))
    except json.JSONDecodeError as error:
        raise PatchError(f"{manifest}:{error.lineno}: this is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        listed = None
    if not isinstance(listed, dict):
        raise PatchError(f'{manifest} must list sounds and their files, as in {{"bd": ["bd/one.wav"]}}')
    sounds, folder = {}, _folder(manifest.parent, listed, manifest.parent)
    for name, entry in listed.items():
        try:
            if name != _BASE:
                sounds[name] = _sources(manifest.parent, folder, entry)
        except PatchError as error:
            faults.append(f"{manifest}: {name}: {error}")
    return sounds


def _folder(home: Path, listed: dict[str, Any], usual: Path) -> Path:
    """A pack's base is mostly its address on the web. In a copy of the pack, the files lie beside the list."""
    base = listed.get(_BASE)
    return home / base.replace("\\", "/") if isinstance(base, str) and not is_remote(base) else usual


def _sources(home: Path, folder: Path, entry: Any) -> list[Source]:
    if not isinstance(entry, dict) or not entry.keys() - {_BASE}:
        return [Source(each) for each in _paths(folder, entry)]
    return [
        Source(each, midi_number(note, _USUAL_OCTAVE))
        for note, files in entry.items()
        if note != _BASE
        for each in _paths(_folder(home, entry, folder), files)
    ]


def _paths(folder: Path, entry: Any) -> list[Path]:
    names = entry if isinstance(entry, list) else [entry]
    if not names or not all(isinstance(each, str) for each in names):
        raise PatchError(f"expected a file, a list of files or files by note, not {json.dumps(entry)[:60]}")
    if remote := next(filter(is_remote, names), None):
        raise PatchError(f"{remote} is not a local file, and nothing is downloaded")
    return [_path(folder, each.replace("\\", "/")) for each in names]


def _path(folder: Path, name: str) -> Path:
    """Names are written as parts of an address: they may start with a slash, and have %20 for a space."""
    choices = folder / name.lstrip("/"), folder / unquote(name).lstrip("/"), folder / name
    return next(filter(os.path.isfile, choices), choices[0])
