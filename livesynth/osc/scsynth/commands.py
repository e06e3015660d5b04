"""scsynth's commands, with its replies and the wording of its failures."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from livesynth.controllers.default import find_instrument
from livesynth.controllers.surface import Surface
from livesynth.errors import LivesynthError
from livesynth.osc.packets import SCSYNTH_COMMANDS, Double, Message, OscError, encode, printable
from livesynth.osc.scsynth.arguments import Arguments
from livesynth.osc.scsynth.nodes import Node, Place, Tree
from livesynth.osc.scsynth.synths import Synths, checked_bus, names_from
from livesynth.osc.transport import Connection, Peer, is_local
from livesynth.server.server import Server

# More than 32 breaks sclang.
MAX_LOGINS = 32
COMMANDS = frozenset(SCSYNTH_COMMANDS.values())
_MOST_VALUES = 12000
_LONGEST_DUMP = 200


class Scsynth:
    def __init__(self, server: Server, clear_schedule: Callable[[], None], on_quit: Callable[[], object] | None):
        self._server, self._clear_schedule, self._on_quit = server, clear_schedule, on_quit
        self._tree, self.synths = Tree(self._tell), Synths(server)
        # In the order in which they were last heard from.
        self._logins: dict[Peer, int] = {}
        self._errors_shown = True
        self._errors_shown_in_bundle: bool | None = None
        self._commands: dict[str, Callable[[Arguments, Peer], object]] = {
            "/status": self._status,
            "/notify": self._notify,
            "/sync": lambda given, peer: peer.send(encode("/synced", given.integer(0))),
            "/version": self._version,
            "/quit": self._quit,
            "/dumpOSC": self._dump_osc,
            "/error": self._error,
            "/clearSched": self._clear_sched,
            "/d_recv": lambda given, peer: peer.send(encode("/done", "/d_recv")),
            "/d_free": lambda given, peer: None,
            "/s_new": self._s_new,
            "/s_get": partial(self._s_get, False),
            "/s_getn": partial(self._s_get, True),
            "/n_set": self._n_set,
            "/n_setn": self._n_setn,
            "/n_free": self._n_free,
            "/n_run": self._n_run,
            "/n_map": partial(self._n_map, False),
            "/n_mapn": partial(self._n_map, True),
            "/n_query": self._n_query,
            "/n_before": partial(self._move, Place.BEFORE),
            "/n_after": partial(self._move, Place.AFTER),
            "/g_head": partial(self._move, Place.HEAD),
            "/g_tail": partial(self._move, Place.TAIL),
            "/g_new": self._g_new,
            "/p_new": self._g_new,
            "/g_freeAll": self._g_free_all,
            "/g_deepFree": self._g_deep_free,
            "/g_queryTree": self._g_query_tree,
            "/g_dumpTree": self._g_dump_tree,
            "/c_set": partial(self._c_set, False),
            "/c_setn": partial(self._c_set, True),
            "/c_get": partial(self._c_get, False),
            "/c_getn": partial(self._c_get, True),
        }

    def apply(self, message: Message, peer: Peer) -> LivesynthError | None:
        """Returns a failure that the user should see. As in scsynth, what was done before it stands."""
        if peer in self._logins:
            self._logins[peer] = self._logins.pop(peer)
        try:
            if message.address not in self._commands:
                raise OscError("Command not found")
            self._commands[message.address](Arguments(message.arguments), peer)
        except LivesynthError as error:
            fail(peer, message, error)
            shown = self._errors_shown if self._errors_shown_in_bundle is None else self._errors_shown_in_bundle
            return error if shown else None
        return None

    def end_bundle(self) -> None:
        self._errors_shown_in_bundle = None

    def tend(self) -> None:
        self._tree.drop_ended()
        for peer in [peer for peer in self._logins if isinstance(peer, Connection) and peer.broken]:
            del self._logins[peer]

    def _tell(self, address: str, node: Node) -> None:
        if self._logins and node.id >= 0:
            packet = encode(address, *node.whereabouts())
            for peer in self._logins:
                peer.send(packet)

    def _status(self, given: Arguments, peer: Peer) -> None:
        server, nodes = self._server, self._tree.nodes.values()
        groups, load = sum(node.voice is None for node in nodes), 100.0 * server.status().load
        counts = 1, 0, len(nodes) - groups, groups, len(server.instruments)
        peer.send(encode("/status.reply", *counts, load, load, Double(server.sr), Double(server.sr)))

    def _notify(self, given: Arguments, peer: Peer) -> None:
        logins, joins, wanted = self._logins, given.integer(0), given.integer(-1)
        if not joins:
            known = logins.pop(peer, None) is not None
            peer.send(encode("/done", "/notify") if known else encode("/fail", "/notify", "not registered"))
        elif peer in logins:
            peer.send(encode("/fail", "/notify", "notify: already registered\n", logins[peer]))
        else:
            # Clients never log out, so the one that has been silent longest gives way.
            if len(logins) == MAX_LOGINS:
                del logins[next(iter(logins))]
            free = set(range(MAX_LOGINS)) - set(logins.values())
            logins[peer] = wanted if wanted in free else min(free)
            find_instrument(self._server, "default")
            peer.send(encode("/done", "/notify", logins[peer], MAX_LOGINS))

    def _version(self, given: Arguments, peer: Peer) -> None:
        """The version is that of the protocol, which is what clients test."""
        peer.send(encode("/version.reply", "livesynth", 3, 13, ".0", "main", "none"))

    def _quit(self, given: Arguments, peer: Peer) -> None:
        if not is_local(peer):
            raise OscError("/quit is taken from this machine only")
        if self._on_quit is None:
            raise OscError("this server cannot be quit over OSC")
        peer.send(encode("/done", "/quit"))
        self._on_quit()

    def _dump_osc(self, given: Arguments, peer: Peer) -> None:
        self._server.extension(Surface).monitored = "all" if given.integer(0) else None

    def _error(self, given: Arguments, peer: Peer) -> None:
        mode = given.integer(1)
        if mode < 0:
            self._errors_shown_in_bundle = mode == -2
        else:
            self._errors_shown = bool(mode)

    def _clear_sched(self, given: Arguments, peer: Peer) -> None:
        self._clear_schedule()
        for node, voice in self._tree.root.synths():
            if voice.start > max(self._server.now, self._server.mixer.time):
                self._tree.free(node)

    def _destination(self, given: Arguments) -> tuple[Place, Node]:
        action, number = given.integer(0), given.integer(0)
        if not Place.HEAD <= action <= Place.REPLACE:
            raise OscError("failed")
        # supriya takes the group after its login's number for granted, and simple senders group 1.
        if 1 <= number <= MAX_LOGINS and number not in self._tree.nodes and action <= Place.TAIL:
            self._tree.check_room(number, Place.TAIL, self._tree.root)
            self._tree.add(number, Place.TAIL, self._tree.root)
        return Place(action), self._tree.target(Place(action), number)

    def _s_new(self, given: Arguments, peer: Peer) -> None:
        name, number = given.text(), given.integer(-1)
        instrument = find_instrument(self._server, name)
        if instrument is None:
            error = OscError("SynthDef not found")
            known = ", ".join(self._server.instruments) or "none"
            error.add_note(f"SynthDefs are not loaded, and {name[:40]!r} is no instrument; there are: {known}")
            raise error
        place, target = self._destination(given)
        self._tree.check_room(number, place, target)
        settings = given.settings()
        node = self._tree.add(number, place, target, self.synths.start(instrument, settings))
        self.synths.set(node, settings, started=True)
        if not all(each.running for each in node.lineage()):
            self.synths.follow_running(node)

    def _s_get(self, counted: bool, given: Arguments, peer: Peer) -> None:
        number = given.integer()
        node = self._tree.nodes.get(number)
        if node is None or node.voice is None:
            raise OscError(f"Node {number} not found")
        reply: list[Any] = [number]
        while given:
            key, count = given.key(), given.integer() if counted else 1
            if not 0 <= count <= _MOST_VALUES - len(reply):
                raise OscError("index out of range")
            names = names_from(node.voice.instrument, key, count)
            values = [self.synths.value(node, node.voice, name) for name in names]
            reply += [key, *[count] * counted, *values, *[0.0] * (count - len(values))]
        peer.send(encode("/n_setn" if counted else "/n_set", *reply))

    def _n_set(self, given: Arguments, peer: Peer) -> None:
        self.synths.set(self._tree.node(given.integer()), given.settings())

    def _n_setn(self, given: Arguments, peer: Peer) -> None:
        node = self._tree.node(given.integer())
        while given:
            self.synths.set(node, [(given.key(), given.counted_numbers())])

    def _n_free(self, given: Arguments, peer: Peer) -> None:
        while given:
            self._tree.free(self._tree.node(given.integer()))

    def _n_run(self, given: Arguments, peer: Peer) -> None:
        while given:
            node, running = self._tree.node(given.integer()), bool(given.integer())
            if node.running != running:
                node.running = running
                self.synths.follow_running(node)
                self._tell("/n_on" if running else "/n_off", node)

    def _n_map(self, counted: bool, given: Arguments, peer: Peer) -> None:
        node = self._tree.node(given.integer())
        while given:
            self.synths.map(node, given.key(), given.integer(), given.integer() if counted else 1)

    def _n_query(self, given: Arguments, peer: Peer) -> None:
        while given:
            self._tell("/n_info", self._tree.node(given.integer()))

    def _move(self, place: Place, given: Arguments, peer: Peer) -> None:
        tree = self._tree
        while given:
            if place <= Place.TAIL:
                target, node = tree.group(given.integer()), tree.node(given.integer())
            else:
                node, target = tree.node(given.integer()), tree.node(given.integer())
            tree.move(node, place, target)
            self.synths.follow_running(node)

    def _g_new(self, given: Arguments, peer: Peer) -> None:
        while given:
            number, (place, target) = given.integer(), self._destination(given)
            existing = self._tree.nodes.get(number)
            if existing is None or existing.voice is not None or place is Place.REPLACE:
                self._tree.check_room(number, place, target)
                self._tree.add(number, place, target)
            else:
                self._tell("/n_go", existing)

    def _g_free_all(self, given: Arguments, peer: Peer) -> None:
        while given:
            self._tree.empty(self._tree.group(given.integer()))

    def _g_deep_free(self, given: Arguments, peer: Peer) -> None:
        while given:
            for node, _ in self._tree.group(given.integer()).synths():
                self._tree.sweep(node)

    def _controls(self, node: Node) -> Iterator[str | float]:
        if node.voice is not None:
            for name in node.voice.instrument.controls:
                yield name
                yield f"c{node.mapped[name]}" if name in node.mapped else self.synths.value(node, node.voice, name)

    def _g_query_tree(self, given: Arguments, peer: Peer) -> None:
        while given:
            group, with_controls = self._tree.group(given.integer()), bool(given.integer(0))
            reply: list[Any] = [int(with_controls)]
            for node in group.walk():
                if node.voice is None:
                    reply += [node.id, len(node.children)]
                else:
                    reply += [node.id, -1, node.voice.instrument.name]
                    reply += [len(node.voice.instrument.controls), *self._controls(node)] if with_controls else []
            peer.send(encode("/g_queryTree.reply", *reply))

    def _g_dump_tree(self, given: Arguments, peer: Peer) -> None:
        group, with_controls = self._tree.group(given.integer(0)), given.integer(0)
        lines = [f"NODE TREE at {time.strftime('%X')}"]
        for node in list(group.walk())[:_LONGEST_DUMP]:
            words = [node.id, node.voice.instrument.name if node.voice else "group"]
            words += [each if isinstance(each, str) else f"{each:g}" for each in self._controls(node) if with_controls]
            lines.append("  " * len(node.lineage()) + " ".join(map(str, words)))
        self._server.say("\n".join(lines))

    def _c_set(self, counted: bool, given: Arguments, peer: Peer) -> None:
        while given:
            first, values = given.integer(), given.counted_numbers() if counted else [given.number()]
            for bus, value in enumerate(values, checked_bus(first, len(values))):
                self.synths.set_bus(bus, value)

    def _c_get(self, counted: bool, given: Arguments, peer: Peer) -> None:
        reply: list[float] = []
        while given:
            first, count = given.integer(), given.integer() if counted else 1
            buses = range(checked_bus(first, count), first + count)
            if len(reply) + count > _MOST_VALUES:
                raise OscError("index out of range")
            reply += [first, *[count] * counted, *(self.synths.bus_values.get(bus, 0.0) for bus in buses)]
        peer.send(encode("/c_setn" if counted else "/c_set", *reply))


def fail(peer: Peer, message: Message, error: Exception) -> None:
    peer.send(encode("/fail", message.address, printable(str(error))))
