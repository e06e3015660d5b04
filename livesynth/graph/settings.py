"""The three rates, and the sample rate, block size and channels that a graph is made for."""

from dataclasses import dataclass
from enum import IntEnum


class Rate(IntEnum):
    """How often a value changes: once a note, once a block, or every sample."""

    INIT = 0
    CONTROL = 1
    AUDIO = 2


MAX_SR, MAX_KSMPS, MAX_OUTPUTS = 768000, 8192, 64


@dataclass(frozen=True)
class Settings:
    sr: float
    ksmps: int
    channels: int

    @property
    def kr(self) -> float:
        return self.sr / self.ksmps
