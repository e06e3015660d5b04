"""A compressor on the master bus, keyed by bus("key"). Try play("pump", thump, "x*4") under a held chord."""


@opcode
def duck_follower(decibels, attack, recover):
    """Jumps to each peak and falls back in `recover`, then rounds that off in `attack`."""
    peak, smooth = state(), state()
    held = peak.update(max(decibels, peak * exp(-1 / (max(recover, 1e-4) * sr))))
    return smooth.update(held + (smooth - held) * exp(-1 / (max(attack, 1e-4) * sr)))


@effect(master)
def duck(
    left,
    right,
    threshold=knob(-30, -60, 0),
    ratio=knob(4, 1, 20, "exp"),
    depth=knob(18, 0, 48),
    attack=knob(0.003, 0.0005, 0.1, "exp"),
    recover=knob(0.12, 0.02, 1, "exp"),
    thru=knob(1, 0, 1),
):
    """Turns the mix down by up to `depth` dB while the key's peaks pass `threshold` dB, with a knee of 6 dB.

    The key joins the mix afterwards, at the level `thru`. At 0 it only pumps.
    """
    keys = listen(bus("key"))
    over = dbamp(max(abs(keys[0]), abs(keys[1]), 1e-6)) - threshold
    excess = clamp(over + 3, 0, 6) ** 2 / 12 + max(over - 3, 0)
    gain = ampdb(-duck_follower(min(excess * (1 - 1 / max(ratio, 1)), depth), attack, recover))
    thru = interp(thru, mode=1)
    return gain * left + thru * keys[0], gain * right + thru * keys[1]


@instr(voices=2)
def thump(amp=0.2, dur=knob(0.3, 0.1, 1), tune=knob(50, 35, 90, "exp")):
    """A kick on bus("key"), which ducks all else and is not ducked itself."""
    sig = oscili(1.8 * amp, tune * (1 + transeg(3, 0.06, -5, 0))) * transeg(1, dur, -4, 0)
    send(bus("key"), butterhp(sig, 20))
    # Time for the high-pass to settle.
    extend(0.08)
