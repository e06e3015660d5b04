"""An FM electric piano."""


@instr(voices=32)
def epiano(
    freq=262,
    amp=0.2,
    velocity=1,
    bright=knob(1.6, 0, 4),
    tine=knob(0.3, 0, 1),
    decay=knob(5, 0.5, 12, "exp"),
    tremolo=knob(0.3, 0, 1),
    echo=knob(0.1, 0, 1),
    room=knob(0.25, 0, 1),
):
    """It barks when it is struck hard, and high notes are purer and shorter, as on the real one."""
    ring = decay * (262 / freq) ** 0.4
    index = bright * velocity * min(1.2, (330 / freq) ** 0.6) * (0.3 + transeg(0.7, 0.3 * ring, -4, 0))
    # Modulating the phase keeps a ratio of 1 free of DC, which foscil does not.
    body = sin(2 * pi * phasor(freq) + oscili(index, freq))
    # The tine gives way before it gets shrill.
    overtone = tine * velocity * clamp((sr / 4 - 14 * freq) / 5000, 0, 1)
    ping = sin(2 * pi * phasor(freq) + oscili(overtone * transeg(1, 0.3, -5, 0), 14 * freq))
    sig = 0.44 * amp * velocity * (body + 0.5 * ping) * transeg(1, ring, -4, 0) * linenr(1, 0.002, 0.25, 0.002)
    sides = pan2(sig, 0.5 + oscili(0.5 * tremolo, 4.2))
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
