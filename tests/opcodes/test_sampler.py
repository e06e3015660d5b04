"""Sound files, played beside Csound."""

import struct

import numpy as np
import pytest
import soundfile

from livesynth import Server
from tests.opcodes.parity import assert_agrees, assert_notes_agree, covers, two_rates


def write_sound(folder, channels, loops=()):
    """With loops of (type, first frame, last frame) it has a sampler chunk, which says that it is an A."""
    path = folder / "sound.wav"
    soundfile.write(path, np.random.default_rng(1).uniform(-0.5, 0.5, (3001, channels)), 32000)
    if loops:
        chunk = struct.pack("<9I", 0, 0, 31250, 57, 0, 0, 0, len(loops), 0)
        chunk += b"".join(struct.pack("<6I", 0, *loop, 0, 0) for loop in loops)
        body = path.read_bytes()[8:] + b"smpl" + struct.pack("<I", len(chunk)) + chunk
        path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


@covers("loscil")
@two_rates
@pytest.mark.parametrize(
    ("channels", "loops", "pitch", "arguments"),
    [
        (1, (), 1.1, "1"),
        (1, (), 300, "0"),
        (1, (), 1.7, "1, 1"),
        (1, (), 300, "200, 2, 500, 1300"),
        (1, [(0, 400, 999)], 300, "0"),
        (2, (), 1.1, "1"),
        (2, (), 1.3, "1, 1, 200, 900"),
        (2, (), 1.3, "1, 2, 200, 900, 1, 1000, 1500"),
        (2, [(0, 400, 999), (1, 1500, 1999)], 300, "0"),
    ],
)
def test_loscil_agrees_with_csound(channels, loops, pitch, arguments, sr, ksmps, tmp_path):
    path = write_sound(tmp_path, channels, loops)
    ours, theirs = f'loscil({{kx}}, {pitch}, gen01(0, "{path}"), {arguments})', f"loscil kx, {pitch}, 9, {arguments}"
    if channels == 2:
        ours = f"linenr((lambda left, right: left - 2 * right)(*{ours}), 0, .15, .5)"
    theirs = f"al, ar {theirs}\na1 linenr al - 2 * ar, 0, .15, .5" if channels == 2 else f"a1 {theirs}"
    assert_notes_agree(ours, theirs, [(0, 0.2)], sr, ksmps, f'f9 0 0 1 "{path}" 0 0 0')


def test_a_table_that_takes_another_sound_takes_its_loops(tmp_path):
    (tmp_path / "looped").mkdir()
    plain, looped = write_sound(tmp_path, 1), write_sound(tmp_path / "looped", 1, [(0, 400, 999)])
    with Server.offline() as server:
        server.eval(f'sound = gen01(0, "{plain}")\n@instr\ndef keys():\n    return loscil(0.1, 1, sound, 1)')
        server.eval(f'sound.set(gen01(0, "{looped}")); keys()')
        assert server.render(0.5)[-1000:].std() > 0.01


@covers("diskin", "soundin")
@two_rates
@pytest.mark.parametrize(
    ("name", "arguments"),
    [("diskin", ""), ("diskin", ", {kx}, 0, 1, 0, 32"), ("soundin", ""), ("soundin", ", .0123")],
)
def test_files_stream_as_in_csound(name, arguments, sr, ksmps, tmp_path):
    arguments = f'"{write_sound(tmp_path, 1)}"{arguments}'
    assert_agrees(f"{name}({arguments})", f"a1 {name} {arguments.format(kx='kx')}", sr, ksmps)
