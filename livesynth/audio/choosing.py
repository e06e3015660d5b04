"""Which of the outputs is meant."""

from collections.abc import Callable
from functools import partial

from livesynth.audio.buffers import WASAPI
from livesynth.audio.portaudio import Output
from livesynth.errors import LivesynthError

NULL = "null"
# Picks from the outputs that there are, or raises.
Picker = Callable[[list[Output]], Output]


class NoSuchOutput(LivesynthError):
    """There are outputs, but none of this name."""


def by_name(name: str | None) -> Picker:
    """The default output, or the one with this number or with this text in its name."""
    return _default if name is None else partial(_named, name)


def again(output: Output) -> Picker:
    """This very output, whatever its number has become."""
    return partial(_same, output)


def _default(found: list[Output]) -> Output:
    return next((each for each in found if each.is_default), found[0])


def _named(name: str, found: list[Output]) -> Output:
    exact = [each for each in found if name in (each.name, str(each.index), str(each))]
    matches = exact or [each for each in found if name.lower() in str(each).lower()]
    if not matches:
        names = ", ".join([*dict.fromkeys(map(str, found)), NULL])
        raise NoSuchOutput(f"no audio device named {name!r}; there are: {names}")
    # Windows lists each device once for every host API.
    return min(matches, key=lambda each: each.host != WASAPI)


def _same(output: Output, found: list[Output]) -> Output:
    if not (matches := [each for each in found if each.identity == output.identity]):
        raise LivesynthError(f"{output} has gone")
    return min(matches, key=lambda each: each.name != output.name)
