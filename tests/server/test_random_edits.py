"""After any run of edits, a new note sounds as it does in a fresh server with the last source."""

import random

import numpy as np
import pytest

from livesynth import Server

CHOICES = {
    "send": ["a", "b"],
    "listen": ["a", "b"],
    "other": ["a", "b", "master"],
    "table": ["one", "two"],
    "two": ["gen10(64, 1)", "gen10(64, 1, 1)", "gen10(128, 1)"],
    "default": ["0.1", "0.2", "knob(0.1, 0, 1)"],
    "controls": ["amp={default}, freq=200", "freq=200, amp={default}", "amp={default}, freq=200, spare=3"],
    "sides": ["sig, 0", "0, sig", "sig"],
    "cap": ["", "(voices=1)"],
    "read": ["gkA", "gkB"],
    "written": ["gkA", "gkB"],
}
PARTS = [
    "one = gen10(64, 1); two = {two}",
    "@instr{cap}\ndef it({controls}):\n    sig = oscili(amp, freq, {table})\n"
    "    send(bus('{send}'), sig)\n    return {sides}",
    "@effect(bus('{listen}'))\ndef first(left, right): return tanh(3 * left), right",
    "@effect(bus('{other}'))\ndef second(left, right): return left * left, 2 * right",
    'csound("""\ngkA init 0\ngkB init 0\ninstr 1\n{written} = 0.3\nendin\n'
    'instr 2\nout oscili({read}, 330)\nendin\n""")',
]


def parts_of(choices):
    return [each.format(**choices).format(**choices) for each in PARTS]


def new_notes(server):
    server.eval("it(dur=0.03); it(dur=0.03, freq=310, at=0.01); instr1(dur=0.05); instr2(dur=0.05)")
    return server.render(0.06)


@pytest.mark.parametrize("seed", range(12))
def test_no_edit_is_lost(seed):
    dice = random.Random(seed)
    choices = {name: dice.choice(options) for name, options in CHOICES.items()}
    with Server.offline(sr=8000, raw=True) as edited, Server.offline(sr=8000, raw=True) as fresh:
        edited.eval("\n".join(parts_of(choices)))
        for _ in range(10):
            before, name = parts_of(choices), dice.choice(list(CHOICES))
            choices[name] = dice.choice(CHOICES[name])
            edited.eval("\n".join(each for each in parts_of(choices) if each not in before or dice.random() < 0.2))
            if dice.random() < 0.3:
                edited.eval("it(dur=0.01)")
            edited.render(dice.choice([0, 0.004, 0.064]))
        edited.render(0.128)
        fresh.eval("\n".join(parts_of(choices)))
        expected = new_notes(fresh)
        assert expected.any() and np.abs(new_notes(edited) - expected).max() < 1e-12
