"""A reverb on bus("room"), which each instrument feeds by its `room` knob."""


@effect(bus("room"))
def reverb(left, right, size=knob(0.8, 0, 0.99), cutoff=knob(7000, 200, 20000, "exp"), level=knob(0.6, 0, 1)):
    return reverbsc(level * left, level * right, size, cutoff)
