"""Random things that a performer types. Some fail, as they would on stage."""

NAMES = ("b", "c", "saw", "play2")
CONTROLS = ("cutoff", "lpf", "program")
PATTERNS = ("p", "q", "r")
MODULE = "BASE = 50\ndef up(n): return lambda beat: BASE + n + int(beat) % 3\ndef soft(x): return x / 2\n"
OPENING = """\
import itertools, pathlib
import numpy as np
import mylib
base = 100  # in Hz
_n = 60
notes = [60, 64]
wave = gen10(64, 1)
def shaped(x): return x / 2
def up(n): return lambda beat: n + int(beat) % 4
def counter():
    count = 0
    def step():
        nonlocal count
        count += 1
        return 60 + count % 5
    return step, lambda: 0.1 + count % 2 / 10
class Walk:
    stride = 2
    def __init__(self, at): self.at = at
    def next(self):
        self.at += self.stride
        return 50 + self.at % 12
"""


def _instrument(dice):
    name, control = dice.choice(NAMES), dice.choice(CONTROLS)
    source = dice.choice(
        [
            "oscili(amp, freq)",
            "oscili(amp, freq + base, wave)",
            "shaped(oscili(amp, freq * notes[0] / 60))",
            "mylib.soft(oscili(amp, freq))",
            "amp * diskin2(pathlib.Path('kit') / 'bd.wav')",
            "oscili(amp, freq, Table(curve))",
        ]
    )
    default = dice.choice(["900", "knob(700, 20, 9000)", "base"])
    return f"@instr\ndef {name}(freq=220, amp=0.1, {control}={default}):\n    return tone({source}, {control})"


def _pattern(dice):
    values = dice.choice(
        [
            'note="c4 e4 g4"',
            "note=notes",
            f"note=up({dice.randint(50, 70)})",
            "note=mylib.up(3)",
            "note=lambda: _n",
            "note=itertools.cycle(notes)",
            "note=walk.next",
            "note=Walk(3).next",
            "**dict(zip(('note', 'amp'), counter()))",
            'note=every(2, lambda p: transpose(base // 50, p), "c4 d4")',
            f'note="a3", {dice.choice(CONTROLS)}="300 ~ 2000"',
        ]
    )
    return f'play("{dice.choice(PATTERNS)}", {dice.choice(NAMES)}, {values})'


def _loop(dice):
    name, target = dice.choice(("drip", *NAMES)), dice.choice((*NAMES, 'kit["x"]'))
    return (
        f"@live_loop\ndef {name}():\n    {target}(note=_n + notes[-1] % 3, dur=0.1)\n    yield {dice.choice([1, 0.5])}"
    )


def statement(dice):
    name, other, pattern = dice.choice(NAMES), dice.choice(NAMES), dice.choice(PATTERNS)
    effect = dice.choice(["fx", "fy"])
    others = [
        f"{name}.set({dice.choice(CONTROLS)}={dice.randint(300, 4000)})",
        f"{name}.amp = {dice.choice([0.05, 0.1, 0.2])}",
        f"{name}.delete()",
        f"{name} = {dice.choice(['3', other])}",
        f"kit = {{'x': {name}, 'o': [{other}]}}",
        f"base = {dice.randint(50, 300)}",
        f"_n = {dice.randint(50, 70)}",
        f"notes = [{dice.randint(50, 70)}, 62]",
        f"notes[0] = {dice.randint(50, 70)}",
        f"wave = gen10(64, 1, {dice.random():.2f})",
        f"wave.set(gen10({dice.choice([64, 128])}, 1, 0, {dice.random():.2f}))",
        f"curve = np.sin(np.arange(512) / {dice.randint(20, 90)})",
        f"def shaped(x): return x / {dice.randint(2, 5)}",
        f"walk = Walk({dice.randint(0, 9)})",
        f"Walk.stride = {dice.randint(1, 5)}",
        f"mylib.BASE = {dice.randint(40, 60)}",
        f"tempo({dice.choice([120, 140, 180])})",
        f"swing({dice.choice([0, 0.2])})",
        f"{dice.choice(['stop', 'mute', 'unmute', 'solo', 'unsolo'])}({pattern!r})",
        f"for each in 'pq': play(each, {name}, note='e3 g3')",
        f"@effect(master)\ndef {effect}(left, right): return tanh({dice.randint(2, 4)} * left), right",
        f"{effect}.delete()",
        f"scene({dice.choice('xy')!r})",
        f"recall({dice.choice('xy')!r})",
        f"del {dice.choice(['up', name])}",
    ]
    return dice.choices([_instrument, _pattern, _loop, lambda _: dice.choice(others)], [3, 4, 1, 10])[0](dice)
