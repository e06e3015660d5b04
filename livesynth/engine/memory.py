"""Memory that is made on the control side for the audio side."""

import ctypes
import mmap
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_CACHE_LINE = 64
_LARGE, _WORTH_HUGE_PAGES = 1 << 17, 1 << 22


def _pages(size: int) -> NDArray[np.uint8]:
    """Straight from the system, which gets them back. In the heap, the delay lines of past edits leave holes."""
    if sys.platform == "win32":
        pages = mmap.mmap(-1, size)
    else:
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    if sys.platform == "linux" and size >= _WORTH_HUGE_PAGES:
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.uint8)


class Arena:
    """Keeps alive all that it has given an address for."""

    def __init__(self) -> None:
        self._kept: list[object] = []

    def array(self, count: int, dtype: Any = np.float64) -> NDArray[Any]:
        """Zeros. They are written here, so that the audio thread takes no page fault on them."""
        size = count * np.dtype(dtype).itemsize
        raw = _pages(size) if size >= _LARGE else np.empty(size + _CACHE_LINE, np.uint8)
        raw.fill(0)
        first = -raw.ctypes.data % _CACHE_LINE
        self._kept.append(raw)
        aligned: NDArray[Any] = raw[first : first + size].view(dtype)
        return aligned

    def zeros(self, count: int, dtype: Any = np.float64) -> int:
        return int(self.array(count, dtype).ctypes.data)

    def words(self, values: ArrayLike) -> int:
        return self.keep(np.array(values, np.int64))

    def keep(self, data: NDArray[Any] | ctypes.Structure | ctypes.Array[Any]) -> int:
        self._kept.append(data)
        return int(data.ctypes.data) if isinstance(data, np.ndarray) else ctypes.addressof(data)
