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
        *(
            case
            for name in ("oscil3", "poscil3")
            for case in (
                (
                    name + "({an}, {kf}, gen10(8, 1, .5), .25)",
                    f"i1 ftgen 0, 0, 8, 10, 1, .5\na1 {name} an, kf, i1, .25",
                ),
                (name + "({kx}, 100 + 400 * {as}, shape)", f"a1 {name} kx, 100 + 400 * as, 4"),
                alike(name, "{kx}, 13 * {kx}", "k"),
            )
        ),
        ("buzz({as}, {kf}, 12 * {kx}, sine, .3)", "a1 buzz as, kf, 12 * kx, 1, .3"),
        (
            "gbuzz({kx}, {kf}, 7, 5 * {kx}, 6 * {kx} - 3.5)",
            "i1 ftgen 0, 0, 16384, 11, 1\na1 gbuzz kx, kf, 7, 5 * kx, 6 * kx - 3.5, i1",
        ),
        alike("mpulse", "{kx}, {kx} / 100, .0123"),
        alike("mpulse", "1, -5"),
        alike("mpulse", "1, 0"),
        ("metro({kf} / 10)", "k1 metro kf / 10"),
        ("metro(100, .3)", "k1 metro 100, .3"),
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
