"""A synthesised kit: kick, snare, clap, hat, openhat, tom and rim. `dur` is how long each rings."""

# The top of six square waves that share no pitch, as in a drum machine's cymbal. It is played at 5 Hz.
cymbal_metal = gen09(
    32768,
    *(
        value
        for square in (41, 61, 74, 105, 108, 160)
        for partial in range(square, 2800, 2 * square)
        if partial > 1000
        for value in (partial, square, partial * partial % 360)
    ),
)


def drum_fade(seconds, steepness=5):
    """Nearly exponential, but it arrives at zero."""
    return transeg(1, seconds, -steepness, 0)


def drum_noise():
    return rand(1, 2, 1)


def drum_out(sig, pan, echo, room):
    sides = pan2(sqrt(2) * sig, pan)
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides


def drum_cymbal(cutoff, metal):
    sig = ntrpol(drum_noise(), oscili(2, 5, cymbal_metal), metal)
    return butterlp(butterhp(butterhp(sig, cutoff), cutoff), 14000)


def drum_pedal():
    """The closed hat sends a pulse here. Unlike a `turnoff`, that can spare an open hat on the same beat."""
    return buses("hi-hat pedal", 1)[0]


@opcode
def drum_choke(depth):
    """A gain that falls by `depth` within 10 ms, once the pedal comes down."""
    closed = state()
    closing = (closed > 0) | ((listen(drum_pedal()) > 0.001) & (line(0, 1, 1) > 0.015))
    return 1 - depth * closed.update(where(closing, min(closed + 100 / sr, 1), 0))


@instr(voices=2)
def kick(
    amp=0.2,
    dur=knob(0.4, 0.1, 1.5, "exp"),
    tune=knob(49, 35, 90, "exp"),
    punch=knob(0.5, 0, 1),
    drive=knob(1.5, 1, 6, "exp"),
    echo=knob(0, 0, 1),
    room=knob(0, 0, 1),
):
    """A sine that drops to its pitch: fast for the beater, then slowly for the skin."""
    pitch = tune * (1 + punch * (14 * drum_fade(0.012) + 4 * drum_fade(0.09)))
    sig = tanh(drive * oscili(drum_fade(dur, 4), pitch)) / tanh(drive)
    return drum_out(1.3 * amp * butterhp(sig, 18), 0.5, echo, room)


@instr(voices=4)
def snare(
    amp=0.2,
    dur=knob(0.25, 0.06, 0.8, "exp"),
    tune=knob(185, 120, 400, "exp"),
    snap=knob(0.6, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.15, 0, 1),
):
    """Two modes of a skin, and noise for the wires."""
    pitch = tune * (1 + 0.5 * drum_fade(0.03))
    skin = oscili(drum_fade(0.6 * dur), pitch) + oscili(0.5 * drum_fade(0.4 * dur), 1.78 * pitch)
    wires = butterlp(butterhp(drum_noise(), 1200), 8500) * drum_fade(dur)
    return drum_out(amp * tanh(1.6 * ntrpol(atone(skin, 60), 1.6 * wires, snap)), 0.5, echo, room)


@instr(voices=4)
def clap(
    amp=0.2,
    dur=knob(0.3, 0.1, 0.8, "exp"),
    tune=knob(1200, 600, 2500, "exp"),
    echo=knob(0, 0, 1),
    room=knob(0.25, 0, 1),
):
    """Three hands a little early, and then the rest."""
    time = line(0, 1, 1)
    hands = where(time < 0.033, exp(-250 * (time % 0.011)), exp(-7 * (time - 0.033) / dur))
    sig = butterhp(butterbp(drum_noise() * hands, tune, 1.1 * tune), 500)
    return drum_out(0.9 * amp * tanh(4.5 * sqrt(1200 / tune) * sig), 0.5, echo, room)


@instr(voices=2)
def hat(
    amp=0.2,
    dur=knob(0.08, 0.02, 0.3, "exp"),
    cutoff=knob(7000, 3000, 11000, "exp"),
    metal=knob(0.6, 0, 1),
    pan=knob(0.6, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.05, 0, 1),
):
    """A closed hi-hat. It chokes the open one."""
    send(drum_pedal(), where(line(0, 1, 1) < 0.002, 1, 0))
    return drum_out(1.25 * amp * drum_cymbal(cutoff, metal) * drum_fade(dur), pan, echo, room)


@instr(voices=1)
def openhat(
    amp=0.2,
    dur=knob(0.4, 0.1, 2, "exp"),
    cutoff=knob(6000, 3000, 11000, "exp"),
    metal=knob(0.6, 0, 1),
    pan=knob(0.6, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.1, 0, 1),
    choke=knob(1, 0, 1),
):
    """An open hi-hat. Each stroke chokes the last, and so does `hat` unless `choke` is 0."""
    sig = 0.85 * amp * drum_cymbal(cutoff, metal) * drum_fade(dur, 4)
    return drum_out(sig * drum_choke(choke), pan, echo, room)


@instr(voices=4)
def tom(
    freq=110,
    amp=0.2,
    dur=knob(0.45, 0.1, 1.5, "exp"),
    bend=knob(0.5, 0, 2),
    pan=knob(0.4, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.2, 0, 1),
):
    """The one drum that takes a note."""
    pitch = freq * (1 + bend * drum_fade(0.15))
    skin = oscili(drum_fade(dur), pitch) + oscili(0.3 * drum_fade(0.4 * dur), 1.59 * pitch)
    stick = butterbp(drum_noise(), 2000, 2500) * drum_fade(0.025)
    return drum_out(0.85 * amp * butterhp(skin + 0.5 * stick, 30), pan, echo, room)


@instr(voices=2)
def rim(
    amp=0.2,
    dur=knob(0.06, 0.02, 0.2, "exp"),
    tune=knob(470, 300, 900, "exp"),
    pan=knob(0.35, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.2, 0, 1),
):
    """A stick across the rim: two short modes, driven together."""
    wood = oscili(drum_fade(dur), tune) + oscili(drum_fade(0.6 * dur), 3.6 * tune)
    return drum_out(0.75 * amp * butterhp(tanh(1.3 * wood), 300), pan, echo, room)
