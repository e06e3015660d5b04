"""Saving banks, buffers, rows of buses, spawned notes and legato."""

import numpy as np
import pytest

from livesynth import Server

SET = """
waves = Bank(gen10(256, *[1] * count) for count in (1, 2, 3))
tape = buffer("tape", 2000)
row = buses("row", 4, 2)
@instr(voices=1, glide=.05)
def lead(freq=200, n=1):
    sig = oscili(.2, freq, waves[n])
    tape.write(phasor(sr / 2000) * 2000, sig)
    send(row[n], sig)
@instr
def ear(n=1): return listen(row[n])[0] + tablei(phasor(9), tape, 1)
@instr
def clock(): spawn(ear, metro(20), dur=.02)
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(server, freq):
    server.eval(f"lead(freq={freq}, dur=.1)")
    server.render(0.16)
    return server.eval("tape").data.copy()


def sound(server):
    server.eval("clock(dur=.2); lead(n=1, dur=.1); lead(freq=300, at=.05, dur=.1)")
    return server.render(0.2)


def tape_in(path):
    with Server.offline(raw=True) as other:
        other.load(path)
        return other.eval("tape").data.copy()


@pytest.mark.parametrize("from_a_file", [False, True])
def test_a_saved_set_sounds_the_same_and_holds_what_was_recorded(tmp_path, from_a_file):
    with Server.offline(sr=32000, raw=True) as server, Server.offline(sr=32000, raw=True) as other:
        if from_a_file:
            (tmp_path / "set.py").write_text(SET)
        server.eval("load('set.py')" if from_a_file else SET)
        taken = record(server, 250)
        server.eval("save('set.py')")
        other.load("set.py")
        assert taken.any()
        assert np.array_equal(other.eval("tape").data, taken)
        assert sound(other) == pytest.approx(sound(server), abs=1e-12)
    assert not from_a_file or SET.strip() in (tmp_path / "set.py").read_text()


def test_a_reload_keeps_a_newer_recording_and_the_next_save_replaces_the_older(server, tmp_path):
    (path := tmp_path / "set.py").write_text(SET)
    server.load(path)
    record(server, 250)
    server.eval("save('set.py')")
    newer = record(server, 333)
    path.write_text("# edited\n" + path.read_text())
    server.load(path)
    assert np.array_equal(server.eval("tape").data, newer)
    server.eval("save('set.py')")
    assert path.read_text().count("saved.contents") == 1
    assert np.array_equal(tape_in(path), newer)


def test_a_buffer_that_the_file_fills_needs_no_data_until_it_changes(server, tmp_path):
    (path := tmp_path / "set.py").write_text(SET + "tape.fill(gen10(2000, 1))\n")
    server.load(path)
    server.eval("save('set.py')")
    assert "saved.contents" not in path.read_text()
    server.eval("tape.fill(0); save('set.py')")
    assert not tape_in(path).any()


def test_a_reload_does_not_run_an_unedited_fill_over_a_recording(server, tmp_path):
    (path := tmp_path / "set.py").write_text(SET + "tape.fill(0)\n")
    server.load(path)
    taken = record(server, 250)
    server.load(path)
    assert np.array_equal(server.eval("tape").data, taken)
    path.write_text(SET + "tape.fill(.5)\n")
    server.load(path)
    assert (server.eval("tape").data == 0.5).all()


def test_undoing_a_change_of_size_brings_the_earlier_buffer_back(server):
    server.eval(SET)
    server.eval("tape = buffer('tape', 3000)")
    server.eval("undo()")
    server.eval("tape.fill(.3); save('set.py')")
    assert server.eval("tape is buffer('tape', 2000)")
    assert tape_in("set.py").tolist() == [0.3] * 2001
    assert not any("still uses" in each for each in server.said)
