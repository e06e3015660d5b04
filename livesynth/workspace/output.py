"""Copying what one thread prints to a listener, while all threads print as before."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Listener = Callable[[str, str], None]
_STREAMS = ("stdout", "stderr")


class _Tap:
    def __init__(self, name: str, listener: ContextVar[Listener | None]) -> None:
        self._name, self._listener, self.stream = name, listener, getattr(sys, name)

    def write(self, text: str) -> Any:
        if (listener := self._listener.get()) is not None:
            listener(self._name, text)
        return self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def copied_output(listener: Listener) -> Iterator[None]:
    """The listener gets the stream's name and the text."""
    # A variable of its own, so that the taps of two senders can lie one upon the other.
    own: ContextVar[Listener | None] = ContextVar("listener", default=None)
    token, taps = own.set(listener), {name: _Tap(name, own) for name in _STREAMS}
    for name, tap in taps.items():
        setattr(sys, name, tap)
    try:
        yield
    finally:
        own.reset(token)
        for name, tap in taps.items():
            # The prompt may have put a stream of its own in place meanwhile.
            if getattr(sys, name) is tap:
                setattr(sys, name, tap.stream)
