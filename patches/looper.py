"""A looper for the input and bus("loop"). Start it with looper(), then try looper.set(overdub=1) and (overdub=0)."""

looper_tapes = [buffer(f"looper_{side}", 20 * sr) for side in ("left", "right")]
# The loop's length and how much of it has been written, in samples. They outlast the voice, as the tapes do.
looper_marks = buffer("looper_marks", 2)


@opcode
def looper_fade(on):
    """A switch that takes 10 ms with no corner at either end, and reaches 0 and 1 exactly."""
    share = state()
    share.update(clamp(share + where(on, 100 / sr, -100 / sr), 0, 1))
    return share**3 * (10 + share * (6 * share - 15))


@instr(voices=1, glide=0)
def looper(
    record=knob(0, 0, 1),
    overdub=knob(0, 0, 1),
    clear=knob(0, 0, 1),
    feedback=knob(1, 0, 1),
    beats=knob(8, 1, 32),
    bpm=tempo(),
    level=knob(1, 0, 2),
    monitor=knob(0, 0, 1),
    echo=knob(0, 0, 1),
    room=knob(0.1, 0, 1),
):
    """`record` replaces the loop, `overdub` adds to `feedback` times it, and `clear` empties it. Each is on from 0.5.

    The first take starts the loop, and fixes its length at `beats` of `bpm`. The input is heard by `monitor`.
    """
    playing, kept = looper_fade(~released()), looper_fade(clear < 0.5)
    extend(0.02)
    replacing, adding = (playing * looper_fade(each >= 0.5) for each in (record, overdub))
    taking = kept * max(replacing, adding)

    # A clear waits until the loop has faded out.
    written = where((clear >= 0.5) & (kept == 0), 0, looper_marks.read(1))
    wanted = clamp(round(round(beats) * 60 * sr / max(bpm, 1)), 0.05 * sr, looper_tapes[0].size)
    length = where(written == 0, wanted, looper_marks.read(0))
    running = (written > 0) | (taking > 0)
    head = state()
    place = where(written == 0, 0, head)
    head.update(where(place + 1 < length, place + 1, 0))
    looper_marks.write(0, length)
    looper_marks.write(1, where(running, max(written, place + 1), 0))

    level, monitor = interp(level, mode=1), interp(monitor, mode=1)
    sides = []
    for tape, sent, heard in zip(looper_tapes, listen(bus("loop")), audio_in(), strict=True):
        heard = atone(heard, 10)
        old = where(place < written, tape.read(place), 0) * (1 - replacing)
        # The tape is a ring and every change to it is a fade, so it has no seam.
        tape.write(place, old * (1 - adding * (1 - feedback)) + taking * (sent + heard))
        sides.append(playing * (level * kept * old + sent + monitor * heard))
    send(bus("echo"), [echo * side for side in sides])
    send(bus("room"), [room * side for side in sides])
    return sides
