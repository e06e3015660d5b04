"""Ctrl-C may stop the user's code at any point, but not the server halfway through its bookkeeping."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_depth = 0
_stoppable = False
_postponed: list[BaseException] = []


def on_signal(number: int, _frame: object) -> None:
    """End the program, or just the code typed at the prompt: now, or as soon as that is safe."""
    reason = KeyboardInterrupt() if _stoppable and number == signal.SIGINT else SystemExit()
    if not _depth:
        raise reason
    _postponed.append(reason)


@contextmanager
def stoppable() -> Iterator[None]:
    global _stoppable
    _stoppable = True
    try:
        yield
    finally:
        _stoppable = False


@contextmanager
def uninterrupted() -> Iterator[None]:
    global _depth
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _depth += 1
    try:
        yield
    finally:
        _depth -= 1
    if not _depth and _postponed:
        raise _postponed.pop()
