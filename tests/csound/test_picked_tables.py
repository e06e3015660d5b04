"""Tables whose numbers come from the note."""

import numpy as np
import pytest

from livesynth import LivesynthError
from tests.csound.documents import instr

MANY = "\n".join(f"f{n} 0 {(256, 512, 1000)[n % 3]} 10 1 {1 / n} 0 {n / 200}" for n in range(1, 101))
POWERS = MANY.replace(" 1000 ", " 1024 ")
NOTES = "\n".join(f"i1 {n / 100} .05 {n}" for n in range(1, 101))


@pytest.mark.parametrize(
    ("call", "tables"),
    [
        ("oscili .1, 200, p4", POWERS),
        ("poscil3 .1, 200, p4", MANY),
        ("tablei phasor:a(100), p4, 1", MANY),
        ("foscili .1, 200, 1, 2, 1, p4", POWERS),
        ("gbuzz .1, 200, 4, 1, .5, 101 - p4", POWERS),
        ("pluck .1, 200, 200, p4, 1", POWERS),
    ],
    ids=lambda each: each.split()[0],
)
def test_a_hundred_tables_agree_with_csound(agrees, call, tables):
    agrees(instr(f"a1 {call} | outs a1, a1"), f"{tables}\n{NOTES}")


def test_samples_of_other_lengths_and_rates_agree_with_csound(agrees):
    score = 'f1 0 0 1 "a.wav" 0 0 0\nf2 0 0 1 "b.wav" 0 0 0\ni1 0 .05 1\ni1 .02 .05 2'
    agrees(instr("a1 loscil .4, 1, p4, 1 | outs a1, a1"), score)


def test_a_number_that_is_defined_again_means_the_table_of_its_time(agrees):
    score = "f1 0 256 10 1\nf2 0 256 10 0 1\ni1 0 .05 1\ni1 0 .05 2\nf1 .1 512 10 0 0 1\ni1 .1 .05 1\ni1 .1 .05 2"
    agrees(instr("a1 oscili .3, 200, p4 | outs a1, a1"), score)


LEVELS = "".join(f"gi{n} ftgen {n}, 0, 4, -2, {n / 8}, {n / 8}, {n / 8}, {n / 8}\n" for n in (1, 2, 3))


def test_a_note_with_another_table_needs_no_compile_and_a_missing_one_is_named(server):
    server.eval(f"csound({instr('out oscili(1, 100, p4)', LEVELS)!r}); instr1(p4=1, dur=.01)")
    program = server.instruments["instr1"].program
    server.eval("instr1(p4=3, dur=.01)")
    assert server.render(0.01)[0, 0] == 0.5
    assert server.instruments["instr1"].program is program
    for number, message in ((4, "there is no table 4"), (1.5, "must be whole"), (1e12, "no table")):
        with pytest.raises(LivesynthError, match=message):
            server.eval(f"instr1(p4={number})")


def test_a_table_may_be_chosen_by_chance(server):
    server.eval(f"csound({instr('ifn = 1 + int(random:i(0, p4)) | out oscili(1, 100, ifn)', LEVELS)!r})")
    server.eval("for n in range(30): instr1(p4=3, dur=.005, at=n / 100)")
    assert set(np.round(server.render(0.3)[:, 0], 9)) == {0, 0.125, 0.25, 0.375}
    server.eval("instr1(p4=1e6)")
    assert not server.render(0.01).any()
    assert "instr1 asked for a table that is missing" in server.said[-1]
