"""Ctrl-C may stop the user's code at any point, but not the server halfway through its bookkeeping."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_depth = 0
_postponed: list[BaseException] = []


def interrupt(reason: BaseException) -> None:
    """For a signal handler: raise now, or as soon as that is safe."""
    if not _depth:
        raise reason
    _postponed.append(reason)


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
