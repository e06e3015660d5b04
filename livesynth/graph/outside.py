"""What opcodes and functions do outside an instrument's function, where they give plain numbers or nodes.

Nodes belong to a server, which is built on this package. So the server fills in `MAKERS`.
"""

import functools
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from livesynth.errors import PatchError
from livesynth.graph.settings import Rate
from livesynth.graph.signal import is_tracing

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Takes the opcode or function, its rate and its arguments. It gives None if no server is open.
Maker = Callable[[Callable[..., Any], Rate | None, tuple[Any, ...], dict[str, Any]], Any]
MAKERS: list[Maker] = []
_wants_a_number: ContextVar[bool] = ContextVar("wants_a_number", default=False)


class Patched:
    """The base of a node: a signal that lives outside any instrument's function."""

    def why_no_signal(self) -> str:
        return "a node: to use one in a function, add a control, and give the node to set()"

    def version(self) -> Hashable:
        """Equal for as long as neither it nor anything that feeds it is changed."""
        raise NotImplementedError


def has_nodes(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    return any(isinstance(each, Patched) for each in (*args, *kwargs.values()))


def as_node(function: Callable[..., Any], rate: Rate | None, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    if is_tracing() or _wants_a_number.get():
        raise PatchError("a node cannot be used inside a function: add a control, and give the node to set()")
    return MAKERS[0](function, rate, args, kwargs)


def number_or_node(
    plain: Callable[[], Any], function: Callable[..., Any], rate: Rate | None, args: Any, kwargs: dict[str, Any]
) -> Any:
    """What `plain` gives, if it needs no signals, or else a node of the call."""
    if _wants_a_number.get():
        return plain()
    if has_nodes(args, kwargs):
        return as_node(function, rate, args, kwargs)
    token = _wants_a_number.set(True)
    try:
        return plain()
    except (PatchError, TypeError) as error:
        # The user's own opcode raises TypeError for a knob or a sweep.
        refusal = error
    finally:
        _wants_a_number.reset(token)
    # A mistake in the arguments is found again when the node is made.
    if not MAKERS or (made := as_node(function, rate, args, kwargs)) is None:
        raise refusal
    return made


def takes_nodes(function: _Function) -> _Function:
    """Have a function of signals give a node when it is given one."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return as_node(call, None, args, kwargs) if has_nodes(args, kwargs) else function(*args, **kwargs)

    return cast(_Function, call)


def gives_nodes(function: _Function) -> _Function:
    """Have a source of signals give a node outside an instrument's function."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        plain = functools.partial(function, *args, **kwargs)
        return plain() if is_tracing() else number_or_node(plain, call, None, args, kwargs)

    return cast(_Function, call)
