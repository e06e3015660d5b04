"""Every opcode beside Debian's csound, with moving controls, at several rates and block sizes."""

import numpy as np
import pytest
import soundfile

from tests.opcodes.parity import NAMES, SCORE, SIGNALS, TABLES, assert_agrees, covers, whole_blocks
from tests.support.oracle import PARITY_DB, RATES, csound_render, difference_db
from tests.support.render import play, render

# Ours, then Csound's, which leaves its result in a1, or in k1 at control rate.
CASES = [
    ("tone({an}, {kf})", "a1 tone an, kf"),
    ("tone({an}, line.k(500, .2, 0))", "k0 line 500, .2, 0\na1 tone an, k0"),
    ("tone(rand.k(1), 20)", "k0 rand 1\nk1 tonek k0, 20"),
    ("atone({an}, {kf})", "a1 atone an, kf"),
    *((f"clip({{as}} * {{kx}}, {m}, .6)", f"a1 clip as * kx, {m}, .6") for m in range(3)),
    ("clip({as}, 0, .8, .2)", "a1 clip as, 0, .8, .2"),
    *((f"pareq({{an}}, {{kf}}, 4 * {{kx}}, 2 * {{kx}}, {m})", f"a1 pareq an, kf, 4*kx, 2*kx, {m}") for m in range(3)),
    ("foscil({kx}, {kf}, 1, 1.414, 8 * {kx}, sine)", "a1 foscil kx, kf, 1, 1.414, 8 * kx, 1"),
    ("foscil({an}, -220, 1 + {as}, 2 - {as}, 3, rich, .3)", "a1 foscil an, -220, 1 + as, 2 - as, 3, 2, .3"),
    ("foscili({kx}, {kf}, 2, .5, 3, rich)", "a1 foscili kx, kf, 2, .5, 3, 2"),
    *(
        case
        for name in ("oscil", "oscili", "poscil")
        for case in (
            (name + "({kx}, {kf}, rich, .25)", f"a1 {name} kx, kf, 2, .25"),
            (name + "({an}, 100 + 400 * {as}, rich)", f"a1 {name} an, 100 + 400 * as, 2"),
            (name + ".k({kx}, 13 * {kx}, rich)", f"k1 {name} kx, 13 * kx, 2"),
            (name + "(1, 441.3)", f"a1 {name} 1, 441.3"),
        )
    ),
    ("poscil(1, {kf}, odd)", "a1 poscil 1, kf, 3"),
    ("phasor({kf} * 1.0123, .2)", "a1 phasor kf * 1.0123, .2"),
    ("table({as} * .7, shape, 1, .5)", "a1 table as * .7, 4, 1, .5"),
    ("table({as} * 700, rich, 0, 3, 1)", "a1 table as * 700, 2, 0, 3, 1"),
    ("tablei({as} * .49, shape, 1, .5)", "a1 tablei as * .49, 4, 1, .5"),
    ("tablei({as} * .7, shape, 1, .5)", "a1 tablei as * .7, 4, 1, .5"),
    ("tablei({as} * 3, rich, 1, 0, 1)", "a1 tablei as * 3, 2, 1, 0, 1"),
    ("tablei({kx}, shape, 1)", "k1 tablei kx, 4, 1"),
    *(
        case
        for name, arguments in (
            ("line", "1, .1, -.3"),
            ("expon", "2, .13, .01"),
            ("linseg", "0, .0503, 1, 0, .5, .1111, -1, .02, .3"),
            ("linen", ".7, .0313, .21, .0777"),
            ("rand", ".7, .31"),
            ("rand", ".7, .31, 1, .2"),
        )
        for case in (
            (f"{name}({arguments})", f"a1 {name} {arguments}"),
            (f"{name}.k({arguments})", f"k1 {name} {arguments}"),
        )
    ),
    ("linen({as}, 0, .3, 0)", "a1 linen as, 0, .3, 0"),
    *((name + "({an}, {kf})", f"a1 {name} an, kf") for name in ("butterlp", "butterhp")),
    *((name + "({an}, {kf}, 500 * {kx})", f"a1 {name} an, kf, 500 * kx") for name in ("butterbp", "butterbr")),
    *(
        (f"{name}({{an}}, {{kf}}, 500 * {{kx}}, {scale})", f"a1 {name} an, kf, 500 * kx, {scale}")
        for name in ("reson", "areson")
        for scale in range(3)
    ),
    ("svfilter({an}, {kf}, 20 * {kx}, 1)[0]", "a1, a2, a3 svfilter an, kf, 20 * kx, 1"),
    ("svfilter({an}, {kf}, 20 * {kx})[1]", "a2, a1, a3 svfilter an, kf, 20 * kx"),
    ("svfilter({an}, {kf}, 20 * {kx})[2]", "a3, a2, a1 svfilter an, kf, 20 * kx"),
    ("moogladder({an} + {as}, {kf}, {kx})", "a1 moogladder an + as, kf, kx"),
    ("rms({an} * {kx}, 20)", "k1 rms an * kx, 20"),
    ("balance({an}, {as} * {kx})", "a1 balance an, as * kx"),
    ("follow({an} * {kx}, .0123)", "a1 follow an * kx, .0123"),
    ("samphold({an}, {as} - .5, .2)", "a1 samphold an, as - .5, .2"),
    ("dcblock2({an} + .3)", "a1 dcblock2 an + .3"),
    ("dcblock2({an} + .3, 37)", "a1 dcblock2 an + .3, 37"),
    *(
        (
            f"(lambda left, right: left - 2 * right)(*pan2({{an}}, {{kx}}, {m}))",
            f"al, ar pan2 an, kx, {m}\na1 = al - 2 * ar",
        )
        for m in range(4)
    ),
    ("ampdb({as} * 40)", "a1 = ampdb(as * 40)"),
    ("dbamp({kx})", "k1 = dbamp(kx)"),
    ("cpspch(7 + {kx} * 2.0123)", "k1 = cpspch(7 + kx * 2.0123)"),
    ("cpsmidinn({kx} * 100)", "k1 = cpsmidinn(kx * 100)"),
    ("delay({an}, .0123)", "a1 delay an, .0123"),
    ("vdelay({an}, 10 + 5 * {as}, 20)", "a1 vdelay an, 10 + 5 * as, 20"),
    ("comb({an}, {kx}, .0123)", "a1 comb an, kx, .0123"),
    ("reverbsc({an}, {as}, min({kx}, .9), 3 * {kf})[0]", "a1, a2 reverbsc an, as, min(kx, .9), 3 * kf"),
    ("reverbsc({an}, {as}, .9, 9000, 30000, 5)[1]", "a2, a1 reverbsc an, as, .9, 9000, 30000, 5"),
    ("alpass({an}, {kx}, .0123)", "a1 alpass an, kx, .0123"),
]


@pytest.mark.parametrize(("sr", "ksmps"), RATES)
@pytest.mark.parametrize(("ours", "theirs"), CASES, ids=[ours for ours, _ in CASES])
def test_agrees_with_csound(ours, theirs, sr, ksmps):
    assert_agrees(ours, theirs, sr, ksmps, 1.5 if "reverbsc" in ours else 0.25)


@pytest.mark.parametrize(("sr", "ksmps"), RATES)
@pytest.mark.parametrize("held", [0.02, 0.07, 0.2])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("madsr(.0413, .0771, .6, .0933)", "a1 madsr .0413, .0771, .6, .0933"),
        ("madsr.k(.0413, .0771, .6, .0933, .011)", "k1 madsr .0413, .0771, .6, .0933, .011\na1 upsamp k1"),
        ("madsr(.01, .05, .6, .1, 0, .04)", "a1 madsr .01, .05, .6, .1, 0, .04"),
        (
            "madsr(.01, .05, .6, .1) - madsr(.02, .1, .3, .05)",
            "a2 madsr .01, .05, .6, .1\na3 madsr .02, .1, .3, .05\na1 = a2 - a3",
        ),
    ],
)
def test_madsr_releases_as_in_csound(ours, theirs, held, sr, ksmps):
    held = whole_blocks(held, sr, ksmps)
    reference = csound_render(f"instr 1\n{theirs}\nout a1\nendin", f"i1 0 {held}\nf0 .4", sr, ksmps)[:, 0]
    audio = render(f"@instr\ndef it(): return {ours}\nit(dur={held})", len(reference) / sr, sr=sr, ksmps=ksmps)
    assert difference_db(audio, reference) < PARITY_DB


@pytest.mark.parametrize(
    ("ours", "theirs", "size"),
    [
        ("gen03(513, -1, 1, 0, -3, 0, 4)", "f1 0 513 3 -1 1 0 -3 0 4", 513),
        ("gen03(1025, -.37, 2.1, .2, 1, -3, normalize=False)", "f1 0 1025 -3 -.37 2.1 .2 1 -3", 1025),
        ("gen03(256, .3, 1.7, 1, 2, 3)", "f1 0 256 3 .3 1.7 1 2 3", 257),
        ("gen10(512, 1, 0, -.4, .2, normalize=False)", "f1 0 512 -10 1 0 -.4 .2", 513),
        ("gen04(257, gen03(513, -1, 1, .1, -3, 2, 4), 1)", "f2 0 513 3 -1 1 .1 -3 2 4\nf1 0 257 4 2 1", 257),
        ("gen04(129, gen03(513, -1, 1, 0, 1, 0, 4), 1)", "f2 0 513 3 -1 1 0 1 0 4\nf1 0 129 4 2 1", 129),
        (
            "gen04(129, gen03(513, 0, 2, .2, -1, 2), normalize=False)",
            "f2 0 513 3 0 2 .2 -1 2\nf1 0 129 -4 2 0",
            129,
        ),
    ],
)
def test_tables_agree_with_csound(ours, theirs, size):
    # Half steps reach the guard point too.
    seconds, index = 2 * (size - 1) / 1024, "line(0, 1, 512)"
    reference = csound_render(
        f"instr 1\na1 tablei {index}, 1\nout a1\nendin".replace("line(", "line:a("),
        f"{theirs}\ni1 0 {seconds}",
        1024,
        1,
    )
    assert difference_db(play(f"tablei({index}, {ours})", seconds, sr=1024, ksmps=1), reference[:, 0]) < PARITY_DB


@covers("diskin2")
@pytest.mark.parametrize(("sr", "ksmps"), RATES[:2])
@pytest.mark.parametrize(
    "arguments",
    [
        "1",
        "1.37, .01",
        "-.6, .02, 1",
        "{kx}, 0, 1, 0, 1",
        "{kx}, 0, 1, 0, 2",
        ".77, 0, 1, 0, 16",
        "2.3, 0, 1, 0, 32",
    ],
)
def test_diskin2_agrees_with_csound(arguments, sr, ksmps, tmp_path):
    path, seconds = tmp_path / "noise.wav", whole_blocks(0.2, sr, ksmps)
    soundfile.write(path, np.random.default_rng(1).uniform(-0.5, 0.5, (5000, 2)), 44100, "PCM_24")
    theirs = f'instr 1\n{SIGNALS}al, ar diskin2 "{path}", {arguments.format(kx="kx")}\nout al - 2 * ar\nendin'
    reference = csound_render(theirs, f"{SCORE}i1 0 {seconds}", sr, ksmps)[:, 0]
    ours = f"(lambda left, right: left - 2 * right)(*diskin2({str(path)!r}, {arguments.format(**NAMES)}))"
    assert difference_db(play(ours, seconds, sr=sr, ksmps=ksmps), reference) < PARITY_DB


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("tone(oscili(1, 30), 10, 1)", "a1 tone oscili:a(1, 30), 10, 1"),
        ("pareq(oscili(1, 30), 40, 3, 5, 0, 1)", "a1 pareq oscili:a(1, 30), 40, 3, 5, 0, 1"),
        ("foscil(1, 111, 1, 2, 3, sine, -1)", "a1 foscil 1, 111, 1, 2, 3, 1, -1"),
    ],
)
def test_skip_keeps_what_the_last_voice_left(ours, theirs):
    reference = csound_render(f"instr 1\n{theirs}\nout a1\nendin", f"{SCORE}i1 0 .11\ni1 .2 .1", 48000, 48)[:, 0]
    audio = render(f"{TABLES}@instr\ndef it(): return {ours}\nit(dur=.11); it(dur=.1, at=.2)", 0.3, sr=48000, ksmps=48)
    assert difference_db(audio, reference) < PARITY_DB
