"""A ping-pong echo on bus("echo"), which each instrument feeds by its `echo` knob."""


@opcode
def echo_tapes(sig, samples, feedback, cutoff):
    """Two delays in a ring. Each pass is duller and thinner than the last, and none can overload."""
    first, second = DelayLine(2 * sr), DelayLine(2 * sr)
    ping, pong = first.tap(samples), second.tap(samples)
    first.write(tanh(atone(tone(sig + feedback * pong, cutoff), 150)))
    second.write(feedback * tone(ping, cutoff))
    return ping, pong


@effect(bus("echo"))
def echo(
    left,
    right,
    time=knob(0.02, 0.02, 2, "exp"),
    feedback=knob(0.55, 0, 0.95),
    cutoff=knob(4000, 300, 16000, "exp"),
    level=knob(0.8, 0, 1),
    room=knob(0.3, 0, 1),
    beats=knob(0.75, 0.125, 4, "exp"),
):
    """`time` is in seconds. Turned right down, it gives way to `beats`. A change bends the pitch, as on a tape."""
    time = where(time != 0.02, time, min(60 * beats / current_tempo(), 2))
    samples = sr * interp(port(time, 0.05, at_start(time)), mode=1)
    sides = [level * side for side in echo_tapes((left + right) / 2, samples, feedback, cutoff)]
    send(bus("room"), [room * side for side in sides])
    return sides
