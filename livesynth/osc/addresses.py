"""What each address does. Text in a message is only ever a control's name or a note's name."""

from typing import Any

from livesynth.osc.packets import Argument, Message, OscError
from livesynth.server.controls import finite
from livesynth.server.instrument import Instrument
from livesynth.server.server import Server
from livesynth.server.voice import Voice


def _pairs(arguments: tuple[Argument, ...]) -> dict[str, Any]:
    names = [name for name in arguments[::2] if isinstance(name, str)]
    if 2 * len(names) != len(arguments):
        raise OscError("expected pairs of a control's name and its value")
    return dict(zip(names, arguments[1::2], strict=True))


class Addresses:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._keys_down: dict[tuple[str, float], Voice] = {}

    def apply(self, message: Message) -> None:
        server, arguments = self._server, message.arguments
        if message.address in ("/hush", "/panic"):
            (server.hush if message.address == "/hush" else server.panic)()
            return
        name, _, action = message.address[1:].partition("/")
        instrument = server.instruments.get(name)
        if instrument is None:
            raise OscError(f"no such instrument; there are: {', '.join(server.instruments) or 'none'}")
        if action == "set":
            instrument.set(**_pairs(arguments))
        elif action == "play":
            instrument(**_pairs(arguments))
        elif action == "note":
            self._key(instrument, arguments)
        elif len(arguments) != 1:
            raise OscError(f"a control takes one number; the other addresses are /{name}/set, play and note")
        elif action not in instrument.controls:
            raise OscError(f"{name} has no such control; it has {', '.join(instrument.controls) or 'none'}")
        else:
            knob, value = instrument.controls[action].knob, finite(action, arguments[0])
            instrument.set(**{action: knob.value_at(value) if knob else value})

    def _key(self, instrument: Instrument, arguments: tuple[Argument, ...]) -> None:
        """Velocity scales amp, and goes as it is to a control named velocity."""
        if len(arguments) not in (1, 2):
            raise OscError("expected a MIDI number, and a velocity from 0 to 1")
        number = finite("the note", arguments[0])
        velocity = min(finite("the velocity", arguments[1]), 1.0) if arguments[1:] else 1.0
        key = instrument.name, number
        keys_down = {down: voice for down, voice in self._keys_down.items() if not voice.ended}
        earlier = keys_down.pop(key, None)
        if velocity > 0:
            controls: dict[str, Any] = {"note": number} if {"note", "freq"} & instrument.controls.keys() else {}
            if "velocity" in instrument.controls:
                controls["velocity"] = velocity
            elif "amp" in instrument.controls:
                controls["amp"] = velocity * instrument.values["amp"]
            keys_down[key] = instrument(**controls)
        if earlier is not None:
            earlier.release()
        self._server.link.assign(self, _keys_down=keys_down)
