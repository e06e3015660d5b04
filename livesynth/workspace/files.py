"""Writing files so that a crash or a full disk leaves the old one whole, and keeping earlier versions."""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from livesynth.errors import LivesynthError


def write_whole(path: Path, write: Callable[[BinaryIO], object], durable: bool = True) -> None:
    """A link stays a link. A `durable` file is on the disk, and so outlasts a power cut, when this returns."""
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            write(file)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise LivesynthError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def keep_version(path: Path, contents: bytes) -> Path:
    """As jam.py.~1~, jam.py.~2~ and so on: the form that editors and git templates know as a backup."""
    numbered = re.compile(rf"{re.escape(path.name)}\.~(\d+)~")
    taken = [int(match[1]) for each in path.parent.iterdir() if (match := numbered.fullmatch(each.name))]
    version = path.with_name(f"{path.name}.~{max(taken, default=0) + 1}~")
    write_whole(version, lambda file: file.write(contents))
    return version
