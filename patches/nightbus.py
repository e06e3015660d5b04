"""A piece: swung deep house in F minor, with the whole band."""

for patch in ("drums", "acid", "epiano", "pad", "lead", "bells", "echo", "reverb"):
    load(patch)


@live_loop(times=1)
def nightbus():
    chords = "<[ab3,c4,eb4,g4] [f3,ab3,c4,eb4] [f3,ab3,c4,db4] [g3,bb3,c4,eb4]>"
    roots = "<0 -4 5 -5>"
    bass = transpose(roots, "f2@2 ~ f2 ~ ~ f3 f2 ~ ~ f2 ~ c3 ~ f2 f3")
    tune = "<[~ 4 6 7@2 6 4 3] [4@3 2@3 ~ 0] [~ 2 3 4@2 3 2 0] [1@3 -1 1@3 ~]>"
    tempo(122)
    meter(4)
    swing(0.18)
    echo.set(time=45 / 122, feedback=0.55)
    reverb.set(size=0.84)
    openhat.set(choke=0)

    play("keys", epiano, "x@3 0.7@3 ~@4 0.85@4 0.6 ~", note=chords, amp=0.15, legato=0.8, echo=0.25)
    play("air", strings, note=chords, amp=0.07, cutoff=sweep(700, 3200, bars=8, curve="exp"))
    play("hats", hat, "[0.5 0.3 x 0.4]*4")
    play("rim", rim, "0.6(5,16,3)", echo=0.3)
    yield 8
    play("kick", kick, "x*4")
    play("bass", acid, note=bass, cutoff=220, resonance=0.55, accent="1 0 0.5 0", legato=0.8)
    yield 8

    play("clap", clap, "~ x ~ [x@3 0.4?]")
    play("open", openhat, "[~ 0.8]*4", dur=0.22)
    play("bass", acid, note=bass, cutoff=sweep(200, 800, bars=8, curve="exp"), accent="1 0 0.5 0", legato=0.8)
    yield 16
    play("tune", lead, degree=tune, root="f4", scale="minor", legato=0.85, slide="0 -1 0 0")
    yield 16

    # The floor drops away, and a roll brings it back.
    stop("kick", "bass", "clap", "open", "tune")
    play("air", strings, note=chords, amp=0.11, cutoff=3000)
    play("chimes", bells, degree=every(2, rev, "0 ~ 2 4 ~ 3 7 ~"), root="f5", scale="minor", amp=0.13, bright=1.2)
    yield 12
    for stroke in range(14):
        snare(amp=0.04 + 0.01 * stroke, tune=170 + 5 * stroke, dur=0.15)
        yield 0.25
    yield 0.5

    openhat(dur=2, room=0.6, amp=0.12)
    play("kick", kick, "x x x [x@3 <~ 0.6>]")
    play("clap", clap, "~ x ~ x")
    play("bass", acid, note=bass, cutoff=sweep(400, 1100, bars=4, curve="exp"), accent="1 0 0.5 0", legato=0.8)
    play("air", strings, note=transpose(12, chords), amp=0.06, cutoff=3000)
    play("tune", lead, degree=tune, root="f4", scale="minor", legato=0.85, bright=1)
    yield 4
    play("open", openhat, "[~ 0.8]*4", dur=0.22)
    yield 28

    stop("kick", "clap", "hats", "open", "rim", "bass", "keys", "air", "chimes", "tune")
    kick(dur=1)
    bells(note="c6", dur=4, amp=0.12)
    for finger, name in enumerate(("f2", "ab3", "c4", "eb4", "g4")):
        epiano(note=name, at=0.03 * finger, dur=3, amp=0.15)
    yield 6
    stop()
