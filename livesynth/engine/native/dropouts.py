"""Counting dropouts by the clock, since sound systems flag only some of them.

A callback that is merely late is made up for by the next ones. Time in which the device played something else is
never made up for, so after a dropout even the earliest callbacks lag more than they did.
"""

import math

from livesynth.engine.layout import Core, Port
from livesynth.engine.native.primitives import native

_WINDOW_SECONDS, _WINDOW_BUFFERS = 0.1, 2
# A smaller rise is jitter. A sound server that misses a cycle loses a whole period.
_LEAST_RISE_SECONDS, _LEAST_RISE_PERIODS = 0.0015, 0.4
# The usual lag comes down slowly, so that one which swings to and fro is not counted at each swing.
_FALL_A_WINDOW = 0.0002
_IDLE_PERIODS = 0.05
# Flaws closer than this are heard as one.
_APART_SECONDS = 0.1
_SETTLING_WINDOWS = 2


@native
def _count(core: Core, port: Port, now: float) -> None:
    if now - port.dropped_at > _APART_SECONDS:
        core.dropouts += 1
        port.dropped_at = now


@native
def _begin_window(port: Port, now: float) -> None:
    port.least_lag = math.inf
    port.window_end = now + max(_WINDOW_SECONDS, _WINDOW_BUFFERS * port.buffered)


@native
def watch_lag(core: Core, port: Port, now: float, underflowed: bool) -> None:
    lag, period = now - port.frames / port.rate, port.period / port.rate
    is_first = not port.returned_at
    port.least_lag = min(port.least_lag, lag)
    if underflowed or is_first or (port.buffered and lag > port.usual_lag + port.buffered):
        if not is_first:
            _count(core, port, now)
        port.usual_lag, port.settling = lag, _SETTLING_WINDOWS
        _begin_window(port, now)
    # While callbacks follow each other with no pause, they are still catching up.
    elif port.buffered and now > port.window_end and now - port.returned_at > _IDLE_PERIODS * period:
        if port.settling:
            port.settling -= 1
            port.usual_lag = port.least_lag
        elif port.least_lag - port.usual_lag > max(_LEAST_RISE_SECONDS, _LEAST_RISE_PERIODS * period):
            _count(core, port, now)
        port.usual_lag = max(port.least_lag, port.usual_lag - _FALL_A_WINDOW)
        _begin_window(port, now)
