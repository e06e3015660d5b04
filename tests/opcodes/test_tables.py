"""GEN routines beside Csound, point by point."""

import numpy as np
import pytest
import soundfile

import livesynth
from tests.opcodes.parity import assert_same, covers
from tests.support.oracle import csound_render


def csound_table(statement, number=1):
    """All its points, the guard point too."""
    reading = f"a1 tablei line:a(0, 1, 512), {number}\nout a1, a(ftlen({number}))"
    rendered = csound_render(f"instr 1\n{reading}\nendin", f"f1 0 {statement}\ni1 0 4.1", 1024, 1, channels=2)
    halves = rendered[: 2 * round(rendered[0, 1]), 0]
    return np.append(halves[::2], 2 * halves[-1] - halves[-2])


def our_table(statement):
    size, number, *arguments = (word.strip('"') if '"' in word else float(word) for word in statement.split())
    return getattr(livesynth, f"gen{abs(int(number)):02}")(size, *arguments, normalize=number > 0)


def assert_table_agrees(table, reference):
    assert_same(table.data, reference)
    remade = eval(table.source(), vars(livesynth))
    assert np.array_equal(remade.data, table.data)
    assert remade.contents.layout == table.contents.layout


@pytest.mark.parametrize(
    "statement",
    [
        "5 2 0 2 10 0",
        "4 -2 1 2 3 4 5 6",
        "-6 -2 3 1 4",
        "100 3 -1 2 1 2 3",
        "129 5 1 100 0.0001 29",
        "129 -5 .001 87 1 0 2 22 .5 19 .1",
        "1024 7 0 512 1 0 -1 512 0",
        "1025 -7 200 1024 2000",
        "100 -7 1 30.7 2 200 -1",
        "1024 9 1 .4 0 2.2 .5 30 3.8 1 180",
        "-1000 -9 .5 2 90",
        "1024 11 7",
        "2048 -11 10 5 2",
        "2048 -11 4 2 -1",
        "513 13 1 1 1 0 .8 0 .5 0 .2",
        "513 -13 1.5 2 3 1 .6 .4",
        "513 -14 1 .8 1 .3 .8 0 .5 .1",
        "257 19 .5 1 270 1 2 .3 10 -.2",
        *(f"257 -20 {window} 2" for window in range(1, 10)),
        *(f"256 20 {window} 3 2.5" for window in (6, 7, 9)),
    ],
)
def test_agrees_with_csound(statement):
    assert_table_agrees(our_table(statement), csound_table(statement))


@covers("gen15")
@pytest.mark.parametrize("number", [15, -15])
def test_gen15_makes_both_of_csounds_tables(number):
    statement = f"513 {number} 1 1 1 0 1 180 .8 45 .6 270 .5 90 .4 225"
    for place, table in enumerate(our_table(statement), 1):
        assert_table_agrees(table, csound_table(statement, place))


def test_gen02_fits_its_values():
    assert_same(our_table("0 2 3 1 4").data[:-1], csound_table("0 2 3 1 4")[:-1])


@pytest.mark.parametrize(
    "statement",
    ["0 1 {} 0 0 0", "0 -1 {} .01 4 2", "0 1 {} -.01 0 1", "512 1 {} 0 0 1", "513 -1 {} .02 0 0", "2048 1 {} 0 0 0"],
)
def test_gen01_agrees_with_csound(statement, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(1).uniform(-0.5, 0.5, (700, 2)), 8070)
    statement = statement.format(f'"{tmp_path / "a.wav"}"')
    assert_table_agrees(our_table(statement), csound_table(statement))
