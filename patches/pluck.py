"""A plucked string. It is called `harp`, as `pluck` is an opcode."""


@opcode
def harp_string(push, freq, seconds, damping):
    """Karplus and Strong's loop, with an all-pass for the last fraction of a sample so that it is in tune."""
    loop, before, into, out = DelayLine(sr / 20), state(), state(), state()
    period = sr / clamp(freq, 20, sr / 8) - damping
    whole = floor(period - 0.5)
    tuning = (1 - (period - whole)) / (1 + (period - whole))
    back = loop.read(whole)
    damped = 0.001 ** (1 / (freq * seconds)) * ntrpol(back, before, damping)
    tuned = tuning * (damped - out) + into
    before.update(back)
    into.update(damped)
    out.update(tuned)
    loop.write(push + tuned)
    return push + tuned


@instr(voices=32)
def harp(
    freq=262,
    amp=0.2,
    dur=knob(2, 0.1, 8, "exp"),
    bright=knob(0.5, 0, 1),
    position=knob(0.22, 0.1, 0.5),
    pan=knob(0.5, 0, 1),
    echo=knob(0.15, 0, 1),
    room=knob(0.3, 0, 1),
):
    """It rings for `dur`. A `position` near the bridge is thin, and the middle of the string hollow."""
    cycles = line(0, 1, freq)
    finger = where(cycles < position, position - 1, position) / sqrt(position * (1 - position))
    push = butterlp(where(cycles < 1, finger + rand(0.4, 2), 0), min((freq + 200) * 1.5 * 10**bright, 12000))
    sig = harp_string(push, freq, 1.3 * dur, min(0.5, 0.5 * (500 / freq) ** 2))
    sides = pan2(0.48 * amp * butterhp(sig, 0.3 * freq) * linseg(1, 0.7 * dur, 1, 0.3 * dur, 0), pan)
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
