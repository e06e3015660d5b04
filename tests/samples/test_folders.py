import json
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

from livesynth import LivesynthError, PatchError
from tests.samples.signals import SR, decibels, length, pitch, tone
from tests.support.peers import SONIC_PI, require


def write_levels(desk, *names):
    """Files that hold 0.01, 0.02 and so on, by which `heard` tells them apart."""
    for number, name in enumerate(names, 1):
        desk.write(name, np.full(300, number / 100))


def heard(desk, s, **values):
    return round(100 * desk.hear(s, 0.03, **values)[20, 0])


def test_subfolders_and_loose_files_are_sounds_and_numbers_wrap(desk):
    write_levels(desk, "bd/a.wav", "bd/B.WAV", "bd/c.flac", "Clap é.aiff", ".git/x.wav")
    (desk.folder / "bd/._a.wav").write_text("resource fork")
    (desk.folder / "bd/notes.txt").write_text("no sound")
    kit = desk.add()
    assert [heard(desk, "bd", n=n) for n in (0, 1, 2, 3, -1, 1.9)] == [1, 2, 3, 1, 3, 2]
    assert heard(desk, "clap é") == 4
    assert repr(kit) == "<2 sounds in 4 files: bd Clap é>"
    assert not desk.said


def test_banks_are_prefixes_subfolders_or_whole_folders(desk):
    write_levels(desk, "all/RolandTR909_bd/a.wav", "all/linn/bd/a.wav", "old/bd.wav", "new/bd.wav")
    samples = desk.server.samples
    for name in ("all", "old", "new"):
        samples.add(desk.folder / name)
    assert [heard(desk, "bd", bank=bank) for bank in ("rolandtr909", "linn", "old", None)] == [1, 2, 3, 4]
    assert samples.has("bd", "linn")
    assert not samples.has("sd", "linn")
    assert {"linn_bd", "bd"} <= set(samples.names)
    with pytest.raises(PatchError, match="no bank 'lin' with a sample 'bd': did you mean linn"):
        heard(desk, "bd", bank="lin")
    with pytest.raises(PatchError, match="the bank linn has no sample 'bdd': did you mean bd"):
        heard(desk, "bdd", bank="linn")
    samples.add(desk.folder / "old")
    assert heard(desk, "bd") == 3


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "channels"),
    [
        ("a.wav", "PCM_U8", 8000, 1),
        ("a.wav", "PCM_16", 22050, 2),
        ("a.wav", "PCM_24", 96000, 6),
        ("a.wav", "DOUBLE", 192000, 1),
        ("a.aif", "PCM_16", 32000, 2),
        ("a.flac", "PCM_24", 48000, 2),
        ("a.ogg", "VORBIS", 44100, 2),
        ("a.mp3", "MPEG_LAYER_III", 48000, 1),
        ("a.opus", "OPUS", 48000, 2),
        ("a.caf", "ALAC_16", 44100, 1),
    ],
)
def test_any_format_rate_and_channel_count_plays_in_tune(desk, name, subtype, rate, channels):
    frames = np.tile(tone(440, rate=rate, level=0.2)[:, None], channels)
    soundfile.write(desk.folder / name, frames, rate, subtype, format={"a.aif": "AIFF", "a.opus": "OGG"}.get(name))
    desk.add()
    for side in desk.hear("a").T:
        assert pitch(side) == pytest.approx(440, abs=0.2)
        assert length(side) == pytest.approx(0.3, abs=0.003)


def test_a_broken_file_is_named_and_keeps_its_number(desk):
    write_levels(desk, "bd/0.wav", "bd/5.wav")
    (desk.folder / "bd/1.wav").write_text("not sound at all")
    desk.write("bd/2.wav", np.zeros(0))
    desk.write("bd/3.wav", np.full(9, np.nan))
    (desk.folder / "bd/4.wav").touch()
    kit = desk.add()
    for n in range(1, 5):
        with pytest.raises(PatchError, match=rf"cannot play .*{n}\.wav: \w"):
            heard(desk, "bd", n=n)
    assert (heard(desk, "bd"), heard(desk, "bd", n=5)) == (1, 2)
    assert sorted(desk.said) == kit.broken
    assert "4 broken" in repr(kit)


def test_a_strudel_json_names_local_files_and_fetches_nothing(desk):
    write_levels(desk, "x/kick 1.wav", "x/k2.wav", "x/low.wav", "y/high.wav")
    listed = {
        "_base": "https://packs.invalid/main/",
        "kick": ["x/k2.wav", "/x/kick%201.wav"],
        "one": "x\\k2.wav",
        "piano": {"c3": "x/low.wav", "C5": ["y/high.wav"]},
        "far": "https://packs.invalid/far.wav",
        "odd": 3,
        "lost": "x/lost.wav",
    }
    (desk.folder / "strudel.json").write_text(json.dumps(listed), "utf-16")
    desk.add()
    assert [heard(desk, "kick"), heard(desk, "kick", n=1), heard(desk, "one")] == [2, 1, 2]
    assert [heard(desk, "piano", note=each) for each in (48, 59, 61, 72)] == [3, 3, 4, 4]
    assert desk.server.samples.note({"s": "piano", "note": 84}, 1, 1)[1]["speed"] == 2
    with pytest.raises(PatchError, match="there is no such file"):
        heard(desk, "lost")
    assert "far.wav is not a local file, and nothing is downloaded" in desk.said[0]
    assert "odd: expected a file" in desk.said[1]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere", "no folder 'nowhere' in "),
        ("empty", "holds no sound files"),
        ("a.wav", "is a file: give samples the folder"),
        ("github:someone/pack", "samples downloads nothing"),
        ("bad.json", r"bad\.json:2: this is not JSON"),
        ("list.json", "must list sounds and their files"),
        ("nul\0", "no folder"),
        (3, "takes the name of a folder"),
    ],
)
def test_what_is_no_folder_of_samples_is_refused(desk, monkeypatch, name, cause):
    monkeypatch.chdir(desk.folder)
    write_levels(desk, "a.wav")
    Path("empty").mkdir()
    Path("bad.json").write_text('{\n"bd": }')
    Path("list.json").write_text("[]")
    with pytest.raises(LivesynthError, match=cause):
        desk.server.eval(f"samples({name!r})")


@pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and names that are not text")
def test_odd_entries_neither_hang_nor_stop_the_rest(desk):
    write_levels(desk, "bd/a.wav", "bd/b.wav")
    os.rename(desk.folder / "bd/b.wav", os.fsencode(desk.folder) + b"/bd/b\xe9.wav")
    os.mkfifo(desk.folder / "pipe.wav")
    (desk.folder / "again").symlink_to(desk.folder)
    kit = desk.add()
    assert heard(desk, "bd", n=1) == 2
    with pytest.raises(PatchError, match="no such file"):
        heard(desk, "pipe")
    assert sorted(kit.sounds) == ["bd", "pipe"]


def test_sonic_pis_samples_play_as_they_are_recorded(desk):
    require(SONIC_PI)
    kit = desk.server.samples.add(SONIC_PI)
    assert len(kit.sounds) > 100
    for name in ("bd_haus", "drum_snare_hard", "loop_amen", "elec_blip", "ambi_choir"):
        frames, rate = soundfile.read(kit.sounds[name][0].file.path, always_2d=True)
        assert rate == SR
        played = desk.hear(name, len(frames) / SR + 0.01)
        assert decibels(played[: len(frames) - 100] - frames[:-100]) < -130
    assert all(desk.server.samples.note({"s": name}, 1, 1)[1]["dur"] > 0 for name in kit.sounds)
    assert not desk.said
