"""Runs expressions here and in Strudel, and says where they differ."""

import json
import math
import subprocess
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import livesynth
from livesynth.pitch import midi_number

STRUDEL = Path(__file__).parents[3] / ".strudel"
BARS = 4


def _comparable(start, end, values):
    """Strudel keeps a note's name where we give its number, and has keys of its own that begin with _."""
    values = values | {"note": midi_number(values["note"], 3)} if "note" in values else values
    rounded = {key: each if isinstance(each, str) else round(each + 1e-9, 6) for key, each in values.items()}
    return Fraction(start), Fraction(end), frozenset(each for each in rounded.items() if each[0][0] != "_")


def theirs(expressions, bars):
    """For each expression its events, or None if Strudel refuses it."""
    with tempfile.TemporaryDirectory() as folder:
        questions, answers = Path(folder, "questions"), Path(folder, "answers")
        questions.write_text(json.dumps([[each.replace("lambda p:", "p =>"), bars] for each in expressions]))
        script = Path(__file__).with_name("ask.mjs").read_bytes()
        subprocess.run(["node", "--input-type=module", "-", questions, answers], input=script, cwd=STRUDEL, check=True)
        return [each and [_comparable(*event) for event in each] for each in json.loads(answers.read_text())]


def ours(expression, bars):
    try:
        return [_comparable(*each) for each in eval(expression, vars(livesynth).copy()).events(0, bars)]
    except livesynth.PatchError:
        return None


def differing(expressions):
    """How many expressions Strudel plays, and those of them that give other events here or are refused."""
    played = [pair for pair in zip(expressions, theirs(expressions, BARS), strict=True) if pair[1] is not None]
    wrong = []
    for expression, expected in played:
        if (found := ours(expression, BARS)) is None or Counter(found) != Counter(expected):
            wrong.append(expression)
    return len(played), wrong


def deviations(expressions, bars):
    """For each, how far apart the counts of an event at its place in the bar are at most, in standard deviations."""
    worst = {}
    for expression, expected in zip(expressions, theirs(expressions, bars), strict=True):
        here, there = (
            Counter((start % 1, end - start, values) for start, end, values in events)
            for events in (ours(expression, bars), expected)
        )
        worst[expression] = max(_apart(here[each], there[each], bars) for each in here | there)
    return worst


def _apart(one, other, trials):
    share = (one + other) / 2 / trials
    return abs(one - other) / math.sqrt(max(2 * trials * share * (1 - share), 1))
