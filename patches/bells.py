"""FM bells."""


@instr(voices=32)
def bells(
    freq=523,
    amp=0.2,
    dur=knob(3, 0.2, 10, "exp"),
    bright=knob(2, 0, 6),
    ratio=knob(3.5, 1.4, 7),
    echo=knob(0.2, 0, 1),
    room=knob(0.4, 0, 1),
):
    """A bell on each side, a hair apart so that they beat. They ring for `dur`, whenever the key is let go."""
    # The index at which the sidebands that matter still fit below half the sample rate.
    most = max(0, 0.5 * ((sr / 2 - freq) / (ratio * freq) - 1.6))
    index = min(bright, most) * transeg(1, dur, -6, 0)
    level = 0.33 * amp * transeg(1, dur, -5, 0)
    sides = [level * sin(2 * pi * phasor(freq + beat) + oscili(index, ratio * freq - beat)) for beat in (-0.4, 0.4)]
    sides = [atone(side, 30) for side in sides]
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
