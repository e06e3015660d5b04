"""A server's buffers by name, and what `save` writes of their contents."""

from functools import partial

import numpy as np

from livesynth.graph import Buffer
from livesynth.server.server import Extension, Server
from livesynth.usercode.facts import Expression, Fact, Key, Word, declare


def _fingerprint(buffer: Buffer) -> tuple[int, int, int]:
    """Quick enough to be taken after every input."""
    bits = buffer.data.view(np.uint64)
    return buffer.size, int(bits.sum()), int(bits[: len(bits) // 3].sum())


def _source(buffer: Buffer, expression: Expression) -> str:
    contents = expression(buffer.data) if buffer.data.any() else "[0]"
    return f"{expression(Word('saved'))}.contents({expression(buffer)}, {contents})"


class Buffers(Extension):
    def __init__(self, server: Server) -> None:
        super().__init__(server)
        self._by_name: dict[str, Buffer] = {}
        # Those whose emptiness is worth saving, since a statement may fill them.
        self._filled: set[str] = set()

    def get(self, name: str, size: int) -> Buffer:
        """One of another size starts with what fits of the earlier one's contents."""
        earlier = self._by_name.get(name)
        if earlier is None or earlier.size != size:
            made = Buffer(name, size)
            made.fill([] if earlier is None else earlier.data[: min(size, earlier.size)])
            made.on_fill = self.note_contents
            self._server.mixer.assign(self, _by_name=self._by_name | {name: made})
        return self._by_name[name]

    def note_contents(self, buffer: Buffer) -> None:
        """The running statement gives the buffer what it now holds."""
        self._filled.add(buffer.name)
        declare(("buffer", buffer.name), _fingerprint(buffer))

    def facts(self) -> dict[Key, Fact]:
        return {
            ("buffer", name): Fact(_fingerprint(each), partial(_source, each))
            for name, each in self._by_name.items()
            if name in self._filled or each.data.any()
        }
