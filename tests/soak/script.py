"""What the performer types and saves: edits that work, and some that do not."""

import itertools

# Channels 3 and 4 are witnesses: a click on every sixteenth, and a steady sine. Channel 5 has only what
# mono instruments send to every channel, to be taken off them.
OPENING = """
import ctypes, gc, itertools, json, numpy, time
load("echo"); load("pluck"); load("epiano"); load("eq"); eq.set(gain=-9)

@instr
def click(dur=0.01):
    count = state()
    return 0, 0, where(count.update(count + 1) == 200, 0.05, 0), 0

@instr
def pilot():
    return 0, 0, 0, poscil(0.05, 440)

guest = click
pilot(); play("click", click, "x*16")
play("kick", kick, "x*4"); play("hats", hat, "[0.5 0.3 x 0.3?]*4"); play("clap", clap, "~ x ~ x")
play("chords", pad, note="<[a3,c4,e4] [g3,b3,e4]>")
engine, counted, histogram = kick.server.engine, 0, numpy.zeros(5001, int)

def account():
    global counted
    now = engine.core.callbacks
    times = engine.callback_times.take(range(counted, now), mode="wrap")
    numpy.add.at(histogram, numpy.minimum(times * 1e5, 5000).astype(int), 1)
    counted = now
    figures = {"voices": len(kick.server.voices), "engine": engine.core.voices}
    figures |= {"times": {int(n): int(histogram[n]) for n in histogram.nonzero()[0]}}
    figures["notes"] = engine.core.notes_started
    # Linux makes a thread's clock from its number.
    figures["thread"] = ~(time.pthread_getcpuclockid(kick.server.device._stream.port.record.thread) >> 3)
    lent = list(kick.server.mixer.lent.values())
    figures["delay_bytes"] = sum(each.blocks.nbytes for each in lent if hasattr(each, "blocks"))
    print("account", json.dumps(figures), "end of account")

"""
EFFECTS = 3

_SOURCES = ["vco2(level, freq)", "foscil(level, freq, 1, {n}, 2)", "oscili(level, freq * {x})", "buzz(level, freq, 9)"]
_TREATMENTS = [
    "tone(sig, cutoff * {x})",
    "moogladder(sig, cutoff, 0.{n})",
    "sig + 0.3 * delay(sig, {x})",
    "0.5 * comb(sig, 0.{n}, 0.0{n})",
    "0.3 * reverbsc(sig, sig, 0.{n}, cutoff)[0]",
    "clip(pareq(sig, cutoff, {x}, 1), 2, 0.1)",
]
_BROKEN = [
    "@instr\ndef pad(freq=220):\n    return tone(freq)\n",
    "def (:",
    'play("bass", acid, note="a1 [a2")',
    'play("tune", harp, note=(60 + 1 // (5 - n) for n in itertools.count()))',
    "@live_loop\ndef drip():\n    epiano(note=70)\n    yield 1\n    undefined()\n",
    "@instr\ndef wild(dur=1):\n    y = state(1.0)\n    return y.update(y * 2)\n\nwild()",
    'csound("instr 1\\na1 fof 1\\nendin")',
    "tempo(-1)",
]


def _fill(text, dice):
    return text.format(n=dice.randint(1, 9), x=round(dice.uniform(0.5, 2), 3))


def instrument(name, dice):
    lines = [f"sig = {_fill(each, dice)}" for each in (dice.choice(_SOURCES), *dice.sample(_TREATMENTS, 2))]
    head = f'@instr\ndef {name}(freq=220, amp=0.04, cutoff=knob(900, 100, 9000, "exp")):'
    return "\n    ".join(
        [head, "level = amp * madsr(0.02, 0.2, 0.7, 0.3)", *lines, "send(room, sig / 4)", "return sig\n"]
    )


def saved_file(dice):
    """For the watched file. One in five is broken. Each takes a sounding instrument away, and brings a new one."""
    pattern = f'play("wire", wire, degree="0 [2 4] {dice.randint(0, 9)}(3,8)", root="a3", scale="minor")'
    guest = f"guest{dice.randint(0, 9)}"
    lines = ['room = bus("room")', instrument("wire", dice), pattern, f"@instr\ndef {guest}(freq=110):"]
    lines += ["    return oscili(0.01, freq) * madsr(0.1, 0.1, 0.5, 3)", f"{guest}(); guest = {guest}"]
    return "\n".join([*lines, "nothing()" * (dice.random() < 0.2)])


def inputs(dice):
    """For the prompt, without end."""
    working = [
        'play("bass", acid, note=every({n}, rev, "a1 ~ a2 a1(3,8)"), cutoff=sweep(200, 900, {n}))',
        'play("tune", harp, degree=lambda: rng.randint(0, {n}), root="a4")',
        "@live_loop\ndef drip():\n    voice = epiano(note=6{n})\n    yield {x}\n    voice.release()\n    yield 0.5\n",
        "tempo(1{n}0, glide=4)",
        'mute("kick", "chords")',
        "unmute()",
        "sine.set(gen10(16384, 1, 0.0{n}))",
        "@effect(room)\ndef reverb(left, right):\n    return reverbsc(left * {x} / 4, right / 4, 0.8, {n}000)\n",
        'csound("instr 1\\nout tone(oscili(.02 * madsr:k(.01,.1,.5,.1), p4 * {x}), {n}00)\\nendin"); '
        'play("old", instr1, p4="220 330*{n}")',
        "ctypes.PyDLL(None).usleep(500_000)",
        "junk = len([[n] for n in range(200_000)]), gc.collect()",
    ]
    for count in itertools.count():
        if count % 3 == 0:
            yield instrument("pad", dice)
        else:
            yield dice.choice(_BROKEN) if dice.random() < 0.25 else _fill(dice.choice(working), dice)
