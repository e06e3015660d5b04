"""The folder beside a saved patch that holds its arrays and long lists, each once, named by its contents."""

import hashlib
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from livesynth.errors import LivesynthError
from livesynth.usercode.captures import packed
from livesynth.workspace.files import write_whole

_SAMPLED = 256


class _Stored(NamedTuple):
    value: Any
    sample: object
    name: str | None


def _sample(value: Any) -> object:
    """Enough of a value to notice most changes in place, at a cost that does not grow with its size."""
    if isinstance(value, np.ndarray):
        return value.shape, value.flat[:: max(value.size // _SAMPLED, 1)].tobytes()
    return len(value), list(map(id, value[:: len(value) // _SAMPLED + 1])) if isinstance(value, list) else None


class DataFolder:
    """It remembers what it has written, so that a large array is read only when it is new or may have changed."""

    def __init__(self, path: Path, durable: bool = True) -> None:
        self.path, self._durable = path, durable
        self._known: dict[int, _Stored] = {}
        self._used: dict[int, _Stored] = {}
        # On reading and writing data, for the present version of the patch.
        self.seconds_spent = 0.0

    @property
    def names(self) -> set[str]:
        """Of the files that the last patch named."""
        return {each.name for each in self._used.values() if each.name}

    def begin(self, suspects: Iterable[Any]) -> None:
        """Start on a new version of the patch. `suspects` may have been changed in place since the last."""
        self._known, self._used, self.seconds_spent = self._used, {}, 0.0
        for each in suspects:
            self._known.pop(id(each), None)
            if isinstance(each, np.ndarray):
                self._known.pop(id(each.base), None)

    def store(self, value: Any) -> str | None:
        """Its path from the patch's folder, or None for a list or dict that holds more than plain data."""
        stored, sample = self._used.get(id(value)) or self._known.get(id(value)), _sample(value)
        if stored is None or stored.sample != sample or (stored.name and not (self.path / stored.name).exists()):
            began = time.thread_time()
            stored = _Stored(value, sample, self._write(value))
            self.seconds_spent += time.thread_time() - began
        self._used[id(value)] = stored
        return stored.name and f"{self.path.name}/{stored.name}"

    def _write(self, value: Any) -> str | None:
        if isinstance(value, np.ndarray):
            digest = hashlib.sha256(repr((value.dtype, value.shape)).encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            name, write = f"{digest.hexdigest()[:20]}.npy", lambda file: np.save(file, value)
        else:
            if (data := packed(value)) is None:
                return None
            name, write = f"{hashlib.sha256(data).hexdigest()[:20]}.pickle", lambda file: file.write(data)
        if not (self.path / name).exists():
            try:
                self.path.mkdir(exist_ok=True)
            except OSError as error:
                raise LivesynthError(f"cannot write {self.path}: {error.strerror}") from None
            write_whole(self.path / name, write, self._durable)
        return name
