"""A piece for the bundled kit alone: a broken beat in D minor, with a bridge in seven."""


@effect(bus("grit"))
def grit(left, right, drive=knob(2.5, 1, 10)):
    return tanh(drive * left) / 2.8, tanh(drive * right) / 2.8


changes, roots = chord("<Dm9 Bbmaj7 Gm7 A7sus4>"), "<0 -4 5 -5>"
beat = stack(
    sound("bd ~ [~ bd] ~ [~ bd] bd ~ ~").bus("grit"),
    sound("~ sd ~ [sd@3 sd?]").gain(0.7).room(0.15).last_of(4, lambda p: p.ply("1 1 1 3")),
    sound("hh!14 oh@2").gain("[0.7 0.35 0.5 0.35]*4").pan(sweep(0.35, 0.65, 2)),
)
clave = sound("rim(5,16,2)").jux(rev).speed("<1 1.2>").gain(0.4).delay(0.3)
pads = changes.sound("sawtooth").adsr("0.4:0.3:0.7:0.8").gain(0.3).room(0.5)
bassline = note("d2 ~ ~ d2 ~ [~ d3] a1 c2").add(roots).sound("square").legato(0.8).lpq(6)
steps = changes.arp("updown").add(12).sound("triangle").decay(0.25).gain(0.5).delay(0.35).jux(rev)
melody = seq("<[4 ~ 3 2@2 0 ~ 2] [2@3 0 ~ -2 0 ~]>").scale("D5:minor").sound("square").lpf(2200).gain(0.6).room(0.3)
cymbals = sound("<cr ~ ~ ~>, rd*4").gain(0.45).room(0.2)
bridge = stack(
    sound("bd ~ cp ~ bd [ht mt] lt").gain(0.65).room(0.2),
    sound("hh*7").crush(5).gain(0.5),
    note("d2@2 d2@2 d3 c3 a2").add(roots).sound("sawtooth").legato(0.7).lpf(600).shape(0.4).gain(0.55),
    changes.arp("0 1 2 3 2 1 3").add(12).sound("sine").every(2, rev).decay(0.3).gain(0.8).delay(0.4),
)

# This compiles all the sounds now, so that the loop need not while it plays.
play("warm-up", stack(beat, clave, pads, bassline, steps, melody, cymbals, bridge))
stop("warm-up")


@live_loop(times=1)
def crossing():
    tempo(112)
    meter(4)
    swing(0.12)
    play("pads", pads.lpf(sweep(500, 2200, bars=8, curve="exp")))
    play("clave", clave)
    play("steps", steps)
    yield 8
    play("drums", beat)
    play("bass", bassline.lpf(350))
    yield 16
    play("bass", bassline.lpf(sweep(300, 1400, bars=4, curve="exp")))
    play("tune", melody.off(0.1875, lambda p: p.add(12).gain(0.2)))
    play("ride", "rd*4", gain="0.5 0.35")
    yield 16

    # Four bars of 7/8. The pads' bar shrinks to fit.
    meter(7, 8)
    swing(0)
    stop("tune", "ride", "clave", "bass", "steps")
    play("drums", bridge)
    yield 14

    meter(4)
    swing(0.12)
    play("drums", stack(beat, cymbals, sound("[~ cp]*2").gain(0.4)))
    play("bass", bassline.lpf(900))
    play("clave", clave)
    play("steps", steps)
    play("tune", melody.superimpose(lambda p: p.sub(12).sound("sawtooth")))
    yield 24

    stop("drums", "bass", "clave", "steps", "tune")
    play("pads", stack(chord("Dm9").sound("sawtooth").lpf(1200).release(2).gain(0.35), sound("[bd,cr]").gain(0.7)))
    yield 4
    stop()
