"""A spectral freeze on the master bus. While a chord sounds, try freeze.set(hold=1), and play on over it."""


@opcode
def freeze_level(held, tail):
    """Up in 50 ms, and down to nothing in `tail` seconds."""
    share = state()
    return share.update(clamp(share + where(held, 20, -1 / max(tail, 0.01)) / tick_rate(), 0, 1))


@effect(master)
def freeze(
    left,
    right,
    hold=knob(0, 0, 1),
    level=knob(0.8, 0, 1),
    dry=knob(1, 0, 1),
    tail=knob(1.5, 0.05, 10, "exp"),
    low=knob(80, 20, 2000, "exp"),
    high=knob(8000, 200, 20000, "exp"),
    purity=knob(0, 0, 1),
):
    """From `hold` 0.5 up, the sound of that moment goes on, between `low` and `high` Hz. It fades in `tail`.

    `purity` drops the weak partials. `dry` is the level of all else while it holds.
    """
    held = hold >= 0.5
    share = freeze_level.k(held, tail)
    # Each press lets a frame or two through, so that one during a tail also catches the new sound.
    with restart(~held):
        catching = held & (line.k(0, 1, 1) < 2048 / sr)
    weakest = 0.02 * purity**2

    def gain(hz, strength):
        band = hz**4 / (hz**4 + low**4) / (1 + (hz / high) ** 4)
        return band * strength**2 / (strength**2 + weakest**2 + 1e-20)

    wet = interp(share * share)
    sides = []
    for sig in (left, right):
        frames = spectral(sig, 4096).freeze((share > 0) & ~catching)
        sides.append(sig * (1 - wet * (1 - dry)) + level * wet * frames.filter(gain).sound())
    return sides
