"""Running the user's generators and functions for a part: seeded, and never for so long that others starve."""

import functools
import itertools
import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from livesynth.errors import PatchError, is_users_file
from livesynth.server.current import current_server
from livesynth.server.server import Server

MAX_STEP_SECONDS = 0.5
_dice: ContextVar[random.Random | None] = ContextVar("dice", default=None)
_servers_dice: WeakKeyDictionary[Server, random.Random] = WeakKeyDictionary()
_is_users_file = functools.lru_cache(maxsize=1024)(is_users_file)


class _Dice:
    """Python's random.Random, seeded for each pattern and loop, so that a render repeats: rng.choice([60, 63])"""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(random.Random, name):
            raise AttributeError(f"rng has no {name}: it has the methods of Python's random.Random")
        return getattr(_dice.get() or _servers_dice.setdefault(current_server(), random.Random(0)), name)

    def __dir__(self) -> list[str]:
        return dir(random.Random)


rng = _Dice()


@contextmanager
def one_step(dice: random.Random) -> Iterator[None]:
    deadline, count = time.thread_time() + MAX_STEP_SECONDS, itertools.count(1)

    def watch(frame: FrameType, event: str, _argument: object) -> Any:
        if event == "call":
            # Lines would not do: a loop on one line reports none.
            frame.f_trace_opcodes = _is_users_file(frame.f_code.co_filename)
            return watch if frame.f_trace_opcodes else None
        if event == "opcode" and not next(count) % 1000 and time.thread_time() > deadline:
            raise PatchError(f"one step took more than {MAX_STEP_SECONDS} s: is a yield missing?")
        return watch

    token, debugger = _dice.set(dice), sys.gettrace()
    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(debugger)
        _dice.reset(token)
