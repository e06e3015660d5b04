"""Routines that work on a whole frame of one voice, and that kernels call between their passes.

Each takes the addresses of its target, its source and a table, and two integers. A frame of `size` samples has
size / 2 + 1 bins, each a real and an imaginary part. The table holds `size` values each of the analysis window, the
synthesis window and the turns e^(-2 pi i k / size), and then the bit-reversed order of size / 2 places.
"""

import math

from livesynth.engine.native.primitives import Doubles, doubles, fill, native, shifted


@native
def clear(target: int, _source: int, _table: int, count: int, _unused: int) -> int:
    fill(doubles(target), count, 0.0)
    return 0


@native
def _transform(data: Doubles, turns: Doubles, size: int) -> None:
    """The FFT of size / 2 complex values that lie in bit-reversed order."""
    span = 1
    while span < size >> 1:
        stride = size // span
        for first in range(0, size, 4 * span):
            for step in range(span):
                cosine, sine = turns[step * stride], turns[step * stride + 1]
                low = first + 2 * step
                high = low + 2 * span
                real, imaginary = (
                    data[high] * cosine - data[high + 1] * sine,
                    data[high] * sine + data[high + 1] * cosine,
                )
                data[high], data[high + 1] = data[low] - real, data[low + 1] - imaginary
                data[low], data[low + 1] = data[low] + real, data[low + 1] + imaginary
        span *= 2


@native
def _mix_halves(target: Doubles, source: Doubles, turns: Doubles, size: int, sign: float) -> None:
    """Between the FFT of samples taken in pairs and that of the samples themselves. `sign` is 1 for that way."""
    for place in range(0, (size >> 1) + 1, 2):
        mirror = size - place
        even_real, even_imaginary = source[place] + source[mirror], source[place + 1] - source[mirror + 1]
        odd_real, odd_imaginary = source[place + 1] + source[mirror + 1], source[mirror] - source[place]
        cosine, sine = sign * turns[place], turns[place + 1]
        real, imaginary = odd_real * cosine - odd_imaginary * sine, odd_real * sine + odd_imaginary * cosine
        target[place], target[place + 1] = 0.5 * (even_real + real), 0.5 * (even_imaginary + imaginary)
        target[mirror], target[mirror + 1] = 0.5 * (even_real - real), 0.5 * (imaginary - even_imaginary)


@native
def analyse(target: int, source: int, table: int, size: int, end: int) -> int:
    """The frame of the samples before the place `end` of a ring of 2 * size."""
    frame, ring, window = doubles(target), doubles(source), doubles(table)
    turns, order, last = shifted(window, 2 * size), shifted(window, 3 * size), 2 * size - 1
    for sample in range(size):
        frame[2 * int(order[sample >> 1]) + (sample & 1)] = ring[(end - size + sample) & last] * window[sample]
    _transform(frame, turns, size)
    frame[size], frame[size + 1] = frame[0], frame[1]
    _mix_halves(frame, frame, turns, size, 1.0)
    return 0


@native
def synthesise(target: int, source: int, table: int, size: int, start: int) -> int:
    """Add a frame's samples to a ring of 2 * size, from the place `start` on. Two frames of room follow the ring."""
    ring, window = doubles(target), shifted(doubles(table), size)
    turns, order, last = shifted(window, size), shifted(window, 2 * size), 2 * size - 1
    pairs, samples = shifted(ring, 2 * size), shifted(ring, 3 * size + 2)
    _mix_halves(pairs, doubles(source), turns, size, -1.0)
    # The FFT of the conjugates gives the conjugates of the inverse.
    for pair in range(size >> 1):
        place = 2 * int(order[pair])
        samples[place], samples[place + 1] = pairs[2 * pair], -pairs[2 * pair + 1]
    _transform(samples, turns, size)
    for sample in range(size):
        ring[(start + sample) & last] += samples[sample] * window[sample] * (1 - 2 * (sample & 1))
    return 0


@native
def freeze(target: int, source: int, _table: int, size: int, holds: int) -> int:
    """Pass a frame on, or while `holds` keep the last one turning as it last did. The target is three frames long."""
    frame, new = doubles(target), doubles(source)
    before, turn = shifted(frame, size + 2), shifted(frame, 2 * size + 4)
    for real in range(0, size + 2, 2):
        imaginary = real + 1
        if holds:
            x, y = frame[real], frame[imaginary]
            frame[real], frame[imaginary] = x * turn[real] - y * turn[imaginary], x * turn[imaginary] + y * turn[real]
        else:
            x = new[real] * before[real] + new[imaginary] * before[imaginary]
            y = new[imaginary] * before[real] - new[real] * before[imaginary]
            length = math.sqrt(x * x + y * y)
            turn[real], turn[imaginary] = (x / length, y / length) if length > 0 else (1.0, 0.0)
            frame[real], frame[imaginary] = new[real], new[imaginary]
        before[real], before[imaginary] = new[real], new[imaginary]
    return 0
