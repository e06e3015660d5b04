"""Taking a packet apart. python-osc's own parser loses nested timetags and garbles some argument types."""

import struct
from dataclasses import dataclass

from livesynth.errors import LivesynthError

MAX_NESTING = 16
_BUNDLE = b"#bundle\0"
_SECONDS_1900_TO_1970 = 2_208_988_800
_NUMBERS = {
    tag: struct.Struct(code) for tag, code in zip("ifdhtcrm", (">i", ">f", ">d", ">q", ">Q", *[">I"] * 3), strict=True)
}
_IMPLIED = {"T": 1.0, "F": 0.0, "N": None, "I": None}

Argument = float | str | bytes | None


class OscError(LivesynthError):
    """A packet or message that is refused."""


@dataclass(frozen=True)
class Message:
    """`time` is in seconds since 1970, or 0 for at once."""

    address: str
    arguments: tuple[Argument, ...]
    time: float


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def __bool__(self) -> bool:
        return self.place < len(self.data)

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.place:
            raise OscError("the packet is cut short")
        taken = self.data[self.place : self.place + size]
        self.place += size + -size % 4
        return taken

    def number(self, tag: str) -> float:
        value: float = _NUMBERS[tag].unpack(self.take(_NUMBERS[tag].size))[0]
        return value

    def blob(self) -> bytes:
        return self.take(int(self.number("i")))

    def text(self) -> str:
        end = self.data.find(b"\0", self.place)
        if end < 0:
            raise OscError("the packet is cut short")
        return self.take(end + 1 - self.place)[:-1].decode(errors="replace")

    def argument(self, tag: str) -> Argument:
        if tag in _NUMBERS:
            return self.number(tag)
        if tag in _IMPLIED:
            return _IMPLIED[tag]
        if tag not in "sSb":
            raise OscError(f"the argument type {tag!r} is unknown")
        return self.blob() if tag == "b" else self.text()


def messages(packet: bytes, time: float = 0.0, depth: int = 0) -> list[Message]:
    """All of a packet's messages, or an OscError. A nested bundle is never earlier than the one around it."""
    reader = _Reader(packet)
    if packet.startswith(_BUNDLE):
        if depth == MAX_NESTING:
            raise OscError(f"bundles are nested more than {MAX_NESTING} deep")
        reader.take(len(_BUNDLE))
        time = max(time, reader.number("t") / 2**32 - _SECONDS_1900_TO_1970)
        found = []
        while reader:
            found += messages(reader.blob(), time, depth + 1)
        return found
    if not packet.startswith(b"/"):
        raise OscError("the packet is neither a message nor a bundle")
    address = reader.text()
    tags = reader.text() if reader else ","
    if not tags.startswith(","):
        raise OscError("the message has no type tags")
    return [Message(address, tuple(reader.argument(tag) for tag in tags[1:] if tag not in "[]"), time)]
