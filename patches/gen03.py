"""GEN03: a sine through a sum of Chebyshev polynomials, brighter the harder it is driven."""

# T1 + 0.5 T3 + 0.25 T5: at full swing, harmonics 1, 3 and 5 in just those strengths.
shape = gen03(1025, -1, 1, 0, 0.75, 0, -3, 0, 4)
level = gen04(513, shape, 1)


@instr
def reed(freq=440, amp=0.25, bright=knob(1, 0.1, 1)):
    swing = bright * linseg(0.3, 0.06, 1, 0.6, 0.8)
    wave = oscili(swing / 2, freq * (1 + oscili.k(linseg.k(0, 0.6, 0.006), 5.2)))
    return amp * tablei(wave, shape, 1, 0.5) * tablei(swing, level, 1) * madsr(0.03, 0.1, 0.8, 0.15)


start = 0
for name, length in [("d4", 0.4), ("f4", 0.4), ("a4", 0.8), ("g4", 0.4), ("e4", 0.4), ("c4", 0.4), ("d4", 1.6)]:
    reed(note=name, at=start, dur=0.9 * length)
    start += length
