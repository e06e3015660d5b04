"""Filters, shapers, dynamics and delays beside Csound."""

from tests.opcodes.parity import alike, assert_agrees, each_case, two_rates


@two_rates
@each_case(
    [
        alike("port", "{kf}, .02, 900", "k"),
        alike("portk", "{kf}, {kx} / 10", "k"),
        ("atone.k(rand.k(1), 20)", "k0 rand 1\nk1 atonek k0, 20"),
        *(
            (f"{name}.k(rand.k(1), {{kf}} / 20, 30, {scale})", f"k0 rand 1\nk1 {name}k k0, kf / 20, 30, {scale}")
            for name in ("reson", "areson")
            for scale in range(3)
        ),
        alike("tonex", "{an}, {kf}, 8"),
        alike("atonex", "{an}, {kf}"),
        alike("atonex", "{an}, {kf}, 32"),
        alike("biquad", "{an}, {kx}, .2, -.3, 2, -2 * {kx}, 1.5"),
        alike("delay1", "{an}"),
        # At 44.1 kHz these fall halfway between two samples.
        alike("delay", "{an}, .005"),
        alike("comb", "{an}, 1, .015"),
        alike("vdelay3", "{an}, 10 + 10 * {as}, 20"),
        alike("flanger", "{an}, .01 + .01 * {as}, {kx}"),
        alike("reverb", "{an}, 3 * {kx}"),
        ("freeverb({an}, {as}, {kx}, .35)[0]", "a1, a2 freeverb an, as, kx, .35"),
        ("freeverb({as}, {an}, .9, {kx}, 48000)[1]", "a2, a1 freeverb as, an, .9, kx, 48000"),
        alike("upsamp", "{kx}"),
        alike("interp", "{kx}, 0, 0, 3"),
        alike("interp", "{kx}, 0, 1"),
        ("downsamp({an})", "k1 downsamp an"),
        ("downsamp({an}, 5)", "k1 downsamp an, 5"),
        alike("ntrpol", "{an}, {as}, {kx}, -1, 2"),
        *(
            (f"{name}({{kx}} * 10.123)", f"k1 = {name}(kx * 10.123)")
            for name in (
                "ampdbfs",
                "dbfsamp",
                "cent",
                "semitone",
                "octave",
                "cpsoct",
                "octcps",
                "octpch",
                "pchoct",
                "mtof",
            )
        ),
        ("ftom({kf}) + ftom({kf}, 1)", "k1 = ftom(kf) + ftom(kf, 1)"),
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
