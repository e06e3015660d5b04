"""Random signals beside Csound: the very same numbers."""

from tests.opcodes.parity import alike, assert_agrees, assert_notes_agree, at_both_rates, each_case, two_rates


@two_rates
@each_case(
    [
        alike("pinkish", "{kx}, 0, 0, .3"),
        alike("pinkish", "{as}, 0, 5, 3000000000"),
        alike("pinkish", "{an}, 1"),
        alike("pinkish", "{an}, 2"),
        *(
            case
            for name in ("randh", "randi")
            for case in (
                alike(name, "{as}, {kf}, .31"),
                alike(name, "{kx}, 300 + 200 * {as}, .31, 1, .2"),
                alike(name, "{kx}, 100", "k"),
            )
        ),
    ]
)
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps)


@two_rates
@each_case(
    [
        alike("noise", "{as}, 2 * {kx} - 1"),
        ("noise(1) - noise(1, .5)", "a2 noise 1, 0\na3 noise 1, .5\na1 = a2 - a3"),
        *at_both_rates("random", "{kx}, 3"),
        alike("randomh", "{kx}, 3, 150", "k"),
        alike("randomh", "400, 1300, 40, 2, 550", "k"),
        alike("randomh", "1, 2, {kf}, 3"),
        alike("randomh", "1, 2, 0, 3", "k"),
        alike("randomi", "{kx}, 3, 150", "k"),
        alike("randomi", "1, 2, 50, 3", "k"),
        alike("randomi", "1, 2, {kf}, 2, 1.3"),
        ("pluck(.5, 220, 220)", "a1 pluck .5, 220, 220, 0, 1"),
    ]
)
def test_overlapping_notes_share_a_generator_as_in_csound(ours, theirs, sr, ksmps):
    assert_notes_agree(ours, theirs, [(0, 0.2), (0.05, 0.07), (0.1, 0.2)], sr, ksmps)
