"""Keeping every controller's faders where the controls are."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from livesynth.controllers.surface import Surface
from livesynth.osc.packets import Message, encode
from livesynth.osc.transport import Connection, Peer, UdpPeer, is_local

MAX_CONTROLLERS = 16
TOUCHOSC_PORT = 9000
_ECHO_SECONDS = 0.5


def _same(ours: Sequence[float], theirs: Sequence[Any]) -> bool:
    """To the precision of a float in a packet."""
    return len(ours) == len(theirs) and all(
        isinstance(b, int | float) and math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6)
        for a, b in zip(ours, theirs, strict=True)
    )


@dataclass
class Controller:
    peer: Peer
    shown: dict[str, tuple[float, ...]] = field(default_factory=dict)
    told_at: dict[str, float] = field(default_factory=dict)

    def echoes(self, message: Message) -> bool:
        """Whether this is only what it was just told. Obeying that would undo a newer move."""
        told_at = self.told_at.pop(message.address, None)
        recent = told_at is not None and time.monotonic() - told_at < _ECHO_SECONDS
        return recent and _same(self.shown[message.address], message.arguments)


class Controllers:
    def __init__(self, surface: Surface, own_ports: list[int]) -> None:
        self._surface, self._own_ports = surface, own_ports
        # By where their feedback goes, in the order in which they were last heard from.
        self._known: dict[Peer, Controller] = {}

    def _listening(self, peer: Peer) -> Peer | None:
        if not isinstance(peer, UdpPeer):
            return peer if isinstance(peer, Connection) else None
        port = self._surface.feedback_port
        if port is None and not is_local(peer):
            port = TOUCHOSC_PORT
        if not port or (is_local(peer) and port in self._own_ports):
            return None
        return UdpPeer(peer.via, peer.host, port)

    def heard_from(self, peer: Peer) -> Controller | None:
        listening = None if self._surface.feedback_port == 0 else self._listening(peer)
        if listening is None:
            return None
        controller = self._known[listening] = self._known.pop(listening, Controller(listening))
        if len(self._known) > MAX_CONTROLLERS:
            del self._known[next(iter(self._known))]
        return controller

    def update(self) -> None:
        """Send each what it does not show yet, which for a new one is everything."""
        if self._surface.feedback_port == 0:
            self._known = {}
        self._known = {
            peer: each for peer, each in self._known.items() if not (isinstance(peer, Connection) and peer.broken)
        }
        if not self._known:
            return
        for address, places in self._surface.state().items():
            for each in self._known.values():
                if each.shown.get(address) != places and not _same(places, each.shown.get(address, ())):
                    each.shown[address], each.told_at[address] = places, time.monotonic()
                    each.peer.send(encode(address, *places))
