import numpy as np
import pytest

from livesynth import LivesynthError, Server
from livesynth.bundled import STARTER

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
