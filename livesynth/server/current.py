"""Which server the words of the patch language speak to."""

from collections.abc import Callable
from typing import Any

from livesynth.errors import LivesynthError
from livesynth.graph import Rate
from livesynth.graph.outside import MAKERS
from livesynth.patchbay.node import Node
from livesynth.server.server import Server, addressed, open_servers


def current_server() -> Server:
    """The one that is evaluating code, or else the newest."""
    server = addressed.get() or (open_servers[-1] if open_servers else None)
    if server is None:
        raise LivesynthError("no server is open: run this file with `livesynth FILE`, or inside Server.offline()")
    return server


def servers_in_reach() -> list[Server]:
    """The one that is evaluating code, or else all: a notebook's cell that is run again leaves one behind."""
    return [current_server()] if addressed.get() or not open_servers else list(open_servers)


def _make_node(function: Callable[..., Any], rate: Rate | None, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """On the server of the nodes that it is given, or else on the current one."""
    homes = [each.home for each in (*args, *kwargs.values()) if isinstance(each, Node)]
    if not homes and not open_servers:
        return None
    return (homes[0] if homes else current_server().patchbay).make(function, rate, args, kwargs)


MAKERS.append(_make_node)
