"""Tables that each note picks, and tables that voices write."""

import numpy as np
import pytest

from livesynth import PatchError
from tests.support.render import amplitude, render, sharpest_bend

TABLES = "tables = [gen10(size, *[1 / (n + 1) for n in range(count + 1)]) for count, size in enumerate({sizes})]\n"
READERS = [
    "oscil(.3, freq, T)",
    "oscili(.3, freq, T)",
    "oscil3(.3, freq, T)",
    "poscil(.3, freq, T)",
    "poscil3(.3, freq, T)",
    "foscil(.3, freq, 1, 2, 1, T)",
    "foscili(.3, freq, 1, 2, 1, T)",
    "table(phasor(freq), T, 1)",
    "tablei(phasor(freq) * 1.2, T, 1, 0, 1)",
    "tablei(oscili(.5, freq), T, 1, .5)",
    "buzz(.3, freq, 5, T)",
    "gbuzz(.3, freq, 5, 1, .5, T)",
    "loscil(.3, freq, T, 440, 1, 10, 200)",
    "oscili(oscili.k(.3, 30, T), freq)",
]


@pytest.mark.parametrize("sizes", [[512] * 3, [256, 1000, 4096]])
@pytest.mark.parametrize("reader", READERS)
def test_a_picked_table_sounds_as_that_table_does(reader, sizes):
    sizes = [1024 if size == 1000 and "buzz" in reader else size for size in sizes]
    tables = TABLES.format(sizes=sizes) + "bank = Bank(tables)\n"
    picked = f"@instr\ndef it(freq=1, n=0): return {reader.replace('T', 'bank[n]')}\n"
    picked += "for v in range(9): it(freq=200 + 31 * v, n=v % 3)"
    fixed = "".join(f"@instr\ndef it{n}(freq=1): return {reader.replace('T', f'tables[{n}]')}\n" for n in range(3))
    fixed += "for v in range(9): (it0, it1, it2)[v % 3](freq=200 + 31 * v)"
    expected = render(tables + fixed, 0.05)
    assert expected.any()
    assert render(tables + picked, 0.05) == pytest.approx(expected, abs=1e-12)


@pytest.fixture
def levels(server):
    server.eval("steps = [Table([n / 8] * 4) for n in range(1, 5)]; bank = Bank(steps)")
    server.eval("@instr\ndef it(n=0): return table(0, bank[n])")
    return server


@pytest.mark.parametrize(("number", "level"), [(-5, 1), (1.9, 2), (3, 4), (1e30, 4)])
def test_a_number_is_rounded_down_and_held_within_the_bank(levels, number, level):
    levels.eval(f"it(n={number})")
    assert (levels.render(0.01) == level / 8).all()


def test_a_sounding_voice_changes_its_table_with_no_compile(levels):
    program = levels.instruments["it"].program
    levels.eval("it()")
    levels.render(0.01)
    levels.eval("it.set(n=2)")
    assert levels.render(0.01)[-1, 0] == 3 / 8
    assert levels.instruments["it"].program is program


@pytest.mark.parametrize(
    "edit",
    ["steps[1].set(Table([.75] * 4))", "steps[1].set(Table([.75] * 9))", "bank = Bank([steps[0], Table([.75] * 9)])"],
)
def test_voices_follow_an_edit_of_the_bank(levels, edit):
    levels.eval("it(n=1)")
    before = levels.render(0.01)
    levels.eval(edit)
    after = levels.render(0.1)
    assert after[-1, 0] == 0.75
    assert sharpest_bend(np.concatenate([before, after])[:, 0]) < 1e-3


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("Bank([])", "a bank takes a list"),
        ("Bank([1, 2])", "a bank takes a list"),
        ("bank['one']", "chosen by a number"),
        ("@instr\ndef bad(): return table(0, bank[phasor(1)])", "not by an audio signal"),
        ("buffer('b', -1)", "size|values"),
        ("buffer(3, 3)", "has a name"),
        ("buffer('b', 2).fill('loud')", "fill takes a number"),
        ("buffer('b', 2).write(0, 1)", "use fill"),
        ("@instr\ndef bad(n=0): Bank([buffer('a', 2), buffer('b', 2)])[n].write(0, 1)", "only a fixed buffer"),
        ("buffer('b', 2).fill([1, 2, 3])", "up to 2 finite"),
    ],
)
def test_mistakes_are_named(levels, code, message):
    with pytest.raises(PatchError, match=message):
        levels.eval(code)


TAPE = """
tape = buffer("tape", 4410)
@instr
def write(freq=300):
    at = state()
    at.update((at + 1) % tape.size)
    tape.write(at, oscili(.5, freq))
@instr
def read(speed=10):
    return tablei(phasor(speed), tape, 1)
"""


def test_what_one_instrument_writes_another_plays(server):
    server.eval(TAPE + "write(dur=.1)")
    assert not server.render(0.2).any()
    server.eval("read(speed=20)")
    assert amplitude(server.render(0.5)[:, 0], 600) == pytest.approx(0.5, abs=0.01)


def test_a_buffer_keeps_its_sound_through_a_reload_and_a_change_of_size(server):
    server.eval(TAPE + "write(dur=.1)")
    server.render(0.2)
    taken = server.eval("tape").data[:-1].copy()
    server.eval(TAPE)
    assert np.array_equal(server.eval("tape").data[:-1], taken)
    assert np.array_equal(server.eval("buffer('tape', 5000)").data[:4410], taken)


def test_voices_write_one_after_another_and_nothing_that_is_not_finite(server):
    server.eval("""
b = buffer("b", 2)
@instr
def it(n=1):
    b.write(0, b.read(0) + n)
    b.write(1, (n - n) / (n - n))
for n in range(11): it(n=n)""")
    server.render(320 / 44100)
    assert server.eval("b").data.tolist() == [55 * 320, 0, 55 * 320]


def test_a_write_is_not_doubled_while_an_edit_fades(server):
    code = "b = buffer('b', 1)\n@instr\ndef it(n=1):\n    b.write(0, b.read(0) + 1)\n    return oscili(.01, {})\n"
    server.eval(code.format(300) + "for _ in range(9): it()")
    server.render(3200 / 44100)
    server.eval(code.format(400))
    server.render(3200 / 44100)
    assert server.eval("b").data[0] == 9 * 6400
