"""Random signals. They are seeded, so a render repeats."""

from livesynth.graph import (
    AtStart,
    Value,
    floor,
    frac,
    int_state,
    note_serial,
    opcode,
    state,
    to_int,
    trunc,
    where,
)

_MODULUS = 2**31 - 1
_GOLDEN_RATIO = 0.6180339887498949


def _park_miller(number: Value) -> Value:
    product = number * 16807
    return product - floor(product / _MODULUS) * _MODULUS


@opcode
def rand(amp: Value, seed: AtStart = 0.5, wide: int = 0, offset: Value = 0) -> Value:
    """White noise from -amp to amp.

    r = 15625 r + 1 in 16 bits, from seed * 32768; the output is offset + amp r / 32768

    Arguments:
        amp: the largest deviation
        seed: 0..1 gives every note the same noise, above 1 each its own; negative goes on from the last voice
        wide: non-zero uses a 31-bit generator, where the 16-bit one repeats after 65536 samples
        offset: added to the output

    Differs: Csound takes a seed above 1 from the time of day, and we from the count of notes so far.

    Example:
        tone(rand(amp), freq)
    """
    start = where(seed > 1, frac((note_serial() + 1) * _GOLDEN_RATIO), where(seed < 0, 0.0, seed))
    if wide:
        number = state(_park_miller(_park_miller(trunc(start * 2**31))), keep=seed < 0)
        return offset + (number.update(_park_miller(number)) * 2 - _MODULUS) * (amp / 2**31)
    short = int_state(to_int(start * 32768), keep=seed < 0)
    return offset + short.update((short * 15625 + 1) << 16 >> 16) * (amp / 32768)
