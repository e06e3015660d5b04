"""Moving, rewiring, stopping and driving nodes while they sound."""

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg

from livesynth import LivesynthError
from livesynth.controllers.surface import Surface
from livesynth.osc.listener import Listener
from tests.nodes.sounds import CHAIN, METER, blocks, peak, rendered, steepest


def program(server):
    return server.patchbay.rack.effect.program


def test_numbers_move_without_a_compile(stage):
    stage.eval(CHAIN + "bind('/1/fader1', low.hp)")
    first, surface, low = program(stage), stage.extension(Surface), stage.eval("low")
    stage.eval("low.hp = 500\nlow.hp += 100")
    assert low.hp == 600
    surface.addresses.apply("/low/hp", (700,))
    assert low.hp == 700
    surface.addresses.apply("/drone/set", ("hp", 900.0, "glide", 0.01))
    assert low.hp == 900
    stage.eval("learn(osc.index)")
    surface.learn_from("/knob", (0.3,))
    surface.apply("/knob", (0.3,))
    surface.apply("/1/fader1", (2 / 3,))
    assert surface.shown_at("/1/fader1") == pytest.approx((2 / 3,))
    heard = stage.render(0.3)
    assert program(stage) is first
    np.testing.assert_allclose(heard[8000:], rendered(CHAIN.replace("800", "2000"), 0.3)[8000:], atol=1e-6)


def test_the_network_gives_only_numbers(stage):
    stage.eval(CHAIN)
    for address, arguments in (("/low/set", ("hp", "x")), ("/low/set", ("sig", 0.0)), ("/low/sig", (0.0,))):
        with pytest.raises(LivesynthError):
            stage.extension(Surface).addresses.apply(address, arguments)
    assert stage.eval("low.sig is osc")


@pytest.mark.parametrize("together", [True, False])
def test_a_glide_is_a_straight_line(server, together):
    lines = ["level = upsamp(oscili.k(0, 1)) + 0.1", "play('a', level)", "level.set(b=0.5, glide=0.2, at=0.1)"]
    for each in ["\n".join(lines)] if together else lines:
        server.eval(each)
    assert server.render(0.4)[[4000, 8820, 14000], 0] == pytest.approx([0.1, 0.3, 0.5], abs=0.005)


def test_a_pattern_moves_an_argument(server):
    server.eval("level = oscili(0, 1) + 0\nplay('a', level)\nplay('steps', level, b='0.1 0.2 0.3 0.4')")
    first = program(server)
    assert server.render(2)[11025::22050, 0] == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert program(server) is first


def test_rewiring_keeps_state_and_has_no_click(stage):
    stage.eval(CHAIN)
    before = blocks(stage, 333)
    stage.eval("low.sig = pareq(clip(osc, 2, 0.1), 900, 2, 1)")
    after = blocks(stage, 400)
    always = rendered(CHAIN + "low.sig = pareq(clip(osc, 2, 0.1), 900, 2, 1)", 733 * 32 / 44100)[:, 0]
    np.testing.assert_allclose(after[4000:], always[-len(after) + 4000 :], atol=1e-9)
    assert steepest(np.r_[before, after]) <= 1.05 * max(steepest(before), steepest(always))
    assert "kept foscil, tone" in stage.edits[-1]


def test_tables_and_opcodes_follow_their_names(server):
    own = "@opcode\ndef half(sig): return sig * {}\n"
    server.eval(own.format(0.5) + "t = gen10(4096, 1)\nplay('a', half(oscili(0.2, 100, t)))")
    for edit, expected in (("t = Table([1, 1])", 0.1), (own.format(2), 0.4), ("t.set(Table([0.5] * 4))", 0.2)):
        server.eval(edit)
        assert server.render(0.1)[2000:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "ending", ["stop('drone')", "stop(low)", "mute('drone')", "hush()", "play('b', osc * 0)\nsolo('b')"]
)
def test_it_ends_without_a_click(stage, ending):
    stage.eval(CHAIN)
    before = blocks(stage, 333)
    stage.eval(ending)
    after = blocks(stage, 200)
    assert steepest(np.r_[before, after]) <= 1.05 * steepest(before)
    assert peak(after[1500:]) == 0


def test_a_muted_node_keeps_its_place(stage, capsys):
    stage.eval(CHAIN + "mute('drone')\npatterns()")
    assert capsys.readouterr().out == "drone (muted): play('drone', low)\n"
    assert peak(blocks(stage, 333)) == 0
    stage.eval("unmute('drone')")
    np.testing.assert_allclose(blocks(stage, 100)[500:], rendered(CHAIN, 433 * 32 / 44100)[-2700:, 0], atol=1e-9)


def levels(server, seconds, *times):
    return server.render(seconds)[[round(each * server.sr) for each in times], 0]


def test_scenes_change_at_the_bar_line(server):
    server.eval("one = oscili(0, 1) + 0.1\ntwo = oscili(0, 1) + 0.2\nplay('a', one)\nscene('verse')")
    server.eval("one.b = 0.3\nplay('a', two)\nplay('b', two * 2)\nscene('chorus')")
    assert levels(server, 0.5, 0.1) == pytest.approx([0.6])
    server.eval("recall('verse')")
    assert levels(server, 2, 1.49, 1.52) == pytest.approx([0.6, 0.1])
    server.eval("recall('chorus')")
    assert levels(server, 6, 1.49, 1.52, 5.9) == pytest.approx([0.1, 0.6, 0.6])
    assert len(server.patchbay.sounding()) == 3


def test_a_pattern_and_a_node_take_each_others_name(server):
    server.eval(METER + "play('a', oscili(0, 1) + 0.5)")
    server.render(0.5)
    server.eval("play('a', pad, 'x')")
    assert levels(server, 2, 1.49, 1.52) == pytest.approx([0.5, 0.09])
    server.eval("play('a', oscili(0, 1) + 0.3)")
    assert levels(server, 2, 0.05, 1.9) == pytest.approx([0.3, 0.3])


def test_a_live_loop_plays_and_stops_on_its_beats(server):
    server.eval("n = oscili(0, 1) + 0.5\n@live_loop\ndef gate():\n  yield 1\n  play('a', n)\n  yield 1\n  stop('a')")
    assert levels(server, 2.2, 0.49, 0.52, 0.99, 1.02, 1.49, 1.52, 2.1) == pytest.approx([0, 0.5, 0.5, 0, 0, 0.5, 0])


def test_a_node_that_blows_up_rests_alone_until_it_is_changed(server):
    server.eval("root = sqrt(oscili(0, 1) - 1)\nplay('bad', tone(root, 900))\nplay('good', oscili(0, 1) + 0.25)")
    assert levels(server, 0.3, 0.2) == pytest.approx([0.25])
    assert any("bad gave NaN" in each for each in server.said)
    server.eval("root.x.b = -0.04")
    assert levels(server, 0.3, 0.2) == pytest.approx([0.45])


def test_one_lfo_moves_all_voices(server):
    server.eval(METER + "pad()\npad.set(cutoff=900 + oscili.k(600, 3))")
    first = server.instruments["pad"].program
    expected = rendered("play('a', (900 + oscili.k(600, 3)) / 10000)", 400 * 32 / 44100)[:, 0]
    np.testing.assert_allclose(blocks(server, 200), expected[:6400], atol=1e-12)
    server.eval("pad()\npad(cutoff=100)")
    np.testing.assert_allclose(blocks(server, 200), 2 * expected[6400:] + 0.01, atol=1e-12)
    assert server.instruments["pad"].program is first


@pytest.mark.parametrize("back", ["pad.cutoff = 500", "recall('still')", "undo()", None])
def test_a_number_takes_the_knob_back(stage, back):
    stage.eval(METER + "pad.cutoff -= 400\npad()\nscene('still')")
    before = blocks(stage, 100)[200:]
    stage.eval("pad.cutoff = 3000 + oscili.k(600, 3)")
    driven = blocks(stage, 500)
    stage.eval(back) if back else stage.extension(Surface).addresses.apply("/pad/set", ("cutoff", 500))
    after = stage.render(2)[:, 0]
    assert np.ptp(driven[2000:]) > 0.1
    assert after[-8000:] == pytest.approx(0.05)
    assert steepest(np.r_[before, driven, after]) < 0.015
    stage.render(0.1)
    assert stage.patchbay.rack.effect is None


def test_a_scene_brings_modulation_back(server):
    server.eval(METER + "pad()\nlevel = oscili(0, 1) + 0\nplay('a', level)\nscene('still')")
    server.eval("pad.cutoff = 2000 + oscili.k(0, 1)\nlevel.b = 0.5 + oscili.k(0, 1)\nscene('moving')\nrecall('still')")
    assert levels(server, 0.5, 0.4) == pytest.approx([0.09])
    server.eval("recall('moving')")
    assert levels(server, 2, 1.9) == pytest.approx([0.7])


def test_a_sweep_drives_an_effect_in_time_with_the_bars(server):
    server.eval("@effect(master)\ndef meter(left, right, level=0): return level\nmeter.level = sweep(0, 1, 1, 'saw')")
    assert levels(server, 1, 0.5, 0.9) == pytest.approx([0.25, 0.45], abs=0.001)
    server.eval("tempo(240, glide=0.5)")
    heard = levels(server, 1, 0.2, 0.9)
    beats = [server.sequencer.clock.beat_at(round(each * 44100)) for each in (1.2, 1.9)]
    assert heard == pytest.approx([each / 4 % 1 for each in beats], abs=0.002)


def test_a_drive_outlives_an_edit_but_not_its_control(server):
    server.eval(METER + "pad()\npad.cutoff = 2000 + oscili.k(0, 1)\npad.cutoff += 100")
    server.eval(METER.replace("10000", "20000"))
    assert levels(server, 0.2, 0.1) == pytest.approx([0.105])
    server.eval("pad.delete()\n" + METER.replace("pad", "other") + "other()")
    assert levels(server, 0.3, 0.25) == pytest.approx([0.09])


def test_diagram_and_scope(server, capsys):
    server.eval(CHAIN + METER + "osc.index = 3 + oscili.k(2, 0.3)\npad.cutoff = osc.index * 300\ndiagram()")
    assert capsys.readouterr().out.splitlines() == [
        "  #1 control oscili.k(amp=2, cps=0.3)",
        "  #2 control 3 + #1",
        " osc audio   foscil(amp=0.2, cps=110, car=1, mod=2, index=#2, table=sine)",
        " low audio   tone(sig=osc, hp=800)",
        "  #5 control #2 * 300",
        'play "drone" <- low',
        "pad.cutoff <- #5",
    ]
    server.eval("scope(osc.index * 300)")
    assert "1.5e+03" in capsys.readouterr().out


def test_a_node_that_is_replaced_before_its_first_step_still_leaves(server):
    server.eval(METER + "play('a', oscili(0, 1) + 0.5)\nplay('a', pad, 'x')")
    assert levels(server, 1, 0.5) == pytest.approx([0.09])


def test_it_plays_into_a_bus(server):
    server.eval("@effect(bus('room'))\ndef half(left, right): return left / 2, right / 2")
    server.eval("play('a', oscili(0, 1) + 0.5, bus=bus('room'))")
    assert server.render(0.1)[2000:] == pytest.approx(0.25)


def test_a_name_that_leaves_a_sounding_node_behind_is_mentioned(server):
    server.eval(CHAIN)
    server.eval("low = tone(osc, 300)")
    assert "low is a new node now" in server.said[-1]


def test_a_rate_passes_down_the_chain(server):
    """Else a fader could take the argument for a modulated one, and cut the sound."""
    server.eval("level = oscili.k(0.1, 2) * 2\nlow = tone(level + 0.1, 800)")
    assert server.eval("low").modulated
    server.eval("level.a = oscili(0.1, 200)")
    assert not server.eval("low").modulated


def test_an_opcode_that_breaks_a_node_keeps_its_old_meaning(server):
    server.eval("@opcode\ndef mix(*sigs): return sum(sigs)\nplay('a', mix(oscili(0, 1), 0.1, 0.2))")
    with pytest.raises(LivesynthError, match="mix: too many"):
        server.eval("@opcode\ndef mix(sig): return sig")
    assert levels(server, 0.1, 0.05) == pytest.approx([0.3])
    server.eval("@opcode\ndef mix(*sigs): return max(*sigs)")
    assert levels(server, 0.1, 0.05) == pytest.approx([0.2])


def test_a_datagram_reaches_a_node(server):
    server.eval(CHAIN)
    Listener(server, 0).receive(build_msg("/lo?/hp", [300.0]).dgram)
    assert server.eval("low.hp == 300")


def test_a_bus_drives_a_knob(server):
    server.eval(METER + "@instr\ndef key(): send(bus('side'), 0.5)\npad()\nkey()")
    server.eval("pad.cutoff = 4000 * listen(bus('side'))[0]")
    assert levels(server, 0.1, 0.05) == pytest.approx([0.2])


@pytest.mark.parametrize("order", [1, -1])
def test_a_loop_through_an_effect_is_refused(server, order):
    first, second = [
        "@effect(bus('b'))\ndef back(left, right): send(bus('a'), left)",
        "play('x', listen(bus('a'))[0], bus=bus('b'))",
    ][::order]
    server.eval(f"play('tone', oscili(0, 1) + 0.25)\n{first}")
    with pytest.raises(LivesynthError, match="loop"):
        server.eval(second)
    assert levels(server, 0.1, 0.05) == pytest.approx([0.25])


def test_an_opcode_brings_banks_and_frames_but_no_notes(server):
    server.eval(METER + "waves = Bank([Table([0.1] * 2), Table([0.2] * 2)])")
    server.eval("@opcode\ndef wave(n): return oscili(1, 100, waves[n])\npicked = wave(0)\nplay('a', picked)")
    first = program(server)
    server.eval("picked.n = 1")
    assert levels(server, 0.1, 0.05) == pytest.approx([0.2])
    assert program(server) is first
    server.eval("@opcode\ndef frames(sig): return spectral(sig, 256).sound()\nplay('a', frames(picked * 2))")
    assert levels(server, 0.1, 0.08) == pytest.approx([0.4], abs=0.01)
    with pytest.raises(LivesynthError, match="cannot start or end notes"):
        server.eval("@opcode\ndef notes():\n    spawn(pad, metro(2))\n    return oscili(1, 1)\nnotes()")
