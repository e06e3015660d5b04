"""Listening to buses, and buses that each voice picks."""

import numpy as np
import pytest

from livesynth import PatchError
from tests.support.render import render

ROW = """
row = buses("row", 12, {channels})
@instr
def colour(n=0, cutoff=500):
    heard = listen(row[n])
    return tone(heard[1] if {channels} > 1 else heard, cutoff)
@instr
def source(n=0, freq=100):
    send(row[n], vco2(.05, freq))
"""


@pytest.mark.parametrize("channels", [1, 2, 5])
def test_each_voice_of_an_effect_hears_its_own_bus_in_the_same_block(channels):
    notes = "for n in range(11): colour(n, 300 + 200 * n); source(n, 100 + 13 * n)"
    direct = "@instr\ndef it(n=0): return tone(vco2(.05, 100 + 13 * n), 300 + 200 * n)\nfor n in range(11): it(n)"
    assert render(ROW.format(channels=channels) + notes, 0.05) == pytest.approx(render(direct, 0.05), abs=1e-12)


def test_feeders_run_first_then_inserts_as_defined_then_hearers(server):
    server.eval("""
row = buses("row", 4)
@instr
def out(): return listen(row[2])
@instr
def double(): send(row[1], listen(row[0]) * 2)
@instr
def raised(): send(row[2], listen(row[1]) + .125)
@instr
def feed(): send(row[0], .25)
out(); double(); raised(); feed()""")
    assert (server.render(0.01) == 0.625).all()


def test_a_voice_moves_to_another_bus_and_is_ended_for_one_that_is_not_there(server):
    server.eval(ROW.format(channels=1) + "colour(3); v = source(2)")
    assert not server.render(0.01).any()
    server.eval("v.set(n=3)")
    assert server.render(0.01).any()
    server.eval("v.set(n=12)")
    server.render(0.01)
    assert server.said == ["source asked for a bus that its row does not have: that voice is silenced"]


def test_voices_fade_on_their_buses_as_they_do_on_the_master():
    def sound(body, hearer):
        code = f"row = buses('r', 3)\n@instr\ndef it(n=0): {body}\n@instr\ndef ear(n=0): return listen(row[n])\n"
        return render(code + f"for n in range(3): it(n, at=n * .0013, dur=.02); {hearer}", 0.05, raw=False)

    assert sound("send(row[n], oscili(.1, 300))", "ear(n)")[200:] == pytest.approx(
        sound("return oscili(.1, 300)", "0")[200:], abs=1e-9
    )


@pytest.mark.parametrize("effect", ["", "@effect(drums)\ndef crush(left, right): return left * 0, right * 0\n"])
def test_a_bus_is_heard_before_its_effects_whatever_those_are(server, effect):
    server.eval(f"""
drums = bus("drums")
@instr
def ear(): return listen(drums)[::-1]
{effect}
@instr
def hit(): send(drums, (.25, .5))
ear(); hit()""")
    assert (server.render(0.1)[-100:] == [0.5, 0.25]).all()


def test_an_effect_on_the_master_can_be_keyed_by_another_bus(server):
    server.eval("""
@effect(master)
def duck(left, right): return [each * (1 - listen(bus("key"))[0]) for each in (left, right)]
@instr
def pad(): return .5
@instr
def key(): send(bus("key"), .75)
pad(); key()""")
    assert np.allclose(server.render(0.1)[-100:], 0.125)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("@instr\ndef it(): send(bus('a'), listen(bus('a')))", "in a loop: .*the bus a"),
        ("@instr\ndef it(): return listen('a')", "listen takes a bus"),
        ("@instr\ndef it(): return listen(buses('r', 2))", r"\[n\]"),
        ("@instr\ndef it(): send(buses('r', 2)[2], 1)", "0 to 1, and no 2"),
        ("@instr\ndef it(): send(buses('r', 2)[0], (1, 1))", "at most 1 channel"),
        ("buses('r', 0)", "count is a whole number"),
    ],
)
def test_mistakes_are_named(server, code, message):
    with pytest.raises(PatchError, match=message):
        server.eval(code)


def test_the_mix_can_be_recorded_into_a_buffer(server):
    server.eval("@instr\ndef taper(): buffer('b', 1).write(0, listen(master)[0])\n@instr\ndef it(): return .25")
    server.eval("taper(); it()")
    server.render(32 / 44100)
    assert server.eval("buffer('b', 1)").data[0] == 0.25


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("buffer('w', 4).write(0, 1)", "buffer('w', 8).read(0)"),
        ("send(buses('w', 4)[0], 1)", "listen(buses('w', 8)[0])"),
    ],
)
def test_one_name_with_two_sizes_is_pointed_out(server, first, second):
    server.eval(f"@instr\ndef one(): {first}")
    server.eval(f"@instr\ndef other(): return {second}")
    assert [each.partition(" <")[0] for each in server.said] == ["one still uses"]
