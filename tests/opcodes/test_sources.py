"""Oscillators, strings and triggers beside Csound."""

from tests.opcodes.parity import alike, assert_agrees, assert_notes_agree, at_both_rates, each_case, two_rates


@two_rates
@each_case(
    [
        *(alike("vco2", f"{{kx}}, {{kf}} - 300, {mode}, {{kx}}") for mode in range(0, 14, 2)),
        alike("vco2", "1, 441, 2, .3, .6, .25"),
        alike("vco2", "1, {kf} * 9, 20, .3, 3 * {kx}"),
        *(alike("lfo", f"{{kx}}, {{kf}} / 7, {shape}", "ak"[shape % 2]) for shape in range(6)),
        *at_both_rates("lfo", "1, -13.3"),
        ("pluck({kx}, {kf}, 450, rich)", "a1 pluck kx, kf, 450, 2, 1"),
        ("pluck(1, 100, 2000, sine, 6)", "a1 pluck 1, 100, 2000, 1, 6"),
    ]
)
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps)


@two_rates
@each_case(
    [
        (f"pluck(.7, {{kf}}, 220, None, {method})", f"a1 pluck .7, kf, 220, 0, {method}")
        for method in ("1", "2, 3", "3, .4", "4, .1, 10", "5, .3, .69", "6")
    ]
)
def test_each_note_plucks_as_in_csound(ours, theirs, sr, ksmps):
    assert_notes_agree(ours, theirs, [(0, 0.1), (0.15, 0.2)], sr, ksmps)
