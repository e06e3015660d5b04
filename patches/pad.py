"""A wide, slow pad. It is called `strings`, as `pad` is the starter's."""


@instr(voices=24)
def strings(
    freq=220,
    amp=0.2,
    cutoff=knob(1800, 200, 12000, "exp"),
    detune=knob(9, 0, 30),
    attack=knob(0.6, 0.01, 5, "exp"),
    tail=knob(1.5, 0.05, 8, "exp"),
    echo=knob(0, 0, 1),
    room=knob(0.5, 0, 1),
):
    """Three saws on each side, which drift within about `detune` cents."""
    level = 0.21 * amp * madsr(attack, 0.1, 1, tail)
    corner = (cutoff + freq) * (1 + oscili.k(0.15, 0.17))
    sides = []
    for players in (
        ((-1, 0.31, 0), (0.1, 0.43, 0.13), (0.8, 0.59, 0.47)),
        ((1, 0.37, 0), (-0.2, 0.53, 0.19), (-0.7, 0.23, 0.59)),
    ):
        saws = sum(
            vco2(1, freq * cent(detune * (apart + oscili.k(0.3, rate))), phase=phase) for apart, rate, phase in players
        )
        sides.append(level * butterlp(saws, corner))
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
