import pytest
from matplotlib.image import imread

from livesynth.bundled import STARTER
from livesynth.cli import main


@pytest.mark.parametrize("command", ["spectrum()", "response(pareq, 1000, ampdb(11), 4)"])
def test_a_peak_stands_over_its_frequency(server, capsys, command):
    server.eval("@instr\ndef it(): return oscili(.5, 1000)\nit()")
    server.render(0.3)
    server.eval(command)
    *rows, axis = capsys.readouterr().out.splitlines()
    inked = ([place for place, each in enumerate(row) if each > "\u2800"] for row in rows)
    assert next(filter(None, inked))[0] == pytest.approx(axis.index("1k"), abs=1)


def test_waves_tables_and_instruments_are_shown(server, capsys):
    server.load(STARTER)
    server.eval("bell(freq=300); pad.set(cutoff=123)")
    server.render(0.1)
    server.eval("scope(); plot(sine); diagram(bell); instruments(); voices()")
    shown = capsys.readouterr().out
    for text in ("-20 ms", "16384", "tone(#2, cutoff, 0)", "cutoff=123 (20..20000)", "<bell voice freq=300> held"):
        assert text in shown


def test_render_draws_a_picture(tmp_path):
    assert main(["render", "tone", "-o", str(tmp_path / "a.wav"), "--picture", str(tmp_path / "a.png")]) == 0
    assert imread(tmp_path / "a.png").std() > 0.1
