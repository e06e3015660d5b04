"""A server's buffers and rows of buses by name, and what `save` writes of the buffers' contents."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from livesynth.graph import Buffer
from livesynth.instrument.history import Edit
from livesynth.mixer.routing import BusRow
from livesynth.server.server import Extension, Server
from livesynth.usercode.facts import Expression, Fact, Key, Word, declare
from livesynth.usercode.file_run import loading


def _fingerprint(data: NDArray[np.float64]) -> tuple[int, int, int]:
    """Quick enough to be taken after every input."""
    bits = data.view(np.uint64)
    return len(bits), int(bits.sum()), int(bits[: len(bits) // 3].sum())


def _source(buffer: Buffer, expression: Expression) -> str:
    contents = expression(buffer.data) if buffer.data.any() else "[0]"
    return f"{expression(Word('saved'))}.contents({expression(buffer)}, {contents})"


class Buffers(Extension):
    def __init__(self, server: Server) -> None:
        super().__init__(server)
        self._by_name: dict[str, Buffer] = {}
        self._rows: dict[str, BusRow] = {}
        # Those whose emptiness is worth saving, since a statement may fill them.
        self._filled: set[str] = set()

    def get(self, name: str, size: int) -> Buffer:
        """One of another size starts with what fits of the earlier one's contents."""
        earlier = self._by_name.get(name)
        if earlier is None or earlier.size != size:
            made = Buffer(name, size)
            made.fill([] if earlier is None else earlier.data[: min(size, earlier.size)])
            made.admits = self._admits
            self._put(made)
        return self._by_name[name]

    def row(self, name: str, count: int, channels: int) -> BusRow:
        """The same for as long as its shape is."""
        earlier = self._rows.get(name)
        if earlier is None or (earlier.count, earlier.channels) != (count, channels):
            self._put(BusRow(name, count, channels, self._server.ksmps))
        return self._rows[name]

    def _put(self, made: Buffer | BusRow) -> None:
        mixer, kept = self._server.mixer, "_by_name" if isinstance(made, Buffer) else "_rows"
        with mixer.transaction():
            if (earlier := getattr(self, kept).get(made.name)) is not None:
                self._server.history.note(Edit.TABLE, (kept, made.name), made.name, partial(self._put, earlier))
                mixer.on_success(partial(self._name_users, earlier, made))
            mixer.assign(self, **{kept: getattr(self, kept) | {made.name: made}})

    def _name_users(self, earlier: Buffer | BusRow, made: Buffer | BusRow) -> None:
        for name, each in self._server.instruments.items():
            arrays = {*each.program.plan.arrays, *each.placement.feeds}
            if earlier.is_among(arrays) if isinstance(earlier, Buffer) else earlier in arrays:
                self._server.say(f"{name} still uses {earlier}, and not {made}: give it the same size, or the new one")

    def _admits(self, buffer: Buffer, contents: NDArray[np.float64]) -> bool:
        """An unedited `fill` in a file that is loaded again must not wipe what has been recorded since."""
        self._filled.add(buffer.name)
        declare(("buffer", buffer.name), fingerprint := _fingerprint(contents))
        run = loading.get()
        return run is None or run.is_new_setting(buffer, "fill", hash(fingerprint))

    def facts(self) -> dict[Key, Fact]:
        return {
            ("buffer", name): Fact(_fingerprint(each.data), partial(_source, each))
            for name, each in self._by_name.items()
            if name in self._filled or each.data.any()
        }
