"""SuperDirt's messages, as Tidal, Strudel and Sardine send them."""

from typing import Any

from livesynth.controllers.addresses import named_instrument, pairs
from livesynth.instrument.controls import finite
from livesynth.osc.lan import address_seen_by
from livesynth.osc.packets import Message, OscError, encode
from livesynth.osc.transport import Peer
from livesynth.pitch import midi_number
from livesynth.server.server import Server

_MIDDLE_C = 60
_USUAL_AMP = 0.4
_OFFERED_BUSES = 128
_TRANSLATED = ("note", "n", "midinote", "amp", "gain", "pan")


def _pitch(event: dict[str, Any]) -> float | None:
    if "midinote" in event:
        return midi_number(event["midinote"])
    note = event.get("note", event.get("n"))
    if note is None:
        return None
    return midi_number(note) if isinstance(note, str) else _MIDDLE_C + finite("note", note)


def play(server: Server, message: Message) -> None:
    event = pairs(message.arguments)
    name = event.get("s", event.get("sound"))
    if not isinstance(name, str):
        raise OscError("the event names no instrument with s or sound")
    instrument = named_instrument(server, name)
    controls = instrument.controls

    def number(key: str, usual: float = 1) -> float:
        return finite(key, event.get(key, usual))

    values = {key: value for key, value in event.items() if key in controls and key not in _TRANSLATED}
    if (pitch := _pitch(event)) is not None and "freq" not in values and {"note", "freq"} & controls.keys():
        values["note"] = pitch
    if "amp" in controls:
        values["amp"] = number("amp", _USUAL_AMP) * min(abs(number("gain")), 2) ** 4
    elif "gain" in controls and "gain" in event:
        values["gain"] = number("gain")
    if "pan" in controls and "pan" in event:
        knob = controls["pan"].knob
        values["pan"] = knob.value_at(number("pan")) if knob else number("pan")
    if "sustain" in event:
        values["dur"] = number("sustain")
    elif "legato" in event or "dur" not in controls:
        values["dur"] = number("delta") * number("legato")
    instrument(**values)


def shake_hands(peer: Peer, port: int) -> None:
    where = "&serverHostname", address_seen_by(peer.host), "&serverPort", port
    peer.send(encode("/dirt/handshake/reply", *where, "&controlBusIndices", *range(_OFFERED_BUSES)))
