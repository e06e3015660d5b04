"""`livesynth send`: code from an editor, over a Unix socket in a folder that only its user can enter."""

import json
import os
import socket
import socketserver
import stat
import tempfile
import threading
from pathlib import Path

from livesynth.errors import LivesynthError, describe
from livesynth.server.server import Server


def _folder() -> Path:
    if not hasattr(socket, "AF_UNIX"):
        raise LivesynthError("`livesynth send` needs Unix sockets, which this system lacks")
    folder = Path(os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir(), f"livesynth-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise LivesynthError(f"`livesynth send` is off, since others can reach {folder}: remove that folder")
    return folder


def accept_code(server: Server, port: int) -> None:
    """Until the server closes. The OSC port names the socket, so that each server has its own."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            try:
                request = json.load(self.rfile)
                result = server.load(request["path"]) if "path" in request else server.eval(request["code"])  # type: ignore[func-returns-value]
                reply = {"result": "" if result is None else repr(result)}
            except (Exception, SystemExit) as error:
                reply = {"error": describe(error)}
            self.wfile.write(json.dumps(reply).encode())

    path = _folder() / f"{port}.socket"
    path.unlink(missing_ok=True)
    listener = socketserver.ThreadingUnixStreamServer(str(path), Handler)
    listener.daemon_threads = True
    path.chmod(0o600)
    threading.Thread(target=listener.serve_forever, args=(0.1,), daemon=True).start()
    server.cleanup.callback(path.unlink, missing_ok=True)
    server.cleanup.callback(listener.server_close)
    server.cleanup.callback(listener.shutdown)


def send_code(request: dict[str, str], port: int | None) -> str:
    """A `path` or `code`, to the server on this OSC port, or to the newest. Returns the result's text."""
    paths = _folder().glob(f"{port or '*'}.socket")
    for path in sorted(paths, key=lambda each: each.stat().st_mtime, reverse=True):
        with socket.socket(socket.AF_UNIX) as connection:
            if connection.connect_ex(str(path)):
                continue
            connection.sendall(json.dumps(request).encode())
            connection.shutdown(socket.SHUT_WR)
            with connection.makefile("rb") as stream:
                reply = json.loads(stream.read() or '{"error": "the server stopped before it answered"}')
        if "error" in reply:
            raise LivesynthError(reply["error"])
        return str(reply["result"])
    raise LivesynthError(f"no livesynth of yours is running{f' on port {port}' if port else ''}")
