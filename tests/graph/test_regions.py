"""Branches, loops and restarts."""

import numpy as np
import pytest

from livesynth import PatchError
from tests.support.oracle import PARITY_DB, csound_render, difference_db
from tests.support.render import render, sharpest_bend

BRANCH = """
@instr
def it(wet=0):
    with when(wet > 0):
        heavy = moogladder(moogladder(vco2(.3, 110), 900, .5), 1200, .2)
    return oscili(.1, 300) + where(wet > 0, heavy, 0)
"""


def test_an_idle_branch_is_skipped_and_stands_still(server):
    server.eval(BRANCH + "it(wet=1)")
    passes = [each for stage in server.instruments["it"].program.plan.passes.values() for each in stage]
    skipped = sum(len(each.nodes) for each in passes if each.guard)
    assert skipped > 0.8 * sum(len(each.nodes) for each in passes)
    steady = server.render(0.64 / 4.41)[:, 0] - render(BRANCH + "it()", 0.64 / 4.41)
    server.eval("panic()")
    server.render(0.64 / 4.41)
    server.eval("v = it()")
    parts = []
    for wet in (1, 0, 1):
        server.eval(f"v.set(wet={wet})")
        parts.append(server.render(0.32 / 4.41)[:, 0])
    heard = np.concatenate(parts) - render(BRANCH + "it()", 0.96 / 4.41)
    assert not heard[3200:6400].any()
    assert np.concatenate([heard[:3200], heard[6400:]]) == pytest.approx(steady, abs=1e-15)


PARTIALS = """
@instr
def it(freq=200, count=3):
    total = variable()
    for n in turns(count, budget=8):
        total.value += tone(oscili(.2 / (n + 1), freq * (n + 1)), 3000)
    return total.value{}
"""


def test_each_turn_has_its_own_state_and_each_voice_its_own_count():
    looped = render(PARTIALS.format("") + "for v in range(9): it(freq=100 + 20 * v, count=v)", 0.05)
    plain = """
@instr
def one(freq=1, amp=1): return tone(oscili(amp, freq), 3000)
for v in range(9):
    for n in range(v): one((100 + 20 * v) * (n + 1), .2 / (n + 1))"""
    assert looped == pytest.approx(render(plain, 0.05), abs=1e-12)


def test_the_state_of_a_loop_is_kept_through_an_edit(server):
    server.eval(PARTIALS.format("") + "it()")
    before = server.render(0.1)
    server.eval(PARTIALS.format(" * 1.0000001"))
    heard = np.concatenate([before, server.render(0.1)])[:, 0]
    assert heard == pytest.approx(render(PARTIALS.format("") + "it()", 0.2), abs=1e-6)


def test_nested_loops_keep_state_for_each_pair_of_turns():
    nested = """
@instr
def it(rows=3):
    total = variable()
    for row in turns(rows, budget=4):
        for column in turns(row + 1, budget=4):
            total.value += oscili(.1, 100 * (row + 1) + 7 * column)
    return total.value
it()"""
    plain = (
        "@instr\ndef it(): return sum(oscili(.1, 100 * (r + 1) + 7 * c) for r in range(3) for c in range(r + 1))\nit()"
    )
    assert render(nested, 0.05) == pytest.approx(render(plain, 0.05), abs=1e-12)


HALVING = """
@opcode
def halvings(number):
    rest, count = variable(number), variable()
    for _ in turns(budget=10):
        leave(rest.value < 1)
        rest.value /= 2
        count.value += 1
    return count.value
@instr
def it(n=1): return halvings{}(n) / 64
"""


@pytest.mark.parametrize("form", ["", ".k"])
def test_a_loop_ends_where_it_is_left_and_a_voice_past_its_budget_is_named(server, form):
    server.eval(HALVING.format(form) + "for n in (0, 1, 5, 1023): it(n)")
    assert (server.render(0.01) == (0 + 1 + 3 + 10) / 64).all()
    assert not server.said
    server.eval("it(1024)")
    assert (server.render(0.01) == 14 / 64).all()
    assert server.said == ["it went past the budget of a loop: that voice is silenced"]
    assert len(server.voices) == 4


def test_a_count_past_the_budget_ends_the_voice(server):
    server.eval(PARTIALS.format("") + "it(count=9)")
    assert not server.render(0.01).any()
    assert "budget" in server.said[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("for n in turns(x, budget=1 << 20): pass", "lower a budget"),
        ("for n in turns(x, budget=0): pass", "whole number"),
        ("for n in turns(3): rms(oscili(1, n))", "nothing runs at control rate"),
        ("for n in turns(3): oscili.k(1, 1)", "before the loop"),
        ("leave()", "belongs inside"),
        ("for n in turns('3'): pass", "finite number or a signal"),
        ("for n in turns(1e999): pass", "finite number or a signal"),
        ("v = variable()\n    for n in turns(3): v.value += 1; break\n    x = v.value", "use leave"),
        ("v = variable(); v += 1", "through its value"),
        ("x = variable()", r"its \.value"),
        ("for n in turns(3): x = x + n", "variable"),
        ("for n in turns(3): comb(x, 1, .1)", "inside a loop"),
        ("with restart(mpulse(1, 1)): pass", "control rate"),
    ],
)
def test_mistakes_are_named(server, body, message):
    with pytest.raises(PatchError, match=message):
        server.eval(f"@instr\ndef it(x=1):\n    {body}\n    return x")


def test_a_restart_is_csounds_reinit():
    ours = """
@instr
def it():
    pitch = line.k(200, 1, 900)
    with restart(metro.k(20)):
        sig = tone(oscili(expon(.5, .05, .01), at_start(pitch)), 2000)
    return sig
it()"""
    theirs = """
instr 1
  kpitch init 200
  kpitch line 200, 1, 900
  if metro(20) == 1 then
    reinit again
  endif
again:
  aenv expon .5, .05, .01
  asig oscili aenv, i(kpitch), -1
  asig tone asig, 2000
rireturn
  out asig
endin"""
    reference = csound_render(theirs, "i1 0 .5")[:, 0]
    assert difference_db(render(ours, len(reference) / 44100), reference) < PARITY_DB


def test_either_of_two_nested_triggers_restarts():
    code = """
@instr
def it():
    one, other = metro(3), metro(2.3)
    with restart(one):
        with restart(other):
            return line(0, 1, 1)
it()"""
    assert np.count_nonzero(np.diff(render(code, 0.5)) < 0) == 2


def test_wrapping_a_sounding_unit_in_a_branch_keeps_its_state(server):
    server.eval("@instr\ndef it(on=1):\n    return oscili(.5, 100)\nit()")
    before = server.render(0.103)
    server.eval("@instr\ndef it(on=1):\n    with when(on):\n        return oscili(.5, 100)")
    heard = np.concatenate([before, server.render(0.1)])[:, 0]
    assert sharpest_bend(heard) < 1.1 * sharpest_bend(before[:, 0])


@pytest.mark.parametrize(
    "unit",
    [
        "oscili(.1, 200, None, n / 3)",
        "phasor(100, (n + shift) / 7)",
        "expon(1, (n + 1) * shift, .1)",
        "linseg(0, .01 * (n + 1), 1, .02, n)",
        "madsr(.01 * (n + 1), .01, .5, .02)",
    ],
)
def test_an_argument_that_is_fixed_at_the_start_may_follow_the_turn(unit):
    head, notes = "@instr\ndef it(shift=.5):\n    total = variable()\n", "\nit(dur=.05).set(shift=2, at=.01)"
    body = f"    for n in {{}}(3): total.value += {unit}\n    return total.value"
    looped, plain = (render(head + body.format(word) + notes, 0.1) for word in ("turns", "range"))
    assert looped == pytest.approx(plain, abs=1e-12)


def test_turns_keep_their_state_when_the_budget_is_edited(server):
    server.eval(PARTIALS.format("") + "it()")
    before = server.render(0.1013)
    server.eval(PARTIALS.format("").replace("budget=8", "budget=20"))
    heard = np.concatenate([before, server.render(0.1)])[:, 0]
    assert heard[:8800] == pytest.approx(render(PARTIALS.format("") + "it()", 0.2)[:8800], abs=1e-9)


def test_wrapping_a_sounding_delay_in_a_branch_leaves_no_jump_in_its_line(server):
    server.eval("@instr\ndef it(on=1):\n    return delay(oscili(.1, 111), .2)\nit()")
    server.render(0.413)
    server.eval("@instr\ndef it(on=1):\n    with when(on):\n        return delay(oscili(.1, 111), .2)")
    heard = server.render(0.5)[:, 0]
    assert np.abs(np.diff(heard)).max() < 0.002
    assert heard[-500:].max() > 0.099
