"""Reading a command's arguments as loosely as scsynth does."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from livesynth.osc.packets import OscError
from livesynth.osc.scsynth.synths import Key, Setting

_WRONG_TYPE = "wrong argument type"


class Arguments:
    def __init__(self, given: Iterable[Any]) -> None:
        self._left = deque(given)

    def __len__(self) -> int:
        return len(self._left)

    def _take(self, kinds: Any, default: Any = None) -> Any:
        value = self._left.popleft() if self._left else default
        if not isinstance(value, kinds):
            raise OscError(_WRONG_TYPE)
        return value

    def number(self) -> float:
        return float(self._take(int | float))

    def integer(self, default: int | None = None) -> int:
        value = int(self._take(int | float, default))
        if not -(1 << 31) <= value < 1 << 31:
            raise OscError("index out of range")
        return value

    def text(self) -> str:
        return str(self._take(str))

    def key(self) -> Key:
        return self.text() if self._left and isinstance(self._left[0], str) else self.integer()

    def counted_numbers(self) -> list[float]:
        return [self.number() for _ in range(self.integer())]

    def settings(self) -> list[Setting]:
        """Pairs of a control and a value or array. sclang may leave a stray 0 at the end."""
        found = []
        while len(self) > 1:
            key, value = self.key(), self._left.popleft()
            values = value if isinstance(value, list) else [value]
            if not all(isinstance(each, int | float | str) for each in values):
                raise OscError(_WRONG_TYPE)
            found.append((key, values))
        return found
