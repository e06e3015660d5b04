"""A mono lead that slides between notes that touch. Try play("line", glider, note="a3 c4 e4@2 ~ g4 e4@2")."""


@opcode
def glider_moves(value):
    before = state(at_start(value))
    before.update(value)
    return value != before


@instr(voices=1, glide=0.08)
def glider(
    freq=220,
    amp=0.2,
    cutoff=knob(1200, 100, 8000, "exp"),
    resonance=knob(0.35, 0, 0.9),
    envelope=knob(1.5, 0, 4),
    detune=knob(7, 0, 30),
    sub=knob(0, 0, 1),
    vibrato=knob(0.2, 0, 1),
    tail=knob(0.15, 0.02, 3, "exp"),
    echo=knob(0.3, 0, 1),
    room=knob(0.2, 0, 1),
):
    """Two saws through a ladder filter, which opens by `envelope` octaves at the start of a phrase only.

    `sub` adds a square an octave down. The vibrato, in semitones, comes in once a note has been held a while.
    """
    with restart(glider_moves.k(freq)):
        settled = linseg.k(0, 0.2, 0, 0.4, 1)
    pitch = freq * semitone(oscili.k(vibrato * port(settled, 0.02), 5.5))
    # The second saw is weaker, so that their beating never cancels the note.
    sig = vco2(0.2, pitch, nyquist=0.4) + vco2(0.1, pitch * cent(detune), phase=0.25, nyquist=0.4)
    with when(sub > 0):
        low = vco2(0.15 * sub, pitch / 2, 10, nyquist=0.4)
    sig += where(sub > 0, low, 0)
    corner = min((cutoff + 2 * pitch) * octave(envelope * transeg.k(1, 0.5, -4, 0)), 12000)
    # A ladder loses level as its resonance rises.
    sig = moogladder(sig, corner, resonance) * (1 + 2.5 * resonance)
    sig = 2.5 * amp * butterhp(sig, 20) * madsr(0.008, 0.2, 0.85, tail)
    send(bus("echo"), echo * sig)
    send(bus("room"), room * sig)
    return sig
