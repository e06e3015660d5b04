"""A user's names are their own: for controls, for instruments, and in a script."""

import pytest

import livesynth
from livesynth import Server
from livesynth.controllers.surface import Surface
from livesynth.instrument.instrument import Instrument
from livesynth.mixer import loans

ATTRIBUTES = [name for name in dir(Instrument) if not name.startswith("__")]
ATTRIBUTES += ["name", "definition", "build", "placement", "track", "values", "running", "self", "at", "glide"]


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_control_may_have_any_name(server, name):
    server.eval(f"@instr\ndef b({name}=1): return {name}\nvoice = b()")
    for code, expected in [(f"b.{name} = 2", 2), (f"voice.set({name}=3)", 3), (f"b({name}=4)", 7)]:
        server.eval(code)
        assert server.render(0.01)[-1, 0] == expected
    server.eval(f"bind('/fader', b.{name})")
    assert server.instruments["b"].values == {name: 2}
    assert str(server.extension(Surface).bound["/fader"]) == f"'b.{name}'"


def test_deleted_instruments_failed_ones_and_old_controls_give_their_channels_back(server, monkeypatch):
    monkeypatch.setattr(loans, "MAX_CHANNELS", 600)
    for turn in range(12):
        controls = ", ".join(f"c{turn}_{each}={turn}" for each in range(100))
        server.eval(f"@instr\ndef kept({controls}): return c{turn}_0")
        server.eval(f"@instr\ndef it{turn}({controls}): return c{turn}_0\nit{turn}.delete()")
        with pytest.raises(NameError):
            server.eval(f"@instr\ndef broken({controls}): return 0\nnonsense")
    server.eval("kept()")
    assert server.render(0.01)[-1, 0] == 11


def test_an_instrument_may_take_the_name_of_a_table_that_others_use(server):
    server.eval("saw = Table([2, 2]); gain = Table([1, 1])\ndef shape(): return table(0, saw)")
    server.eval("@instr\ndef pad(): return shape() * table(0, gain)\npad()")
    server.eval("@instr\ndef saw(): return 10 * table(0, saw)\nsaw()")
    assert server.render(0.1)[-1, 0] == 22
    server.eval("gain = Table([3, 3])")
    assert server.render(0.1)[-1, 0] == 26


def test_a_script_gets_the_names_of_what_it_loads_but_keeps_its_own():
    script = {"load": livesynth.load, "snare": "mine"}
    for _ in range(2):
        with Server.offline() as server:
            exec('drums = load("drums")', script)
            assert script["kick"] is script["drums"].kick is server.instruments["kick"]
            assert (script["snare"], script["drums"].snare) == ("mine", server.instruments["snare"])
            assert server.eval('load("drums")') is None


def test_hush_in_a_script_reaches_a_server_that_was_left_behind(server):
    server.eval("@instr\ndef dc(): return 1\ndc()")
    with Server.offline() as newer:
        newer.eval("hush()")
        assert server.render(0.1)[-1, 0] == 1
        livesynth.hush()
        assert server.render(0.1)[-1, 0] == 0
