"""Which server the words of the patch language speak to."""

from livesynth.errors import LivesynthError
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
