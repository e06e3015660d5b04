"""A wavetable synth. Try wavetable(note="a2", dur=4, position=0, scan=1, decay=3), and more `unison`."""

# The strength of harmonic n in each wave: sine, square, saw, narrow pulse, vowel and glass.
# None is negative, so a blend of two waves cancels nothing.
wavetable_shapes = (
    lambda n: n == 1,
    lambda n: n % 2 / n,
    lambda n: 1 / n,
    lambda n: abs(sin(0.13 * pi * n)) / n,
    lambda n: (0.5 + 4 * exp(-((n - 4) ** 2) / 2) + 5 * exp(-((n - 11) ** 2) / 6)) / n,
    lambda n: (sqrt(n) % 1 == 0) / n**0.6,
)


def wavetable_bands(shape):
    """One wave 28 times, from 512 harmonics down to 1 by thirds of an octave. All waves have the same power."""
    strengths = [float(shape(n)) for n in range(1, 513)]
    scale = 1 / sqrt(sum(each * each for each in strengths))
    tops = (int(2 ** (9 - band / 3)) for band in range(28))
    return [gen10(8192, *(scale * each for each in strengths[:top]), normalize=False) for top in tops]


wavetable_bank = Bank(wave for shape in wavetable_shapes for wave in wavetable_bands(shape))


@instr(voices=12)
def wavetable(
    freq=220,
    amp=0.2,
    position=knob(0.3, 0, 1),
    scan=knob(0.5, -1, 1),
    decay=knob(1.2, 0.05, 8, "exp"),
    unison=knob(3, 1, 7),
    detune=knob(12, 0, 50),
    cutoff=knob(9000, 200, 20000, "exp"),
    attack=knob(0.01, 0.002, 4, "exp"),
    tail=knob(0.4, 0.02, 6, "exp"),
    echo=knob(0.1, 0, 1),
    room=knob(0.3, 0, 1),
):
    """Morphs through six waves. A note begins `scan` away from `position`, and comes back in `decay` seconds.

    It has `unison` oscillators, which lie up to `detune` cents off and spread from left to right.
    """
    last = len(wavetable_shapes) - 1
    place = last * clamp(position + scan * transeg.k(1, decay, -3, 0), 0, 1)
    shape = min(floor(place), last - 1)
    morph = interp(place, mode=1) - shape
    # Even the brighter of the two bands has no harmonic above half the sample rate.
    height = clamp(1 + 3 * log2(1024 * max(abs(freq), 1) * cent(detune) / sr), 0, 27)
    band = min(floor(height), 26)
    corners = [[wavetable_bank[28 * (shape + near) + band + up] for up in (0, 1)] for near in (0, 1)]

    count = clamp(round(at_start(unison)), 1, 7)
    left, right = variable(), variable()
    for n in turns(count, budget=7):
        apart = (2 * n + 1 - count) / max(count - 1, 1)
        # Uneven steps keep the oscillators from beating in time with each other.
        phase = frac(phasor(freq * cent(detune * apart * (0.9 + 0.1 * apart))) + 0.19 * n * n)
        waves = [ntrpol(*(tablei(phase, each, 1) for each in pair), height - band) for pair in corners]
        wave = ntrpol(*waves, morph)
        left.value += wave * sqrt(0.5 - 0.4 * apart)
        right.value += wave * sqrt(0.5 + 0.4 * apart)

    level = 0.42 * amp * madsr(attack, 0.1, 1, tail) / sqrt(count)
    sides = [level * butterlp(side.value, min(cutoff + freq, 0.45 * sr)) for side in (left, right)]
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
