"""Running the user's generators and functions for a part: seeded, and never for so long that others starve."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakKeyDictionary

from livesynth.patterns.watchdog import TimeLimit
from livesynth.server.current import current_server
from livesynth.server.facts import CHANCE, declare
from livesynth.server.server import Server

_dice: ContextVar[random.Random | None] = ContextVar("dice", default=None)
_servers_dice: WeakKeyDictionary[Server, random.Random] = WeakKeyDictionary()


class _Dice:
    """Python's random.Random, seeded for each pattern and loop, so that a render repeats: rng.choice([60, 63])"""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(random.Random, name):
            raise AttributeError(f"rng has no {name}: it has the methods of Python's random.Random")
        declare(CHANCE, True)
        return getattr(_dice.get() or _servers_dice.setdefault(current_server(), random.Random(0)), name)

    def __dir__(self) -> list[str]:
        return dir(random.Random)


rng = _Dice()


@contextmanager
def one_step(dice: random.Random) -> Iterator[None]:
    token = _dice.set(dice)
    try:
        # Past this generator and contextlib is the frame with the `with` block.
        with TimeLimit(sys._getframe(2)):
            yield
    finally:
        _dice.reset(token)
