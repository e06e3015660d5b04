"""Modules that lie beside a patch. Each load of a patch imports them afresh, so that edits to them are heard."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from livesynth.textfile import read_text

# Of all servers, as Python has one table of modules for the process.
_imported: dict[str, ModuleType] = {}


def forget_modules() -> None:
    while _imported:
        name, module = _imported.popitem()
        if sys.modules.get(name) is module:
            del sys.modules[name]


class Neighbours:
    """Python's import system asks it first. It answers only for imports that this server's patches make."""

    def __init__(
        self, namespace: dict[str, Any], folders: Callable[[], list[Path]], run: Callable[[ModuleType, str], None]
    ) -> None:
        self._namespace, self._folders, self._run = namespace, folders, run

    def open(self) -> None:
        forget_modules()
        sys.meta_path.insert(0, self)

    def close(self) -> None:
        sys.meta_path.remove(self)
        forget_modules()

    def _is_asked_by_a_patch(self) -> bool:
        frame: FrameType | None = sys._getframe(2)
        while frame is not None and "importlib" in frame.f_code.co_filename:
            frame = frame.f_back
        names = {} if frame is None else frame.f_globals
        return names is self._namespace or names.get("__loader__") is self

    def find_spec(self, name: str, path: Sequence[str] | None, _target: object = None) -> ModuleSpec | None:
        if path is None:
            # A patch called wave.py or random.py must not hide Python's own module.
            if name in sys.stdlib_module_names or not self._is_asked_by_a_patch():
                return None
            path = list(map(str, self._folders()))
        elif getattr(_imported.get(name.rpartition(".")[0]), "__loader__", None) is not self:
            return None
        PathFinder.invalidate_caches()
        spec = PathFinder.find_spec(name, path)
        if spec is None or (spec.origin is None and PathFinder.find_spec(name) is not None):
            return None
        if spec.origin is None:
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        if spec.origin is None or spec.origin.endswith(".py"):
            spec.loader = self  # type: ignore[assignment]
        return spec

    def create_module(self, _spec: ModuleSpec) -> None:
        """Python's usual module will do."""

    def exec_module(self, module: ModuleType) -> None:
        _imported[module.__name__] = module
        if (file := getattr(module, "__file__", None)) is not None:
            self._run(module, read_text(Path(file)))
