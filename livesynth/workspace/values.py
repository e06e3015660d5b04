"""Writing Python values as source that makes them again: data, tables, functions, classes and their objects."""

import ast
import builtins
import copyreg
import itertools
import math
import operator
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from livesynth.errors import is_users_file
from livesynth.graph import Buffer, Opcode, Table
from livesynth.graph.table import Sampler
from livesynth.instrument.controls import Knob
from livesynth.mixer.routing import Bus, BusOfRow, BusRow
from livesynth.patchbay.node import Node
from livesynth.server.source import Sources
from livesynth.usercode.captures import LONG, Evaluated, Use, cells_of, global_names, is_same
from livesynth.usercode.facts import DELETED, SPARE_NAME, Given, Gone, Place, Word
from livesynth.usercode.origins import Origin
from livesynth.workspace import functions
from livesynth.workspace.data import DataFolder
from livesynth.workspace.page import Page

_LONGEST_ARRAY, _LONGEST_TEXT = 64, 1 << 20
_LONGEST_STRING = 1 << 16
_MOST_ROUNDS = 4
_LITERALS = (int, complex, bool, type(None), type(...))
_UNCHANGING = (
    tuple,
    frozenset,
    range,
    float,
    str,
    bytes,
    Knob,
    PurePath,
    np.generic,
    Bus,
    BusRow,
    Table,
    Gone,
    Place,
    Word,
    Evaluated,
    MethodType,
    type,
)


class UnwritableError(Exception):
    """Its message says why."""


class Values:
    """Writing an expression may first add statements to the page, such as the def of a function in it.

    `shared` are the ids of nameless objects that are reached twice, and so need a name to stay one object.
    """

    def __init__(self, sources: Sources, page: Page, data: DataFolder, shared: set[int]) -> None:
        self._sources, self._page, self._data, self._shared = sources, page, data, shared
        self.namespace, self.folder = dict(sources.namespace), data.path.parent.resolve()
        self._present_names = {
            id(value): name
            for name, value in reversed(self.namespace.items())
            if name.strip("_") and not name.startswith("__") and not SPARE_NAME.fullmatch(name)
        }
        self._words = {id(value): name for name, value in sources.language.items()}
        self._open: set[int] = set()
        self._met: dict[int, Any] = {}
        self.meetings: Counter[int] = Counter()
        self._cell_owners: dict[int, tuple[FunctionType, str]] = {}

    def apply(self, given: Given) -> None:
        """Take note of the facts that a statement on the page gives."""
        raise NotImplementedError

    def check_free(self, name: str) -> None:
        """Called before a name is bound."""

    def word(self, word: str) -> str:
        """One of the language or of Python, even if the user has given its name to something else."""
        if word in self._sources.language:
            is_free = self._page.holds(word, self._sources.language[word])
            return word if is_free else f"{self.module('livesynth')}.{word}"
        if hasattr(builtins, word):
            return word if word not in self._page.names else f"{self.module('builtins')}.{word}"
        return f"{self.module('livesynth')}.{word}"

    def module(self, name: str) -> str:
        module, top = sys.modules[name], name.partition(".")[0]
        if known := self._page.name_of(module):
            return known
        if id(module) in self._present_names:
            return self.expression(module)
        if any(
            names.get(top, sys.modules[top]) is not sys.modules[top] for names in (self.namespace, self._page.names)
        ):
            return f'__import__("importlib").import_module({name!r})'
        if ("import", name) not in self._page.facts or not self._page.holds(top, sys.modules[top]):
            self._page.write(f"import {name}")
            self._page.facts["import", name] = True
            self._page.bound(top, sys.modules[top])
        return name

    def look_in(self, folder: Path) -> None:
        if folder != self.folder and ("folder", folder) not in self._page.facts:
            self._page.write(f"{self.word('saved')}.look_in({self.expression(Place(folder))})")
            self._page.facts["folder", folder] = True

    def bind(self, name: str, value: Any) -> None:
        """Make a name on the page mean this value."""
        if self._page.holds(name, value):
            self.write_changed_attributes(name, value)
            return
        self.check_free(name)
        other = self._page.name_of(value)
        if other is not None and not self._is_literal(value):
            self._page.write(f"{name} = {other}", ("name", name))
        elif isinstance(value, ModuleType):
            self._import(name, value)
        else:
            with self._writing(value):
                statement = self._definition(name, value) or f"{name} = {self._made(value)}"
            if not self._page.holds(name, value):
                self._page.write(statement, ("name", name))
        self._page.bound(name, value)
        self.write_changed_attributes(name, value)

    def bind_all(self, uses: Iterable[Use]) -> None:
        """Globals as they were when some code used them."""
        self.bind_until_held({each.name: each.as_it_was for each in uses if each.names is self._sources.namespace})

    def bind_until_held(self, wanted: dict[str, Any], as_the_file_made_them: bool = False) -> None:
        """Bind several names at once. Writing one may rebind another, so it can take more than one round."""
        page = self._page
        for _ in range(_MOST_ROUNDS):
            written = len(page.lines)
            for name, value in wanted.items():
                if not (as_the_file_made_them and is_same(page.names.get(name, DELETED), value)):
                    self.bind(name, value)
            if len(page.lines) == written:
                return
        raise UnwritableError("it needs one name to mean two things")

    def is_word(self, value: Any) -> bool:
        return id(value) in self._words

    @staticmethod
    def _is_literal(value: Any) -> bool:
        return type(value) in (*_LITERALS, float, str, bytes, range, Knob) or (type(value) is tuple and len(value) < 9)

    def expression(self, value: Any) -> str:
        if self._is_literal(value):
            return self._made(value)
        if known := self._page.name_of(value):
            return known
        if id(value) in self._words:
            return self.word(self._words[id(value)])
        name = self._present_names.get(id(value))
        if name is None and (twin := self._twin_of(value)) is not None:
            return self.expression(twin)
        if name is None and (id(value) in self._shared or isinstance(value, ModuleType)):
            name = self.spare_name()
        if name is not None:
            self.bind(name, value)
            return name
        if self._can_change(value):
            self._met[id(value)] = value
            self.meetings[id(value)] += 1
        with self._writing(value):
            return self._made(value)

    def _can_change(self, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return self._owns_a_changing_cell(value)
        if isinstance(value, Node):
            return True
        is_fixed = isinstance(value, _UNCHANGING) or hasattr(type(value), "as_source")
        return not is_fixed and self._reference_home(value) is None

    def _twin_of(self, value: Any) -> Any:
        """The function or class that a reload has put in its place, if that has the same text."""
        if not isinstance(value, FunctionType | type):
            return None
        twin, origins = self.namespace.get(value.__name__), self._sources.origins
        if isinstance(value, FunctionType) and isinstance(twin, FunctionType):
            return twin if functions.are_alike(value, twin) else None
        old, new = origins.of(value), origins.of(twin)
        return twin if old and new and old.text == new.text and old.is_like(new) else None

    def spare_name(self) -> str:
        taken = self._page.names.keys() | self.namespace.keys()
        name = next(name for number in itertools.count(1) if (name := f"_saved_{number}") not in taken)
        self._page.names[name] = None
        return name

    @contextmanager
    def _writing(self, value: Any) -> Iterator[None]:
        if id(value) in self._open:
            raise UnwritableError(f"a {type(value).__name__} in it holds itself")
        self._open.add(id(value))
        try:
            yield
        finally:
            self._open.discard(id(value))

    def _listed(self, values: Iterable[Any]) -> str:
        text = ", ".join(map(self.expression, values))
        if len(text) > _LONGEST_TEXT:
            raise UnwritableError("it is too large: a numpy array would be kept")
        return text

    def _made(self, value: Any) -> str:
        """An expression that makes the value anew."""
        kind = type(value)
        if kind is float:
            return repr(value) if math.isfinite(value) else f'{self.word("float")}("{value}")'
        is_long = kind in (list, tuple, set, dict, bytes, str) and len(value) > (
            _LONGEST_STRING if kind is str else LONG
        )
        if is_long and (stored := self._data.store(value)):
            return f"{self.word('saved')}.data({stored!r})"
        if kind in (*_LITERALS, str, bytes):
            return hex(value) if kind is int and value.bit_length() > 4096 else repr(value)
        if kind is list:
            return f"[{self._listed(list(value))}]"
        if kind is tuple:
            return f"({self._listed(value)}{',' * (len(value) == 1)})"
        if kind is set:
            return f"{{{self._listed(list(value))}}}" if value else f"{self.word('set')}()"
        if kind is dict:
            pairs = [f"{self.expression(key)}: {self.expression(each)}" for key, each in list(value.items())]
            return f"{{{', '.join(pairs)}}}"
        if id(value) in self._words:
            return self.word(self._words[id(value)])
        return self.own_object(value) or self._other_object(value)

    def own_object(self, value: Any) -> str | None:
        """One of livesynth's."""
        match value:
            case Word(name):
                return self.word(name)
            case Place(path):
                return repr(path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else str(path))
            case Gone(inner):
                return f"{self.word('saved')}.gone({self.expression(inner)})"
            case Evaluated(uses, text, inner):
                text = text or self.expression(inner)
                self.bind_all(uses)
                return text
            case Knob():
                return f"{self.word('knob')}({self._listed(astuple(value))})"
            case Bus():
                return f"{self.word('bus')}({value.name!r})"
            case BusRow():
                return f"{self.word('buses')}({value.name!r}, {value.count}, {value.channels})"
            case BusOfRow(row, number):
                return f"{self.expression(row)}[{self.expression(number)}]"
            case Buffer():
                return f"{self.word('buffer')}({value.name!r}, {value.size})"
            case Table():
                return self._table(value)
            case Opcode() if not value.built_in:
                return (
                    f"{self.word('processor' if value.follows_input else 'opcode')}({self.expression(value.function)})"
                )
        return str(value.as_source(self.expression)) if hasattr(type(value), "as_source") else None

    def _table(self, table: Table) -> str:
        contents = table.contents
        if contents.recipe is not None and contents.file is None:
            return re.sub(r"\bgen\d+(?=\()", lambda call: self.word(call[0]), contents.recipe)
        if contents.recipe is not None and contents.file is not None and contents.file.is_file():
            arguments = contents.recipe.removeprefix("gen01")
            return self.word("gen01") + arguments.replace(
                repr(str(contents.file)), self.expression(Place(contents.file))
            )
        is_sound = (contents.channels, contents.sample_rate, contents.sampler) != (1, None, Sampler())
        if table.size <= _LONGEST_ARRAY and not is_sound:
            return f"{self.word('Table')}({table.data[:-1].tolist()}, {float(table.data[-1])})"
        sound = [contents.channels, contents.sample_rate, astuple(contents.sampler)] if is_sound else []
        return f"{self.word('saved')}.table({', '.join([self._array(table.data), *map(self.expression, sound)])})"

    def _array(self, array: np.ndarray[Any, Any]) -> str:
        if array.dtype.hasobject or (0 < array.size <= _LONGEST_ARRAY and array.dtype.kind in "fiub"):
            dtype = "" if array.dtype == np.float64 else f", {str(array.dtype)!r}"
            return f"{self.module('numpy')}.array({self.expression(array.tolist())}{dtype})"
        return f"{self.word('saved')}.data({self._data.store(array)!r})"

    def _other_object(self, value: Any) -> str:
        if type(value) in (np.ndarray, np.memmap):
            return self._array(value)
        if isinstance(value, np.number | np.bool_):
            number = self.expression(value.item())
            return number if type(value) in (np.float64, np.int64) else f"{self.expression(type(value))}({number})"
        if isinstance(value, PurePath) and type(value).__module__.startswith("pathlib"):
            return f"{self.module('pathlib')}.{'Path' if isinstance(value, Path) else 'PurePath'}({value.as_posix()!r})"
        if (origin := self._sources.origins.of(value)) is not None:
            return self._as_typed(origin)
        if home := self._reference_home(value):
            return self._reference(*home)
        if isinstance(value, MethodType):
            return f"{self.expression(value.__self__)}.{value.__name__}"
        if isinstance(value, FunctionType):
            return self.function(value)
        if type(value).__module__.startswith("numpy.random") and hasattr(value, "bit_generator"):
            return f"{self.word('saved')}.generator({self.expression(value.bit_generator.state)})"
        if hasattr(value, "cache_parameters"):
            size = value.cache_parameters()["maxsize"]
            return f"{self.module('functools')}.lru_cache({size})({self.expression(value.__wrapped__)})"
        return self._reduced(value)

    def _as_typed(self, origin: Origin) -> str:
        self.bind_all(origin.uses)
        if origin.name is None:
            return origin.text
        self._page.write(origin.text, ("name", origin.name))
        self._page.bound(origin.name, origin.value)
        if self.namespace.get(origin.name) is origin.value:
            return origin.name
        # Another class has its name now.
        self._page.write(f"{(spare := self.spare_name())} = {origin.name}")
        self._page.bound(origin.name, None)
        self._page.bound(spare, origin.value)
        return spare

    def write_changed_attributes(self, name: str, value: Any) -> None:
        """Those of a class or module that were set after it was made."""
        if (origin := self._sources.origins.of(value)) is None:
            return
        for attribute, each in origin.changed_attributes().items():
            key = "attribute", name, attribute
            if not is_same(self._page.facts.get(key, DELETED), each):
                self._page.facts[key] = each
                self._page.write(f"{name}.{attribute} = {self.expression(each)}", key)

    def _import(self, name: str, module: ModuleType) -> None:
        origin, full = self._sources.origins.of(module), module.__name__
        if origin is None and sys.modules.get(full) is not module:
            raise UnwritableError("it is a module that cannot be imported")
        if origin is not None:
            self.look_in(Path(str(module.__file__)).resolve().parents[full.count(".") + hasattr(module, "__path__")])
        self._page.write(f"import {full}" + ("" if name == full else f" as {name}"), ("name", name))
        for each in sorted(self._sources.origins.submodules):
            if each.startswith(f"{name}.") and name == full:
                self._page.write(f"import {each}")
        if origin is not None and ("import", full) not in self._page.facts:
            self._page.facts["import", full] = True
            self.apply(origin.gave)

    def _reference_home(self, value: Any) -> tuple[ModuleType, str] | None:
        """For a function or class that a module has under its own name: the module, and that name."""
        name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        home = getattr(value, "__module__", None) or type(getattr(value, "__self__", value)).__module__
        if not isinstance(name, str) or "<" in name or home == "__main__":
            return None
        modules = filter(None, [*self._sources.origins.modules_named(home), sys.modules.get(home)])
        for module, path in itertools.product(modules, (name, name.rpartition(".")[2])):
            with suppress(AttributeError):
                if operator.attrgetter(path)(module) is value:
                    return module, path
        return None

    def _reference(self, module: ModuleType, path: str) -> str:
        if module is builtins:
            return self.word(path)
        return f"{self.expression(module) if self._sources.origins.of(module) else self.module(module.__name__)}.{path}"

    def _reduced(self, value: Any) -> str:
        """By the protocol that `copy` and `pickle` use."""
        kind = type(value)
        refusal = UnwritableError(f"a {kind.__name__} cannot be written as source")
        if kind is object or isinstance(value, type) or kind.__module__.startswith("livesynth."):
            raise refusal
        try:
            reducer = copyreg.dispatch_table.get(kind)
            recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(recipe, str):
                raise refusal
            maker, arguments, *rest = recipe
        except Exception:
            raise refusal from None
        if maker is getattr(copyreg, "__newobj__"):  # noqa: B009
            made = f"{self.expression(arguments[0])}.__new__({self._listed(arguments)})"
        else:
            made = f"{self.expression(maker)}({self._listed(arguments)})"
        state = [list(each) if isinstance(each, Iterator) else each for each in rest[:3]]
        while state and state[-1] is None:
            state.pop()
        state[1:] = [each or () for each in state[1:]]
        return f"{self.word('saved')}.built({made}, {self._listed(state)})" if state else made

    def _node(self, function: FunctionType) -> tuple[functions.Node, str]:
        code = function.__code__
        text = self._sources.origins.text_of(code) if is_users_file(code.co_filename) else ""
        if (node := functions.find(code, text)) is None:
            raise UnwritableError(f"the text of {function.__name__} is not known")
        return node, text

    def _definition(self, name: str, value: Any) -> str | None:
        function = value.function if isinstance(value, Opcode) and not value.built_in else value
        if not isinstance(function, FunctionType) or (text := self.plain_def(name, function)) is None:
            return None
        return text if function is value else f"@{self.word('processor' if value.follows_input else 'opcode')}\n{text}"

    def plain_def(self, name: str, function: FunctionType) -> str | None:
        """The function as a def at the top level, if that is all there is to it."""
        if function.__globals__ is not self._sources.namespace or function.__closure__ or _attributes(function):
            return None
        return self._def(function, name) if function.__code__.co_name == function.__name__ == name else None

    def _def(self, function: FunctionType, name: str, indent: str = "") -> str:
        node, text = self._node(function)
        assert isinstance(node, ast.FunctionDef)
        if name == node.name and functions.has_plain_header(node) and self.word("knob") == "knob":
            return functions.definition(node, text, None, indent)
        header = f"def {name}({functions.arguments(function, self.expression)}):"
        return functions.definition(node, text, header, indent)

    def _captured(self, function: FunctionType) -> dict[str, Any]:
        """Its closure, and for a function of another module the globals that it uses there."""
        captured, names, language = cells_of(function), function.__globals__, self._sources.language
        if names is not self._sources.namespace:
            if functions.assigned(function.__code__, "STORE_GLOBAL"):
                raise UnwritableError(f"{function.__name__} sets a global of its own module")
            for name in (each for each in global_names(function.__code__) if each in names):
                if not (names[name] is language.get(name) is self.namespace.get(name) is self._page.names.get(name)):
                    captured[name] = names[name]
        return {name: each for name, each in captured.items() if each is not function or name != function.__name__}

    def function(self, function: FunctionType, name: str | None = None) -> str:
        """One that has no def of its own on the page. What it captured becomes the arguments of a maker."""
        (node, _), captured, code = self._node(function), self._captured(function), function.__code__
        values, parameters = self._listed(captured.values()), ", ".join(captured)
        # Inside the maker, its own name would hide a global of that name which it uses.
        means_another = function.__globals__.get(code.co_name, function) is not function
        hides = code.co_name in captured or (means_another and code.co_name in global_names(code))
        inner_name, name = f"{code.co_name}_" if hides else code.co_name, name or function.__name__
        attributes = _attributes(function) | ({} if name == inner_name else {"__name__": name})
        if isinstance(node, ast.Lambda):
            made = f"lambda {functions.arguments(function, self.expression)}".strip() + f": {ast.unparse(node.body)}"
            made = f"(lambda {parameters}: {made})({values})" if captured else made
            if not attributes and not self._owns_a_changing_cell(function):
                return self._with_shared_cells(function, made)
            spare = self.spare_name()
        else:
            inner, spare = self._def(function, inner_name, "    "), self.spare_name()
            self._page.write(f"def {spare}({parameters}):\n{inner}\n    return {inner_name}")
            made = f"{spare}({values})"
        self._page.write(f"{spare} = {self._with_shared_cells(function, made)}")
        self._page.bound(spare, function)
        for attribute, each in attributes.items():
            self._page.write(f"{spare}.{attribute} = {self.expression(each)}")
        return spare

    @staticmethod
    def _owns_a_changing_cell(function: FunctionType) -> bool:
        return not functions.assigned(function.__code__, "STORE_DEREF").isdisjoint(function.__code__.co_freevars)

    def _with_shared_cells(self, function: FunctionType, made: str) -> str:
        """Closures of one call share their variables, which matters once one of them has a `nonlocal`."""
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            owner, owners_name = self._cell_owners.setdefault(id(cell), (function, name))
            if owner is not function and (self._owns_a_changing_cell(owner) or self._owns_a_changing_cell(function)):
                if known := self._page.name_of(owner):
                    made = f"{self.word('saved')}.sharing({made}, {name!r}, {known}, {owners_name!r})"
                else:
                    self.meetings[id(owner)] += 2
        return made


def _attributes(function: FunctionType) -> dict[str, Any]:
    return {name: each for name, each in vars(function).items() if name != "sound_folders"}
