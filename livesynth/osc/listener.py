"""The socket, and the way from a packet to timed commands."""

import errno
import selectors
import socket
import threading
import time
from contextlib import suppress

from livesynth.errors import LivesynthError, describe
from livesynth.osc.addresses import Addresses
from livesynth.osc.packets import OscError, messages
from livesynth.server.server import Server

MAX_AHEAD_SECONDS = 3600
MAX_WAITING = 100_000
_LARGEST_PACKET = 65536
_RECEIVE_BUFFER = 4 << 20
_COMPLAINT_SECONDS = 0.5
_LONGEST_COMPLAINT = 200


class Listener:
    """Listens until the server closes. A future bundle waits in the engine's queue, and so holds nothing up."""

    def __init__(self, server: Server, port: int, lan: bool = False) -> None:
        self._server, self._addresses = server, Addresses(server)
        self.received = self.refused = 0
        self._complained_at = -_COMPLAINT_SECONDS
        self._socket = server.cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        try:
            self._socket.bind(("0.0.0.0" if lan else "127.0.0.1", port))
        except (OSError, OverflowError) as error:
            busy = getattr(error, "errno", None) == errno.EADDRINUSE
            cause = "it is in use, perhaps by scsynth or another livesynth" if busy else error
            raise LivesynthError(f"cannot listen on UDP port {port}: {cause}; choose another with --port") from None
        self.host, self.port = self._socket.getsockname()

    def start(self) -> None:
        """Packets that came since the port was bound have waited in the socket."""
        closing, close = socket.socketpair()
        thread = threading.Thread(target=self._listen, args=(closing,), daemon=True)
        thread.start()
        self._server.cleanup.callback(thread.join)
        self._server.cleanup.callback(close.close)

    def _listen(self, closing: socket.socket) -> None:
        with closing, selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            selector.register(closing, selectors.EVENT_READ)
            while all(key.fileobj is not closing for key, _ in selector.select()):
                with suppress(OSError):
                    self.receive(self._socket.recv(_LARGEST_PACKET))

    def receive(self, packet: bytes) -> None:
        """A packet's messages reach the engine together. One that is refused does not take the others with it."""
        try:
            found = messages(packet)
        except OscError as error:
            self._refuse("a packet", error)
            return
        samples: dict[float, int] = {0.0: 0}
        with self._server.link.transaction():
            for message in found:
                self.received += 1
                try:
                    if message.time not in samples:
                        samples[message.time] = self._sample_of(message.time)
                    with self._server.link.at(samples[message.time]):
                        self._addresses.apply(message)
                except Exception as error:
                    self._refuse(message.address[:60], error)

    def _sample_of(self, moment: float) -> int:
        ahead = moment - time.time()
        if ahead <= 0:
            return 0
        if ahead > MAX_AHEAD_SECONDS:
            raise OscError(f"its time is more than {MAX_AHEAD_SECONDS} s ahead; is the sender's clock right?")
        if len(self._server.link.outbox) > MAX_WAITING:
            raise OscError(f"{MAX_WAITING} timed commands are waiting already")
        return self._server.sample_in(ahead)

    def _refuse(self, what: str, error: Exception) -> None:
        self.refused += 1
        if time.monotonic() - self._complained_at > _COMPLAINT_SECONDS:
            self._complained_at = time.monotonic()
            text = f"OSC: refused {what}: {describe(error)}"[:_LONGEST_COMPLAINT]
            self._server.say("".join(each if each.isprintable() else "?" for each in text))
