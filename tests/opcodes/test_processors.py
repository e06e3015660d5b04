"""Filters, shapers, dynamics and delays beside Csound."""

from tests.opcodes.parity import alike, assert_agrees, each_case, two_rates


@two_rates
@each_case(
    [
        alike("port", "{kf}, .02, 900", "k"),
        alike("dcblock", "{an} + .3"),
        alike("dcblock", "{an} + .3, .9"),
        alike("limit", "{as}, {kx} - .5, .2"),
        *(alike("distort1", f"{{as}}, 3 * {{kx}}, .5, .1, .2, {mode}") for mode in range(3)),
        alike("compress", "{as}, {an} * {kx}, 0, 48, 90, 4 * {kx}, .001, .002, .005"),
        alike("compress", "{an}, {as} * {kx}, 72, 78, 78, .7, 0, .0001, .0007"),
        alike("compress", "{as}, {an}, 0, 60, 70, 3, .0001, .001, 0"),
    ]
)
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps)
