"""A piece: one acid line, whose filter and tempo climb until it falls off the top."""

for patch in ("drums", "acid", "echo", "reverb"):
    load(patch)


@live_loop(times=1)
def ladder():
    riff = "0 0 7 0 ~ 0 1 0 <6 4> ~ 0 7 0 <2 8> ~ -1"
    squelch = {
        "root": "a1",
        "scale": "phrygian",
        "accent": "1 0 0 1 0 0 1 0",
        "slide": "0 -5 0 0 0 0 3 0",
        "legato": 0.7,
    }
    tempo(126)
    meter(4)
    swing(0.06)
    echo.set(time=45 / 126, feedback=0.6)
    reverb.set(size=0.75)
    openhat.set(choke=0)

    # The pattern gives no cutoff, so its notes follow the knob.
    acid.set(cutoff=120)
    play("riff", acid, degree=riff, resonance=0.85, **squelch)
    play("kick", kick, "x*4", drive=2.2)
    yield 8
    acid.set(cutoff=700, glide=18)
    play("hats", hat, "[0.6 0.35 x 0.35]*4", dur=sweep(0.04, 0.12, bars=2))
    yield 8
    play("clap", clap, "~ x ~ <x [x 0.6]>")
    play("rim", rim, "0.7(<5 7>,16,2)", echo=0.4, pan=sweep(0.2, 0.8, shape="random"))
    yield 16
    play("riff", acid, degree=every(4, rev, riff), resonance=0.9, drive=2.5, echo=0.2, **squelch)
    play("open", openhat, "[~ x]*4", dur=0.2)
    play("toms", tom, note="~ [~ a2] ~ <[e3 ~ c3 a2] [~ e2]>", amp=0.14, dur=0.25)
    yield 16

    stop("kick", "open", "toms", "clap")
    tempo(140, glide=7)
    echo.set(time=45 / 140, glide=7)
    acid.set(cutoff=1800, glide=7)
    play("riff", acid, degree=transpose("<0 7>", riff), resonance=0.92, drive=2.5, echo=0.4, amp=0.16, **squelch)
    for strokes, level in ((4, 0.35), (8, 0.45), (16, 0.55), (32, 0.6)):
        play("roll", snare, fast(strokes, level), tune=170 + 3 * strokes, dur=0.14)
        yield 4

    stop("roll")
    play("kick", kick, every(4, lambda bar: "x x x [x 0.7]", "x*4"), drive=3)
    play("clap", clap, "~ x ~ x")
    play("open", openhat, "[~ x]*4", dur=0.2)
    play("riff", acid, degree=every(2, rev, riff), resonance=0.9, drive=3, echo=0.25, **squelch)
    acid.set(cutoff=900, glide=1)
    yield 24
    stop("open", "clap", "rim")
    tempo(70, glide=4)
    acid.set(cutoff=100, glide=4)
    yield 8

    stop("kick", "hats", "riff")
    kick(dur=1.2, room=0.4)
    acid(note="a1", slide=12, dur=0.8, cutoff=300, decay=1, echo=0.5)
    yield 1
    acid.set(cutoff=400)
    stop()
