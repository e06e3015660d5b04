"""A granular cloud. Try cloud(note="g3", dur=8, drift=0.1, shimmer=0.3), and cloud_record() for a sound of yours.

That records over the voice that it starts with. cloud_tape.fill(cloud_vowels()) brings the voice back.
"""

cloud_tape = buffer("cloud_tape", 4 * sr)
cloud_lanes = buses("cloud_lanes", 6)


def cloud_vowels():
    """Middle C, sung from "oo" through "ah" to "ee"."""
    import numpy as np

    share = np.arange(cloud_tape.size) / cloud_tape.size
    formants = [np.interp(share, (0, 0.5, 1), path) for path in ((300, 800, 280), (750, 1200, 2400))]
    sound, power = 0, 0
    for n in range(1, 15):
        strength = (0.25 + sum(2 / (1 + ((261.63 * n - each) / 130) ** 2) for each in formants)) / n
        sound += strength * np.sin(2 * pi * 261.63 * n * 4 * share + n * n)
        power += strength**2
    return 0.4 * sound / np.sqrt(power)


# Loading it again must not wipe a recording.
if not cloud_tape.data.any():
    cloud_tape.fill(cloud_vowels())


@instr(voices=1)
def cloud_record(dur=4):
    """Records the input and bus("cloud") over the tape, from its start."""
    place = state()
    place.update(place + 1)
    length = min(dur * sr, cloud_tape.size)
    fade = clamp(min(place, length - 1 - place) / (0.02 * sr), 0, 1)
    heard = atone(sum((*audio_in(), *listen(bus("cloud")))) / 2, 20)
    cloud_tape.write(place, ntrpol(cloud_tape.read(place), heard, fade))


@instr(voices=400)
def grain(dur=0.1, amp=0.1, start=0, speed=1, pan=0.5, haze=0, echo=0, room=0):
    """One piece of the tape under a Hann window. `start` is a share of the room that the tape has for it."""
    age, span = min(line(0, dur, 1), 1), dur * sr * speed
    place = start * max(cloud_tape.size - span, 0) + age * span
    # A cubic through the four nearest samples, as a straight line would add a fizz.
    x, (a, b, c, d) = frac(place), (cloud_tape.read(max(floor(place) + step, 0)) for step in (-1, 0, 1, 2))
    sig = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
    sig *= amp * sin(pi * age) ** 2
    sides = pan2(sig, pan)
    send(cloud_lanes[clamp(pan * 6, 0, 5)], haze * sig)
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides


@effect(bus("haze"))
def cloud_haze(left, right):
    """Smears the grains of each lane by its own times, and puts them on the far side."""
    for lane in range(6):
        smear = alpass(alpass(listen(cloud_lanes[lane]), 0.9, 0.043 + 0.0071 * lane), 1.4, 0.127 - 0.0113 * lane)
        more_left, more_right = pan2(smear, 1 - lane / 5)
        left, right = left + more_left, right + more_right
    return left, right


@instr(voices=8)
def cloud(
    freq=261.63,
    amp=0.2,
    position=knob(0.3, 0, 1),
    drift=knob(0.05, -0.5, 0.5),
    spray=knob(0.1, 0, 1),
    density=knob(40, 2, 100, "exp"),
    size=knob(0.15, 0.01, 0.5, "exp"),
    detune=knob(8, 0, 100),
    shimmer=knob(0.1, 0, 1),
    width=knob(0.8, 0, 1),
    haze=knob(0.4, 0, 1),
    attack=knob(0.3, 0.01, 5, "exp"),
    tail=knob(1, 0.05, 8, "exp"),
    echo=knob(0, 0, 1),
    room=knob(0.4, 0, 1),
):
    """About `density` grains a second, each `size` seconds long. Middle C plays the tape as it was recorded.

    They come from within `spray` of `position`, which moves by `drift` tapes a second and turns back at the ends.
    `shimmer` is the share of them that are an octave up.
    """
    place = position + 2 * phasor.k(drift / 2) + spray * random.k(-0.5, 0.5)
    speed = max(freq, 1) / 261.63 * cent(detune * random.k(-1, 1)) * where(random.k(0, 1) < shimmer, 2, 1)
    # Grains that overlap add up in power.
    level = 0.8 * amp * madsr.k(attack, 0.1, 1, tail) / sqrt(max(0.375 * density * size, 1))
    spawn(
        grain,
        metro(density * randomh.k(0.5, 1.5, density, 3)),
        at=random.k(0, 0.5) / density,
        # A fast grain is shortened to fit on the tape.
        dur=min(size, 3.9 / speed),
        amp=level,
        start=abs((place + 1) % 2 - 1),
        speed=speed,
        pan=0.5 + width * random.k(-0.5, 0.5),
        haze=haze,
        echo=echo,
        room=room,
    )
