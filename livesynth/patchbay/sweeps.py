"""A pattern's `sweep` as a signal that follows the bars."""

import math
from typing import Protocol, TypeGuard

from livesynth.graph import Value, absolute, clamp, cos, exp, floor, sin, where
from livesynth.graph.note import block_start
from livesynth.graph.scope import settings
from livesynth.instrument.controls import Knob
from livesynth.sequencer.clock import Course
from livesynth.sequencer.meter import Turn

# With no notes to go by, the shape `random` moves on every sixteenth.
_RANDOM_STEPS_IN_BAR = 16
TEMPO_CONTROLS = tuple(f"clock.{name}" for name in Course._fields)
METER_CONTROLS = tuple(f"clock.{name}" for name in Turn._fields)
CLOCK_CONTROLS = (*TEMPO_CONTROLS, *METER_CONTROLS)


class Sweeping(Protocol):
    span: Knob
    bars: float
    shape: str


def is_sweep(value: object) -> TypeGuard[Sweeping]:
    """By its range, since the class belongs to the patterns, which are built on this package."""
    return isinstance(getattr(value, "__dict__", {}).get("span"), Knob)


def bar_now(*clock: Value) -> Value:
    """The time in bars, from the fields of the tempo's `Course` and the meter's `Turn`."""
    seconds, beat, pace, slope, length, line, bar, before, after = clock
    passed = block_start() / settings().sr - seconds
    gliding = clamp(passed, 0.0, length)
    past_line = beat + pace * passed + slope * gliding * (passed - gliding / 2) - line
    return bar + past_line / where(past_line < 0, before, after)


def _chance(point: Value) -> Value:
    """A number from 0 up to 1 that depends on this whole number alone."""
    scattered = sin(point * 12.9898 + 1) * 43758.5453
    return scattered - floor(scattered)


def _position(sweep: Sweeping, bar: Value) -> Value:
    cycle = floor(bar / sweep.bars)
    phase = bar / sweep.bars - cycle
    match sweep.shape:
        case "sine":
            return 0.5 - 0.5 * cos(2 * math.pi * phase)
        case "triangle":
            return 1 - absolute(1 - 2 * phase)
        case "saw":
            return phase
        case "square":
            return where(phase >= 0.5, 1.0, 0.0)
        case "drift":
            return _chance(cycle) + phase * (_chance(cycle + 1) - _chance(cycle))
    return _chance(floor(bar * _RANDOM_STEPS_IN_BAR))


def swept(sweep: Sweeping, bar: Value) -> Value:
    span, position = sweep.span, _position(sweep, bar)
    if span.curve == "exp":
        return span.low * exp(position * math.log(span.high / span.low))
    return span.low + (span.high - span.low) * position
