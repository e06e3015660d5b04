"""clip: power chords, driven into a tanh curve that cleans up as the strings die away."""

string = gen10(4096, 1, 0.4, 0.2, 0.1)


@instr
def fuzz(freq=82, amp=0.3, drive=knob(8, 1, 30, "exp"), cutoff=knob(2800, 200, 12000, "exp")):
    strings = sum(poscil(1, freq * ratio, string) for ratio in (1, 1.498, 2.003))
    sig = clip(strings * (drive / 3 * expon.k(1, 1.5, 0.05)), 2, 1)
    return amp * atone(tone(tone(sig, cutoff), cutoff), 30) * madsr(0.003, 0.1, 0.9, 0.1)


for start, length, name in [(0, 0.6, "e2"), (0.75, 0.6, "g2"), (1.5, 0.9, "a2"), (2.5, 0.4, "d2"), (3, 2, "e2")]:
    fuzz(note=name, at=start, dur=length)
