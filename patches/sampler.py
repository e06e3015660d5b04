"""A sampler. `sample = gen01(0, "voice.wav")` gives it a file of yours, even while it plays."""

# Until then, a choir on middle C: five singers to each harmonic of an "ah".
sample = gen09(
    65536,
    *(
        value
        for harmonic, strength in enumerate((1, 0.7, 0.8, 0.45, 0.12, 0.04, 0.03, 0.03, 0.05, 0.06), 1)
        for singer, share in ((-2, 0.15), (-1, 0.3), (0, 1), (1, 0.25), (2, 0.2))
        for value in (
            389 * harmonic + singer * (harmonic + 1),
            strength * share,
            (harmonic + 3 * singer) ** 3 * 37 % 360,
        )
    ),
)


@opcode
def sample_clock(speed):
    frames = state()
    frames.update(frames + speed)
    return frames


def sample_fade(share):
    return 0.5 - 0.5 * cos(pi * clamp(share, 0, 1))


def sample_at(frame, channel):
    """Between frames, by a cubic through the four nearest."""
    whole, x = floor(frame), frac(frame)
    a, b, c, d = (table(max(whole + step, 0) * sample.contents.channels + channel, sample) for step in (-1, 0, 1, 2))
    return b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))


@instr(voices=32)
def sampler(
    freq=261.63,
    amp=0.2,
    base=knob(60, 24, 96),
    start=knob(0, 0, 1),
    end=knob(1, 0, 1),
    loop=knob(1, 0, 1),
    attack=knob(0.003, 0.001, 3, "exp"),
    tail=knob(0.3, 0.01, 6, "exp"),
    echo=knob(0.1, 0, 1),
    room=knob(0.3, 0, 1),
):
    """Plays `sample` from `start` to `end`, as shares of its length, and again while `loop` is on.

    It plays backwards if `start` is after `end`. `base` is the MIDI note at which it sounds as recorded.
    """
    channels, rate = sample.contents.channels, sample.contents.sample_rate or 44100
    frames = sample.size // channels
    shortest = min(0.005 * rate, frames)
    first, looping = min(at_start(min(start, end)) * frames, frames - shortest), at_start(loop) >= 0.5
    length = max(at_start(max(start, end)) * frames - first, shortest)
    backwards = at_start(start > end)
    origin, direction = where(backwards, first + length - 1, first), where(backwards, -1, 1)
    # The last 20 ms of a loop overlap its first, so that any two points join without a click.
    overlap = min(where(looping, 0.02, 0.003) * rate, length / 2)
    played = sample_clock(freq / mtof(base) * rate / sr)
    lap = length - overlap
    place = where(looping, played % lap, played)
    fresh = where(looping & (played >= lap), sample_fade(place / overlap), 1)
    level = 0.62 * amp * madsr(attack, 0.01, 1, tail) * sample_fade((length - place) / overlap)
    here = origin + direction * place
    sides = [
        ntrpol(sample_at(here + direction * lap, channel), sample_at(here, channel), fresh)
        for channel in range(min(channels, 2))
    ]
    sides = [level * atone(side, 10) for side in sides]
    left, right = sides[0], sides[-1]
    send(bus("echo"), (echo * left, echo * right))
    send(bus("room"), (room * left, room * right))
    return left, right
