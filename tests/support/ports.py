"""Calling the engine as a device does."""

import ctypes

import numpy as np

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 6)


def pull(callback, port, channels, frames, heard=None, period=512, flags=0):
    """Call back for this many frames, and return them. `callback` and `port` are addresses."""
    audio = np.full((frames, channels), np.nan, np.float32)
    for first in range(0, frames, period):
        source, count = 0 if heard is None else heard[first:].ctypes.data, min(period, frames - first)
        _CALLBACK(callback)(source, audio[first:].ctypes.data, count, 0, flags, port)
    return audio
