"""Keeping what ALSA, JACK and PortAudio print off the terminal. LIVESYNTH_DRIVER_MESSAGES=1 lets it through."""

import ctypes
import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_HANDLERS = (
    ("libasound.so.2", "snd_lib_error_set_handler"),
    ("libjack.so.0", "jack_set_error_function"),
    ("libjack.so.0", "jack_set_info_function"),
)


def _is_unwanted() -> bool:
    return sys.platform == "linux" and not os.environ.get("LIVESYNTH_DRIVER_MESSAGES")


def silence_drivers() -> None:
    """They report underruns from the audio thread, so their handler is a C function that does nothing with them."""
    if _is_unwanted():
        for library, setter in _HANDLERS:
            with suppress(OSError, AttributeError):
                getattr(ctypes.CDLL(library), setter)(ctypes.CDLL(None).abs)


@functools.cache
def _nowhere() -> int:
    system = ctypes.CDLL(None)
    system.fopen.restype = ctypes.c_void_p
    return int(system.fopen(os.devnull.encode(), b"we"))


@contextmanager
def muted() -> Iterator[None]:
    """PortAudio takes no handler, but glibc lets C's `stderr` be replaced. Python's own output does not use it."""
    if not (_is_unwanted() and hasattr(ctypes.CDLL(None), "gnu_get_libc_version")):
        yield
        return
    stderr = ctypes.c_void_p.in_dll(ctypes.CDLL(None), "stderr")
    before, stderr.value = stderr.value, _nowhere()
    try:
        yield
    finally:
        stderr.value = before
