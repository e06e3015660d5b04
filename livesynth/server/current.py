"""Which server the patch language speaks to."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from livesynth.errors import LivesynthError

if TYPE_CHECKING:
    from livesynth.server.server import Server

open_servers: list[Server] = []
_addressed: ContextVar[Server | None] = ContextVar("server", default=None)


def current_server() -> Server:
    """The one that is evaluating code, or else the newest."""
    server = _addressed.get() or (open_servers[-1] if open_servers else None)
    if server is None:
        raise LivesynthError("no server is open: run this file with `livesynth FILE`, or inside Server.offline()")
    return server


@contextmanager
def addressing(server: Server) -> Iterator[None]:
    token = _addressed.set(server)
    try:
        yield
    finally:
        _addressed.reset(token)


def servers_in_reach() -> list[Server]:
    """The one that is evaluating code, or else all: a notebook's cell that is run again leaves one behind."""
    return [current_server()] if _addressed.get() or not open_servers else list(open_servers)
