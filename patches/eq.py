"""A three-band equaliser on the master bus, flat until you move it."""


@effect(master)
def eq(
    left,
    right,
    low=knob(0, -24, 12),
    mid=knob(0, -24, 12),
    high=knob(0, -24, 12),
    mid_freq=knob(1000, 200, 6000, "exp"),
    gain=knob(0, -24, 12),
):
    """In decibels: shelves at 150 Hz and 5 kHz, a broad peak between them, and the level of the whole."""

    def shaped(sig):
        # With the corner moved for a cut, a shelf reaches as far whichever way it is turned.
        sig = pareq(sig, 150 * ampdb(-min(low, 0) / 2), ampdb(low), sqrt(0.5), 1)
        sig = pareq(sig, mid_freq, ampdb(mid), 0.8 * ampdb(min(mid, 0) / 2))
        return ampdb(gain) * pareq(sig, 5000 * ampdb(min(high, 0) / 2), ampdb(high), sqrt(0.5), 2)

    return shaped(left), shaped(right)
