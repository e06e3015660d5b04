"""Envelopes beside Csound."""

from tests.opcodes.parity import alike, assert_agrees, assert_notes_agree, at_both_rates, each_case, two_rates


@two_rates
@each_case(
    [
        *at_both_rates("expseg", ".01, .0503, 1, .1111, .2, .02, .3"),
        *at_both_rates("transeg", "0, .0503, 3, 1, .0411, 0, -1, 0, 0, .5, .0333, -4, .2, .05, 0, .7"),
    ]
)
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps)


@two_rates
@each_case(
    [
        *at_both_rates("linsegr", ".1, .0413, 1, 0, .8, .0771, .6, .0933, .2"),
        *at_both_rates("expsegr", "-.01, .0413, -1, .0771, -.6, .0933, -.001"),
        *at_both_rates("adsr", ".0213, .0371, .6, .0533"),
        alike("adsr", ".01, .02, .6, .04, .011", "k"),
        alike("adsr", ".00001, .01, .5, .00001", "k"),
        *at_both_rates("linenr", "{kx}, .0413, .0933, .01"),
    ]
)
def test_releases_early_and_late_as_in_csound(ours, theirs, sr, ksmps):
    assert_notes_agree(ours, theirs, [(0, 0.02), (0.03, 0.07), (0.05, 0.2)], sr, ksmps)
