"""What was probably meant, for mistakes that Python's own message does not explain."""

import difflib
import linecache
import re
from collections.abc import Mapping

from livesynth.bundled import FOLDER
from livesynth.errors import location
from livesynth.usercode import idioms


def _for_unknown(name: str, line: str, namespace: Mapping[str, object], language: Mapping[str, object]) -> str | None:
    if name in language:
        return f"`from livesynth import {name}` brings it back"
    if idiom := idioms.for_name(name, line):
        return idiom
    definition = re.compile(rf"^@(?:instr|effect).*\ndef {re.escape(name)}\(", re.MULTILINE)
    patches = [path for path in FOLDER.glob("*.py") if definition.search(path.read_text(encoding="utf-8"))]
    if patches:
        return f'load("{min(patches, key=lambda path: path.stat().st_size).stem}") defines it'
    if change := idioms.for_change(name, line):
        return change
    close = difflib.get_close_matches(name, list(namespace), 1, 0.75)
    return f"did you mean {close[0]}?" if close else None


def add_hint(error: Exception, namespace: Mapping[str, object], language: Mapping[str, object]) -> None:
    place = location(error)
    line = linecache.getline(*place) if place else ""
    hint = idioms.for_error(error, line)
    if isinstance(error, NameError) and error.name:
        hint = _for_unknown(error.name, line, namespace, language)
    elif isinstance(error, TypeError) and str(error).endswith("not callable"):
        for word in re.findall(r"(\w+)\(", line):
            if word in language and not callable(namespace.get(word, print)):
                hint = f"{word} was given another value: `from livesynth import {word}` brings the word back"
    # An error passes through every load that it is inside.
    if hint and hint not in getattr(error, "__notes__", ()):
        error.add_note(hint)
