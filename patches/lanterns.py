"""A piece: harp, choir and stray bells in D lydian, which gather pace and come to rest."""

for patch in ("pluck", "bells", "sampler", "pad", "echo", "reverb"):
    load(patch)


def lantern_sparks():
    """A few falling bells, and a wait."""
    notes = (93, 90, 88, 85, 83, 81, 78, 76)
    top = rng.randrange(5)
    yield rng.choice((0.5, 1, 1.5))
    for note in notes[top : top + rng.randint(1, 4)]:
        bells(note=note, amp=rng.uniform(0.1, 0.18), bright=rng.uniform(0.6, 1.8), dur=4)
        yield rng.choice((0.5, 0.5, 1))
    yield 1


@live_loop(times=1)
def lanterns():
    key = {"root": "d3", "scale": "lydian"}
    roots, ripple = "<0 1 -2 -3>", "0 4 7 9 11 9 7 4"
    hands = {"pan": sweep(0.25, 0.75, bars=1), "bright": sweep(0.25, 0.7, bars=6), "dur": 3, "amp": 0.26}
    tempo(76)
    meter(4)
    swing(0)
    echo.set(time=0.5, feedback=0.5)
    reverb.set(size=0.88)

    play("harp", harp, degree=transpose(roots, ripple), **key, **hands)
    yield 8
    play("ground", strings, degree=transpose(roots, "[-7,0]"), cutoff=600, amp=0.16, **key)
    live_loop(lantern_sparks)
    yield 8

    tempo(96, glide=10)
    play("choir", sampler, degree=transpose(roots, "[4,7,9]"), attack=1, tail=1.2, amp=0.13, room=0.6, **key)
    play("harp", harp, degree=transpose(roots, every(2, rev, ripple)), **key, **hands)
    yield 16
    play("harp", harp, "[x 0.6 0.75 0.6]*4", degree=transpose(roots, fast(2, ripple)), **key, **hands)
    play("ground", strings, degree=transpose(roots, "[-7,0,11]"), cutoff=sweep(900, 2600), amp=0.15, **key)
    yield 16

    stop("choir", "lantern_sparks")
    tempo(58, glide=6)
    play("harp", harp, degree=transpose(roots, ripple), **key, **hands)
    play("ground", strings, degree=transpose(roots, "[-7,0]"), cutoff=600, amp=0.14, **key)
    yield 8

    stop("harp", "ground")
    for finger, name in enumerate(("d2", "a2", "f#3", "c#4", "e4", "a4")):
        harp(note=name, at=0.09 * finger, dur=6, bright=0.35, pan=0.25 + 0.1 * finger)
    bells(note="a5", at=0.8, dur=5, bright=1, amp=0.14)
    yield 4
    stop()
