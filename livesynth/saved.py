"""What saved patches call, besides the words of the language. It is part of their format, and must keep working."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from livesynth.errors import PatchError
from livesynth.graph import Buffer, Table
from livesynth.graph.table import Sampler
from livesynth.instrument.controls import finite
from livesynth.instrument.instrument import Instrument
from livesynth.patchbay.drives import is_moving
from livesynth.patchbay.node import Node
from livesynth.patchbay.recipe import FORMS, UNNAMED
from livesynth.samples.kit import Kit
from livesynth.sequencer.meter import checked_meter
from livesynth.sequencer.mutes import MuteState
from livesynth.sequencer.parts import Performer
from livesynth.sequencer.scenes import Scene
from livesynth.server.current import current_server
from livesynth.usercode.facts import Gone, declare
from livesynth.usercode.file_run import loading


def _beside(name: str) -> Path:
    run = loading.get()
    return (Path() if run is None else run.path.parent) / name


def data(name: str) -> Any:
    """An array, or a long list or dict, from the data folder beside the patch."""
    path = _beside(name)
    try:
        return np.load(path) if path.suffix == ".npy" else pickle.loads(path.read_bytes())
    except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise PatchError(f"cannot read {path}, which was saved with this patch: {cause}") from None


def table(values: Any, channels: int = 1, sample_rate: float | None = None, sampler: tuple[Any, ...] = ()) -> Table:
    """`values` ends with the guard point."""
    made = Table(values[:-1], values[-1], channels=channels, sample_rate=sample_rate)
    made.contents = replace(made.contents, sampler=Sampler(*sampler))
    return made


def contents(buffer: Buffer, values: Any) -> None:
    """What a buffer held. When an edited file is loaded again, what has been recorded since is worth more."""
    run = loading.get()
    if run is None or run.earlier is None or run.takes_over or not buffer.data.any():
        buffer.fill(np.pad(values[: buffer.size], (0, max(buffer.size - len(values), 0))))
    else:
        declare(("buffer", buffer.name), None)


def generator(state: dict[str, Any]) -> Any:
    """One of numpy's random generators, as it stood."""
    bits = getattr(np.random, state["bit_generator"])()
    bits.state = state
    return np.random.Generator(bits)


def kit(folder: str) -> Kit:
    """What `samples(folder)` gave."""
    return current_server().samples.kit(folder)


def instrument(name: str) -> Instrument:
    """One whose name has been given to something else."""
    if name not in current_server().instruments:
        raise PatchError(f"no instrument is named {name}")
    return current_server().instruments[name]


def node(function: Any, form: str, /, *args: Any, **kwargs: Any) -> Node:
    """A node of a call that would give a plain number, as its nodes have been replaced by numbers."""
    rate = next(rate for rate, written in FORMS.items() if written == form)
    return current_server().patchbay.make(UNNAMED.get(function, function), rate, args, kwargs)


def gone(value: Any) -> Gone:
    """The name of a deleted instrument, or the values for a control that its instrument has lost."""
    return Gone(value)


def look_in(folder: str) -> None:
    """Modules and sound files are looked for in this folder too."""
    current_server().sources.files.look_in(path := _beside(folder).resolve())
    declare(("folder", path), True)


def sounds_in(*folders: str) -> Callable[[Any], Any]:
    """Marks an instrument whose sound files lie in other folders than the patch's."""

    def mark(function: Any) -> Any:
        function.sound_folders = [_beside(each).resolve() for each in folders]
        return function

    return mark


def sharing(function: FunctionType, name: str, other: FunctionType, other_name: str) -> FunctionType:
    """The function, with one variable of its closure joined to a variable of another's."""
    cells = list(function.__closure__ or ())
    cells[function.__code__.co_freevars.index(name)] = (other.__closure__ or ())[
        other.__code__.co_freevars.index(other_name)
    ]
    joined = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, tuple(cells))
    joined.__kwdefaults__ = function.__kwdefaults__
    return joined


def built(made: Any, state: Any = None, items: Iterable[Any] = (), pairs: Iterable[tuple[Any, Any]] = ()) -> Any:
    """An object with its state put back, in the way that Python's `copy` does it."""
    if state is not None and hasattr(made, "__setstate__"):
        made.__setstate__(state)
    elif state is not None:
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        getattr(made, "__dict__", {}).update(attributes or {})
        for name, value in slots.items():
            object.__setattr__(made, name, value)
    for each in items:
        made.append(each)
    for key, value in pairs:
        made[key] = value
    return made


@contextmanager
def scene(
    name: str,
    tempo: float,
    swing: tuple[float, float],
    knobs: dict[str, dict[str, Any]],
    muted: Iterable[str] = (),
    soloed: Iterable[str] = (),
    meter: tuple[int, int] = (4, 4),
) -> Iterator[None]:
    """Stores a scene. The patterns that are played inside it belong to the scene, and do not sound yet."""
    server, performers = current_server(), dict[str, Performer]()
    token = server.sequencer.collector.set(performers)
    try:
        yield
    finally:
        server.sequencer.collector.reset(token)
    checked = {
        owner: {each: value if is_moving(value) else finite(f"{owner}.{each}", value) for each, value in values.items()}
        for owner, values in knobs.items()
    }
    desk = MuteState(frozenset(muted), frozenset(soloed))
    server.scenes.add(name, Scene(tempo, swing, checked, performers, desk, checked_meter(*meter)))
