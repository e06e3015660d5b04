"""One expression beside its Csound. Theirs leaves its result in a1, or in k1 at control rate."""

import pytest

from tests.support.oracle import PARITY_DB, RATES, csound_render, difference_db
from tests.support.render import play, render

TABLES = """
sine = gen10(16384, 1)
rich = gen10(256, 1, 0.5, 0, 0.25)
odd = gen10(1000, 1, 0.3)
shape = gen03(513, -1, 1, 0, -3, 0.5, 4)
"""
SCORE = "f1 0 16384 10 1\nf2 0 256 10 1 .5 0 .25\nf3 0 1000 10 1 .3\nf4 0 513 3 -1 1 0 -3 .5 4\n"
SIGNALS = "kf line 200, .3, 3000\nkx line .2, .3, .9\nan rand .5\nas oscili 1, 311, 1\n"
NAMES = {
    "kf": "line.k(200, .3, 3000)",
    "kx": "line.k(.2, .3, .9)",
    "an": "rand(.5)",
    "as": "oscili(1, 311, sine)",
}

two_rates = pytest.mark.parametrize(("sr", "ksmps"), RATES[:2])


def each_case(cases):
    return pytest.mark.parametrize(("ours", "theirs"), cases, ids=[ours for ours, _ in cases])


def alike(name, arguments, rate="a"):
    """A case whose arguments read the same in both languages, but for the names of signals."""
    form = name + ".k" * (rate == "k")
    return f"{form}({arguments})", f"{rate}1 {name} {arguments.format(**{each: each for each in NAMES})}"


def at_both_rates(name, arguments):
    return [alike(name, arguments, rate) for rate in "ak"]


def whole_blocks(seconds, sr, ksmps):
    return round(seconds * sr / ksmps) * ksmps / sr


def orchestra(theirs):
    ending = "a1 upsamp k1\n" if theirs.splitlines()[-1].startswith("k1") else ""
    return f"instr 1\n{SIGNALS}{theirs}\n{ending}out a1\nendin"


def assert_same(audio, reference):
    level = difference_db(audio, reference)
    assert level < PARITY_DB, f"{level:.1f} dB"


def assert_agrees(ours, theirs, sr, ksmps, seconds=0.25, score=""):
    seconds = whole_blocks(seconds, sr, ksmps)
    reference = csound_render(orchestra(theirs), f"{SCORE}{score}\ni1 0 {seconds}", sr, ksmps)
    audio = play(ours.format(**NAMES), seconds, TABLES, sr=sr, ksmps=ksmps)
    assert_same(audio, reference[:, 0])


def assert_notes_agree(ours, theirs, notes, sr, ksmps, score=""):
    """Notes are (start, duration), within 0.4 s."""
    notes = [[whole_blocks(time, sr, ksmps) for time in note] for note in notes]
    events = "".join(f"i1 {start} {duration}\n" for start, duration in notes)
    reference = csound_render(orchestra(theirs), f"{SCORE}{score}\n{events}f0 .4", sr, ksmps)[:, 0]
    calls = "".join(f"it(at={start}, dur={duration})\n" for start, duration in notes)
    patch = f"{TABLES}@instr\ndef it(): return {ours.format(**NAMES)}\n{calls}"
    assert_same(render(patch, len(reference) / sr, sr=sr, ksmps=ksmps), reference)


def covers(*names):
    """Mark a test as the case beside Csound for these opcodes or GEN routines, where its parameters do not show it."""

    def mark(test):
        test.covers = names
        return test

    return mark
