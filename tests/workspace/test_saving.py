from pathlib import Path

import numpy as np
import pytest

from livesynth import LivesynthError, Server
from livesynth.bundled import STARTER
from livesynth.workspace.saving import Autosave

TYPED = [
    "import math; from math import tau; import numpy as np",
    "shape = gen03(513, -1, 1, 0, 1); level = gen04(257, shape, 1); own = Table(np.arange(8) / 8)",
    "ratios = {'a': (1, 2.5)}; base = 200; half = lambda x, by=2: x / by",
    "@opcode\ndef lag(sig, rate=.1):\n    # a one-pole\n    y = state()\n    return y.update(y + rate * (sig - y))",
    "def shaped(x): return tablei(x / 2, shape, 1, .5) * math.sqrt(.5)",
    "@instr(voices=3)\ndef it(freq=base, drive=knob(.3, 0, 1)):\n"
    "    return lag(shaped(oscili(drive, freq * ratios['a'][1])))",
    "def make(ratio):\n    @instr\n    def made(): return half(oscili(.2, base * ratio, own))\n"
    "    return made\nmade = make(3)",
    "base = 999; shape.set(gen03(1025, -1, 1, 0, -3, 0, 4, normalize=False))",
    "@effect(master)\ndef out(left, right, gain=1): return left * gain, right",
    "it.set(drive=.7); out.set(gain=.5); pad.set(cutoff=333); v = [it(dur=0)]",
    "def shaped(x): return tablei(x / 2, shape, 1, .5) / tau",
]
NOTES = "it(); made(); pad(); bell()"


def test_stopped_patterns_are_saved_as_comments_that_play_again(server, tmp_path):
    server.eval("@instr\ndef it(freq=1): return freq\n@live_loop\ndef drip():\n    it(freq=10, dur=9)\n    yield 9")
    server.eval('play("a", it, freq=lambda: 2); play("b", it, freq=5); hush(); play("b", it, freq=100); del drip')
    server.eval(f"save({str(path := tmp_path / 'set.py')!r})")
    header, text = path.read_text().split("\n", 1)
    for patch, level in ((text, 100), (text.replace("# ", ""), 112)):
        with Server.offline(raw=True) as other:
            other.eval(f"{header}\n{patch}")
            assert other.render(0.1)[-1, 0] == level


def test_a_set_that_has_taken_words_for_its_own_names_still_loads(server, tmp_path):
    server.eval("tempo(90)\n@effect(bus('room'))\ndef out(left, right): return 0.5, 0.5\ntempo = bus = effect = 130")
    server.eval(f"save({str(tmp_path / 'set.py')!r})")
    with Server.offline(raw=True) as other:
        other.load(tmp_path / "set.py")
        assert (other.sequencer.tempo, other.eval("tempo"), other.render(0.1)[-1, 0]) == (90, 130, 0.5)


def test_a_saved_set_loads_to_the_same_sound(server, tmp_path):
    server.load(STARTER)
    for code in TYPED:
        server.eval(code)
    for _ in range(2):
        server.eval(f"save({str(tmp_path / 'set.py')!r})")
    assert server.said[-1] == f"saved {tmp_path / 'set.py'}"
    assert "# a one-pole" in (tmp_path / "set.py").read_text()
    with Server.offline(raw=True) as other:
        other.load(tmp_path / "set.py")
        other.eval(NOTES)
        server.eval(NOTES)
        assert np.array_equal(other.render(0.3), server.render(0.3))
        assert other.eval("base") == 999


def test_save_spares_a_file_that_it_did_not_write_and_names_what_it_skips(server, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("precious")
    with pytest.raises(LivesynthError, match="overwrite=True"):
        server.eval(f"save({str(path)!r})")
    assert path.read_text() == "precious"
    server.eval(f"odd = object(); save({str(path)!r}, overwrite=True)")
    assert server.said[-1].endswith("without odd")


def test_save_writes_through_a_link(server, tmp_path):
    link = tmp_path / "link.py"
    link.symlink_to(tmp_path / "set.py")
    server.eval(f"base = 7; save({str(link)!r})")
    assert link.is_symlink()
    assert "base = 7" in (tmp_path / "set.py").read_text()


@pytest.mark.parametrize(
    ("code", "writes"),
    [
        ("_ = 5", False),
        ("v = it()", False),
        ("chord = [it(), it()]; del held", False),
        ("ring = []; ring.append(ring)", False),
        ("base = 2", True),
        ("base = it()", True),
        ("del base", True),
        ("same = it", True),
        ("it.set(level=.2)", True),
        ("def _shape(x): return x / 3", True),
        ("@instr\ndef _hidden(): return 0", True),
        ("wave.set(gen10(64, 1, 1))", True),
    ],
)
def test_autosave_writes_only_when_it_has_something_new(server, code, writes):
    autosave = Autosave(server)
    server.eval("def _shape(x): return x / 2\n@instr\ndef it(level=.1): return _shape(level)")
    server.eval("base = 1; held = it(); wave = gen10(64, 1)")
    autosave.path.unlink()
    server.eval(code)
    assert autosave.path.exists() == writes


def test_a_file_of_format_1_opens_although_its_names_hide_words_of_the_language():
    with Server.offline() as server:
        server.load(Path(__file__).with_name("format1.txt"))
        server.eval("play(); bell(); pad()")
        # As the release that wrote it plays it.
        assert server.render(0.5)[-1] == pytest.approx([-0.12342208, -0.1530744], abs=1e-7)
