"""tone: a bass line whose low-pass filter closes on each note."""

bass_saw = gen10(4096, *(1 / harmonic for harmonic in range(1, 61)))


@instr(voices=1)
def bass(freq=55, amp=0.5, cutoff=knob(180, 20, 8000, "exp"), sweep=knob(2500, 0, 8000)):
    hp = cutoff + sweep * expon.k(1, 0.25, 0.01)
    return tone(tone(oscili(amp, freq, bass_saw), hp), hp) * madsr(0.003, 0.15, 0.6, 0.05)


for step, name in enumerate(["a1", "a1", "a2", "a1", "c2", "a1", "g2", "e2"] * 3):
    bass(note=name, at=step * 0.22, dur=0.16, sweep=600 + 200 * step)
