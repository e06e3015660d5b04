"""foscil: an FM electric piano, with a bright tine that fades before the body does."""

sine = gen10(16384, 1)


@instr
def keys(freq=440, amp=0.12, index=knob(1.6, 0, 8), tine=knob(0.15, 0, 1)):
    body = foscil(amp * expon(1, 3, 0.05), freq, 1, 1.001, index * expon.k(1, 2, 0.2), sine)
    ping = foscil(amp * tine * expon(1, 0.4, 0.01), freq, 1, 14, 0.8, sine)
    return pan2(atone(body + ping, 20) * madsr(0.002, 0.01, 1, 0.3), 0.5 + oscili.k(0.25, 3.5))


for bar, chord in enumerate(["d3 f3 a3 c4 e4", "g2 f3 b3 e4 a4", "c3 e3 b3 d4 g4"]):
    for finger, name in enumerate(chord.split()):
        keys(note=name, at=1.8 * bar + 0.04 * finger, dur=1.6)
