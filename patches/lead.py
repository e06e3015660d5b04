"""A lead by Chebyshev waveshaping."""

# At full swing a sine comes out with just these 13 harmonics. With these signs it brightens evenly on the way.
lead_curve = gen13(4097, 1, 1, 0, *((-1) ** ((n - 1) // 2) * (1 if n % 2 else 0.6) / n for n in range(1, 14)))
lead_gain = gen04(2049, lead_curve, 1)


@instr(voices=4)
def lead(
    freq=440,
    amp=0.2,
    bright=knob(0.8, 0.1, 1),
    vibrato=knob(0.15, 0, 1),
    attack=knob(0.015, 0.003, 1, "exp"),
    slide=knob(0, -12, 12),
    echo=knob(0.3, 0, 1),
    room=knob(0.25, 0, 1),
):
    """A reedy voice whose vibrato, in semitones, comes in late. A note slides in from `slide` semitones away."""
    pitch = freq * semitone(oscili.k(vibrato * linseg.k(0, 0.15, 0, 0.4, 1), 5.5) + slide * transeg.k(1, 0.12, -3, 0))
    # High notes swing less, so that their top harmonics do not fold back.
    swing = 0.99 * bright * linseg(0.4, attack, 1, 0.4, 0.75) * min(1, (sr / 28 / pitch) ** 1.5)
    sig = tablei(oscili(swing / 2, pitch), lead_curve, 1, 0.5) - tablei(0.5, lead_curve, 1)
    # Even harmonics bring DC with them.
    sig = butterhp(sig * tablei(swing, lead_gain, 1), 0.4 * freq)
    sig *= 0.38 * amp * madsr(attack, 0.2, 0.85, 0.12)
    send(bus("echo"), echo * sig)
    send(bus("room"), room * sig)
    return sig
