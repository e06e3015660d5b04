"""What `livesynth` loads when it is given no file: a bell, a pad, drums, a bass, and a room for them all."""

sine = gen10(16384, 1)
saw = gen10(4096, *(1 / harmonic for harmonic in range(1, 25)))
room = bus("room")


@instr
def bell(freq=440, amp=0.2, index=knob(3, 0, 20), cutoff=knob(6000, 20, 20000, "exp")):
    """An FM bell that mellows as it rings."""
    ring = expon(1, 3, 0.05)
    # A high note has room for few sidebands below half the sample rate, and a greater index would alias.
    fitting = max(0, sr / 2 - abs(freq)) / max(1, 1.414 * abs(freq))
    sig = foscili(amp, freq, 1, 1.414, min(index, fitting * fitting / (fitting + 15)) * ring, sine)
    sig = tone(sig, cutoff) * ring * madsr(0.002, 0.2, 0.7, 0.8)
    send(room, 0.3 * sig)
    return sig


def clean_saw(amp, freq):
    """The wave of `saw`, less the harmonics that would alias. Clenshaw's recurrence sums them from one sine."""
    angle = 2 * pi * phasor(freq)
    twice_cos, total, before = 2 * cos(angle), 0, 0
    for harmonic in range(24, 0, -1):
        fits = limit((sr / 2 - harmonic * abs(freq)) / 1000, 0, 1)
        total, before = fits / harmonic - before + twice_cos * total, total
    return amp / 1.7887 * total * sin(angle)


@instr
def pad(freq=220, amp=0.12, cutoff=knob(900, 20, 20000, "exp"), detune=knob(0.004, 0, 0.02)):
    """Two detuned saws, one on each side."""
    level = amp * madsr(0.3, 0.5, 0.8, 1)
    sides = [tone(tone(clean_saw(level, freq * (1 + side * detune)), cutoff), cutoff) for side in (-1, 1)]
    send(room, [0.4 * sig for sig in sides])
    return sides


load("reverb")
load("drums")
load("acid")

grid_cells = set()


def grid():
    """A bar of eighths, with a row for each drum and one for the bass."""
    for column in range(1, 9):
        for row, instrument in enumerate((kick, snare, clap, hat, openhat, tom, rim), 1):
            if (row, column) in grid_cells:
                instrument()
        if (8, column) in grid_cells:
            acid(note="a1", dur=0.15)
        yield 0.5


def grid_touch(row, column, on):
    if on:
        grid_cells.add((row, column))
        live_loop(grid)
    else:
        grid_cells.discard((row, column))


def grid_touch_numbered(cell, on):
    grid_touch((cell - 1) // 8 + 1, (cell - 1) % 8 + 1, on)


# TouchOSC's stock Simple layout, in both its versions.
bind("/1/fader*", [pad.cutoff, pad.detune, bell.index, bell.cutoff, reverb.level])
bind("/1/toggle*", pad, note=["a2", "e3", "c4", "g4"])
bind("/2/push*", bell, note=[57 + 12 * (step // 5) + (0, 3, 5, 7, 10)[step % 5] for step in range(16)])
bind("/3/xy", (pad.cutoff, reverb.size))
bind("/3/xy/x", pad.cutoff)
bind("/3/xy/y", reverb.size)
bind("/4/multitoggle/*/*", grid_touch)
bind("/4/multitoggle/*", grid_touch_numbered)
