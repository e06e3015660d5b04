"""Random numbers within a range, from the generator that all notes share."""

from livesynth.errors import PatchError
from livesynth.graph import AtStart, Rate, Value, divide, is_number, running_at, state, where
from livesynth.opcodes.families import NOISE
from livesynth.opcodes.random_generators import random_clock, uniform


@NOISE.opcode(rates="ika")
def random(low: Value, high: Value) -> Value:
    """A new random number from low to high at every step. For one a note, use randomh.k(low, high, 0, 3).

    x = 214013 x + 2531011 in 32 bits, from 2345678 when the server starts, so a render repeats

    Differs: all voices draw on one generator, as in Csound, so they take turns at it; rand is cheaper. The numbers
    are Csound's as long as the voices run in Csound's order.

    Example:
        oscili(amp, freq + random.k(0, 50))
    """
    return low + uniform() * (high - low)


def _drawn_at_start() -> Value:
    with running_at(Rate.INIT):
        return uniform()


def _first_share(low: Value, high: Value, mode: int, first: Value) -> Value:
    """Where in the range it starts, 0..1."""
    if mode not in range(4):
        raise PatchError(f"mode is 0 or 1 (start from low), 2 (from first) or 3 (from a random value), not {mode:g}")
    if mode == 2:
        return where(high == low, 0.0, divide(first - low, high - low))
    return _drawn_at_start() if mode == 3 else 0.0


@NOISE.opcode(rates="ak")
def randomh(low: Value, high: Value, cps: Value, mode: int = 0, first: AtStart = 0) -> Value:
    """Random values from low to high, each held until the next. It shares the generator of random.

    Arguments:
        low, high: the range
        cps: new values a second
        mode: the first value is low for 0 and 1, `first` for 2, and random for 3
        first: for mode 2

    Differs: as for random. Also, two audio-rate ones in an instrument may swap numbers that fall in one block.

    Example:
        oscili(amp, randomh.k(200, 800, 8, 3))
    """
    held, (_, due) = state(_first_share(low, high, mode, first)), random_clock(cps)
    if not is_number(cps) or cps > 0:
        held.update(where(due, uniform(due), held))
    return low + held * (high - low)


@NOISE.opcode(rates="ak")
def randomi(low: Value, high: Value, cps: Value, mode: int = 0, first: AtStart = 0) -> Value:
    """Straight lines between random values from low to high, with the arguments and generator of randomh.

    With mode 0 it rests at low until the first value is due; with the others it moves at once.

    Example:
        oscili(amp, randomi.k(200, 800, 8, 3))
    """
    origin = state(_first_share(low, high, mode, first))
    goal, (progress, due) = state(_drawn_at_start() if mode else 0.0), random_clock(cps)
    origin.update(where(due, goal, origin))
    goal.update(where(due, uniform(due), goal))
    return low + (origin + progress * (goal - origin)) * (high - low)
