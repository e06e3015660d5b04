"""pareq: two moving peaks make a chord of saws say "ah-ee", over a low shelf."""

choir_saw = gen10(4096, *(1 / harmonic for harmonic in range(1, 41)))


@instr
def choir(freq=110, amp=0.035, dur=5, lift=knob(18, 0, 24), rate=knob(0.3, 0.05, 5, "exp")):
    vowel = 0.5 + oscili.k(0.5, rate, phase=0.75)
    sig = oscili(amp, freq * (1 + oscili.k(0.004, 4 + freq / 200)), choir_saw)
    sig = pareq(sig, 750 - 450 * vowel, ampdb(lift), 5)
    sig = pareq(sig, 1150 + 1100 * vowel, ampdb(lift), 8)
    return linen(pareq(sig, 150, ampdb(3), 0.707, 1), 0.8, dur, 1.5)


for name in ("a2", "e3", "a3", "c#4"):
    choir(note=name)
