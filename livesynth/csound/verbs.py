"""The two ways in for Csound's language: the word `csound`, and `load` of a file.

Both import the rest when they are first used, so that a start without Csound code does not wait for the parser.
"""

from pathlib import Path
from typing import Any

from livesynth.errors import PatchError
from livesynth.server.current import current_server
from livesynth.server.server import Server
from livesynth.usercode.file_run import loading


def csound(code: str, folder: str | Path | None = None) -> Any:
    """Define instruments in Csound's language, or change them while they sound. Returns them.

    `instr 1` becomes instr1. Its p-fields and chnget channels are its controls, and p3 is dur. The code adds to the
    orchestra that was loaded last; with none, 0dbfs is 1. Includes and sound files are looked for in `folder`.

    csound('''
    instr ping
        out oscili(0.2, p4) * expon:a(1, p3, 0.001)
    endin''')
    ping(p4=660, dur=1)
    """
    from livesynth.csound.loading import Library

    if not isinstance(code, str):
        raise PatchError(f'csound takes the text of an orchestra; for a file, use load("name.csd"). Got {code!r}')
    run = loading.get()
    beside = Path() if run is None else run.path.parent
    instruments = (
        current_server().extension(Library).run(code, beside if folder is None else _found(Path(folder), beside))
    )
    return instruments[0] if len(instruments) == 1 else tuple(instruments) or None


def _found(folder: Path, beside: Path) -> Path:
    return beside / folder if (beside / folder).is_dir() else folder


def load_file(server: Server, path: Path) -> None:
    from livesynth.csound.loading import Library

    server.extension(Library).load(path)
