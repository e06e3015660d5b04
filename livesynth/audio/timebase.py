"""Which sample a moment on the computer's clock falls on."""

from collections import deque

_WINDOW = 200


class Timebase:
    """Callbacks come late, never early, so the earliest of the recent ones shows the device's own clock."""

    def __init__(self) -> None:
        self._epochs: deque[float] = deque(maxlen=_WINDOW)

    def observe(self, epoch: float) -> None:
        self._epochs.append(epoch)

    def seconds_played(self, moment: float) -> float | None:
        return moment - min(self._epochs) if self._epochs else None
