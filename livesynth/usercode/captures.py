"""Which globals a piece of the user's code uses, and whether a value has been changed in place since."""

import dis
import functools
import inspect
import io
import pickle
import zlib
from collections import OrderedDict, defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from livesynth.graph import Opcode, Table
from livesynth.graph.outside import Patched

LONG = 256
_PLAIN = frozenset([int, float, complex, bool, str, bytes, type(None)])
_SEQUENCES = (list, tuple, set, frozenset, deque)


class Use(NamedTuple):
    """A global that some code reads: the namespace that it is in, its name, and its value at the time."""

    names: dict[str, Any]
    name: str
    value: Any
    copy: Any = None

    @property
    def as_it_was(self) -> Any:
        """The value, or its frozen copy if it has been changed in place since."""
        is_same = self.copy is None or self.copy is self.value or imprint(self.copy) == imprint(self.value)
        return self.value if is_same else self.copy


@dataclass(frozen=True)
class Evaluated:
    """An argument that depended on globals when it was given: as `text` if it is an iterator, or else as `value`."""

    uses: list[Use]
    text: str | None = None
    value: Any = None

    def __repr__(self) -> str:
        return self.text or getattr(self.value, "__name__", None) or repr(self.value)


@functools.lru_cache(maxsize=4096)
def global_names(code: CodeType, into_functions: bool = True) -> tuple[str, ...]:
    """The globals that code reads before it sets them. Without `into_functions`, a def's body does not count."""
    read: dict[str, None] = {}
    stored = set()
    for each in dis.get_instructions(code):
        if each.opname == "STORE_NAME":
            stored.add(each.argval)
        elif each.opname in ("LOAD_NAME", "LOAD_GLOBAL", "DELETE_NAME") and each.argval not in stored:
            read[each.argval] = None
    for inner in code.co_consts:
        if isinstance(inner, CodeType) and (into_functions or not _is_def(inner)):
            read |= dict.fromkeys(name for name in global_names(inner, into_functions) if name not in stored)
    return tuple(name for name in read if not name.startswith("__"))


def _is_def(code: CodeType) -> bool:
    return bool(code.co_flags & inspect.CO_NEWLOCALS) and not code.co_name.startswith("<")


def fingerprint(code: CodeType) -> Hashable:
    """Equal for code that does the same, wherever it stands in its file."""
    constants = tuple(fingerprint(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts)
    return code.co_code, code.co_names, constants


def is_same(one: Any, other: Any) -> bool:
    """The same object, or the same number or text."""
    return one is other or (type(one) is type(other) and type(one) in _PLAIN and repr(one) == repr(other))


class _PlainPickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, np.float64 | np.int64):
            return type(value.item()), (value.item(),)
        if value is float or value is int:
            return NotImplemented
        raise pickle.PicklingError


def packed(value: Any) -> bytes | None:
    """A long list, dict or the like as a pickle, if it holds only numbers, text and such containers.

    That is many times as quick as looking at its items one by one.
    """
    if type(value) not in (list, tuple, set, dict, bytes, str) or len(value) <= LONG:
        return None
    pickler = _PlainPickler(stream := io.BytesIO(), protocol=4)
    # Without a memo, equal values give equal bytes.
    pickler.fast = True
    try:
        pickler.dump(value)
    except (pickle.PicklingError, ValueError, RecursionError):
        return None
    return stream.getvalue()


def cells_of(function: FunctionType) -> dict[str, Any]:
    """The variables of its closure that have a value."""
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            cells[name] = cell.cell_contents
    return cells


def _is_users_object(value: Any) -> bool:
    is_ours = type(value).__module__.startswith("livesynth.")
    return not is_ours and not isinstance(value, ModuleType | type | FunctionType) and hasattr(value, "__dict__")


def _parts(value: Any) -> Iterable[Any]:
    """What a value holds directly."""
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, _SEQUENCES):
        return list(value)
    if isinstance(value, FunctionType):
        return [*cells_of(value).values(), *(value.__defaults__ or ())]
    if isinstance(value, Opcode):
        return [] if value.built_in else [value.function]
    if isinstance(value, MethodType):
        return value.__self__, value.__func__
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, type):
        # Copying an object adds that attribute to its class.
        own = [each for name, each in vars(value).items() if name != "__slotnames__"]
        return [*value.__bases__, *own] if value.__module__ == "__main__" else []
    return [type(value), *vars(value).values()] if _is_users_object(value) else []


def reachable(values: Iterable[Any]) -> Iterator[Any]:
    """These values and all that they hold, once each, numbers and text aside. A list given may grow meanwhile."""
    seen: dict[int, Any] = {}
    for value in values:
        pending = [value]
        while pending:
            each = pending.pop()
            if type(each) not in _PLAIN and id(each) not in seen:
                seen[id(each)] = each
                yield each
                if packed(each) is None:
                    pending += reversed(list(_parts(each)))


def globals_used(
    names: dict[str, Any], read: Iterable[str], functions: Iterable[Any] = (), seen: Mapping[str, Any] | None = None
) -> list[Use]:
    """The globals named in `read`, and those that their functions and `functions` use, however indirectly.

    Their values come from `seen`, if that is given in place of the namespace as it is now.
    """
    seen = names if seen is None else seen
    found: dict[str, Use] = {}
    values = list(functions)

    def add(wanted: Iterable[str]) -> None:
        for name in wanted:
            if name not in found and name in seen:
                found[name] = Use(names, name, seen[name])
                values.append(found[name].value)

    add(read)
    for each in reachable(values):
        if isinstance(each, FunctionType) and each.__globals__ is names:
            add(global_names(each.__code__))
    return list(found.values())


def _is_simple_object(value: Any) -> bool:
    """Whether it is the user's own, and all that there is to it lies in its `__dict__`."""
    bases = type(value).__mro__[:-1]
    is_own = bool(bases) and all(each.__module__ == "__main__" for each in bases)
    return is_own and not any(name in vars(each) for each in bases for name in ("__del__", "__slots__"))


def frozen(value: Any, _copies: dict[int, Any] | None = None) -> Any:
    """A copy of lists, dicts, sets and the user's own objects, which later changes in place do not reach."""
    copies = {} if _copies is None else _copies
    if id(value) in copies:
        return copies[id(value)]
    kind = type(value)
    if kind in (list, tuple, set) and _PLAIN.issuperset(map(type, value)):
        return kind(value)
    if (data := packed(value)) is not None:
        return pickle.loads(data)
    if kind is tuple:
        return tuple(frozen(each, copies) for each in value)
    made: Any = value
    if kind is list:
        made = copies[id(value)] = []
        made += [frozen(each, copies) for each in value]
    elif kind in (dict, defaultdict, OrderedDict):
        made = copies[id(value)] = value.copy()
        made.update({key: frozen(each, copies) for key, each in list(value.items())})
    elif _is_simple_object(value):
        # Made by hand, so that none of the user's own methods run.
        made = copies[id(value)] = object.__new__(kind)
        vars(made).update(frozen(vars(value), copies))
    return made


def with_copies(uses: list[Use]) -> list[Use]:
    return [each._replace(copy=frozen(each.value)) for each in uses]


def checksum(array: np.ndarray[Any, Any]) -> int:
    return (
        id(array) if array.dtype.hasobject else zlib.crc32(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    )


def imprint(value: Any, into_arrays: bool = False) -> list[object]:
    """Equal for a value and its frozen copy, until one of them changes in place."""
    marks: list[object] = []
    for each in reachable([[value]]):
        if isinstance(each, Table):
            marks.append(each.contents)
        elif isinstance(each, Patched):
            marks.append(each.version())
        elif isinstance(each, np.ndarray):
            marks.append(checksum(each) if into_arrays else id(each))
        elif (data := packed(each)) is not None:
            marks.append(zlib.crc32(data))
        elif isinstance(each, (dict, *_SEQUENCES)) or _is_users_object(each) or isinstance(each, FunctionType):
            shape = [part if type(part) in _PLAIN else type(part) for part in _parts(each)]
            marks += [id(each) if isinstance(each, FunctionType) else type(each), shape]
        else:
            marks.append(id(each))
    return marks
