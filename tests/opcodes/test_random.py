"""Random signals beside Csound: the very same numbers."""

from tests.opcodes.parity import alike, assert_agrees, assert_notes_agree, each_case, two_rates


@two_rates
@each_case(
    [
        alike("pinkish", "{kx}, 0, 0, .3"),
        alike("pinkish", "{as}, 0, 5, 3000000000"),
        alike("pinkish", "{an}, 1"),
        alike("pinkish", "{an}, 2"),
    ]
)
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps)


@two_rates
@each_case(
    [
        alike("noise", "{as}, 2 * {kx} - 1"),
        ("noise(1) - noise(1, .5)", "a2 noise 1, 0\na3 noise 1, .5\na1 = a2 - a3"),
        ("pluck(.5, 220, 220)", "a1 pluck .5, 220, 220, 0, 1"),
    ]
)
def test_overlapping_notes_share_a_generator_as_in_csound(ours, theirs, sr, ksmps):
    assert_notes_agree(ours, theirs, [(0, 0.2), (0.05, 0.07), (0.1, 0.2)], sr, ksmps)
