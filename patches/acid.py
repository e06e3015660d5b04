"""A resonant mono bass."""


@instr(voices=1)
def acid(
    freq=55,
    amp=0.2,
    cutoff=knob(400, 80, 5000, "exp"),
    resonance=knob(0.75, 0, 0.95),
    envelope=knob(2, 0, 4),
    decay=knob(0.35, 0.05, 2, "exp"),
    accent=knob(0, 0, 1),
    slide=knob(0, -12, 12),
    drive=knob(1.5, 1, 6, "exp"),
    echo=knob(0.05, 0, 1),
    room=knob(0.02, 0, 1),
):
    """A saw through a ladder filter, which each note opens by `envelope` octaves.

    An `accent` is louder, brighter and shorter. A note slides in from `slide` semitones away.
    """
    pitch = freq * semitone(slide * transeg.k(1, 0.12, -3, 0))
    opened = (envelope + accent) * transeg(1, decay * (1 - 0.4 * accent), -3, 0)
    # The filter follows high notes, or they would vanish under it.
    corner = min((cutoff + freq) * octave(opened), 8000)
    # A ladder loses bass as its resonance rises. The saw stops early, to leave room for what the drive adds.
    sig = moogladder(vco2(0.4, pitch, nyquist=0.25), corner, resonance) * (1 + 3 * resonance)
    level = 0.58 * amp * (1 + 0.4 * accent) * transeg(1, 0.4, -5, 0.8) * madsr(0.003, 0.01, 1, 0.03)
    sig = butterhp(level * tanh(drive * sig) / tanh(0.5 * drive), 20)
    # Time for the high-pass to settle, or short notes would add up to DC.
    extend(0.08)
    send(bus("echo"), echo * sig)
    send(bus("room"), room * sig)
    return sig
