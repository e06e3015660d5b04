"""How much sound to keep ahead of the device, for each host API. docs/devices.md has the measurements."""

import math
from dataclasses import dataclass

from livesynth.errors import LivesynthError

ALSA, CORE_AUDIO, JACK, WASAPI = "ALSA", "Core Audio", "JACK Audio Connection Kit", "Windows WASAPI"
_DEFAULT_SECONDS = {ALSA: 0.032, CORE_AUDIO: 0.02, WASAPI: 0.03}
# With more callbacks than this in a buffer, PortAudio would join them into longer ALSA periods.
_MOST_PERIODS = 4
_LEAST_PERIOD, _MOST_PERIOD = 16, 16384
_LEAST_SECONDS_FOR_BLOCKSIZE = 0.01


@dataclass(frozen=True)
class Buffering:
    """What the user asked for: frames a callback, and seconds in all. None leaves it to us."""

    blocksize: int | None = None
    latency: float | None = None

    def __post_init__(self) -> None:
        if self.blocksize is not None and not 1 <= self.blocksize <= _MOST_PERIOD:
            raise LivesynthError(f"blocksize must be from 1 to {_MOST_PERIOD} frames, not {self.blocksize}")
        if self.latency is not None and not (isinstance(self.latency, int | float) and 0 < self.latency <= 1):
            raise LivesynthError(f"latency is in seconds, above 0 and up to 1, such as 0.02; not {self.latency!r}")

    def request(self, host: str, rate: int, block_seconds: float) -> tuple[int, float | str]:
        """PortAudio's frames a callback, where 0 is any, and its suggested latency."""
        if host == JACK or (host not in _DEFAULT_SECONDS and self.latency is None):
            return self.blocksize or 0, "low"
        if self.latency is not None:
            seconds = self.latency
        elif self.blocksize is not None:
            seconds = max(3 * self.blocksize / rate, _LEAST_SECONDS_FOR_BLOCKSIZE)
        else:
            # A control block is computed in one go, so the buffer must outlast it.
            seconds = max(_DEFAULT_SECONDS[host], 2 * block_seconds)
        if host not in (ALSA, CORE_AUDIO):
            return self.blocksize or 0, seconds
        # Left to itself PortAudio picks tiny periods here, and PipeWire's whole graph then runs at that size.
        period = 2 ** math.ceil(math.log2(seconds * rate / (_MOST_PERIODS + 1)))
        period = self.blocksize or min(max(period, _LEAST_PERIOD), _MOST_PERIOD)
        if host == CORE_AUDIO:
            return period, seconds
        periods = max(round(seconds * rate / period), 2)
        if self.blocksize is None:
            periods = min(periods, _MOST_PERIODS)
        # On ALSA it adds a period to what is suggested, and rounds the frames down.
        return period, ((periods - 1) * period + 0.5) / rate
