"""Memory that is made on the control side for the audio side."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_CACHE_LINE = 64


class Arena:
    """Keeps alive all that it has given an address for."""

    def __init__(self) -> None:
        self._kept: list[object] = []

    def array(self, count: int, dtype: Any = np.float64) -> NDArray[Any]:
        """Zeros. They are written here, so that the audio thread takes no page fault on them."""
        size = count * np.dtype(dtype).itemsize
        raw = np.empty(size + _CACHE_LINE, np.uint8)
        raw.fill(0)
        first = -raw.ctypes.data % _CACHE_LINE
        self._kept.append(raw)
        return raw[first : first + size].view(dtype)

    def zeros(self, count: int, dtype: Any = np.float64) -> int:
        return int(self.array(count, dtype).ctypes.data)

    def words(self, values: ArrayLike) -> int:
        return self.keep(np.array(values, np.int64))

    def keep(self, data: NDArray[Any] | ctypes.Structure | ctypes.Array[Any]) -> int:
        self._kept.append(data)
        return int(data.ctypes.data) if isinstance(data, np.ndarray) else ctypes.addressof(data)
