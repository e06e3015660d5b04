"""The addresses of the clock and the patterns."""

from livesynth.instrument.controls import finite
from livesynth.osc.packets import Message, OscError, encode
from livesynth.osc.transport import Peer
from livesynth.server.server import Server

_ACTIONS = ("stop", "mute", "solo")


def is_for_patterns(server: Server, address: str) -> bool:
    """An instrument named `pattern` keeps its own addresses."""
    return address in ("/tempo", "/patterns") or (
        address.startswith("/pattern/") and "pattern" not in server.instruments
    )


def apply(server: Server, message: Message, peer: Peer) -> None:
    sequencer, arguments = server.sequencer, message.arguments
    if message.address == "/patterns":
        states = [each for name in sequencer.performers for each in (name, sequencer.desk.state_of(name))]
        peer.send(encode("/patterns.reply", *states))
    elif message.address == "/tempo":
        if len(arguments) not in (1, 2):
            raise OscError("expected beats a minute, and perhaps the seconds of a glide")
        sequencer.set_tempo(*arguments)
    else:
        name, _, action = message.address.removeprefix("/pattern/").rpartition("/")
        if action not in _ACTIONS or not name:
            raise OscError(f"a pattern's addresses are /pattern/NAME/{', '.join(_ACTIONS)}")
        on = finite("a switch", arguments[0]) != 0 if arguments else True
        if action != "stop":
            sequencer.switch("muted" if action == "mute" else "soloed", name, on=on)
        elif on:
            sequencer.stop(name)
