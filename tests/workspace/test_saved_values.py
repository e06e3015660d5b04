"""What a set may hold, and how it comes back."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from livesynth import PatchError, Server
from livesynth.workspace import data, saving
from livesynth.workspace.saving import Autosave

IMPORTS = "import collections, dataclasses, enum, fractions, functools, itertools, pathlib, re\nimport numpy as np\n"
SAMPLER = '@instr\ndef bd(dur=0.1): return diskin2("bd.wav")\nloop = gen01(0, "bd.wav")\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def after_loading(path, code):
    with Server.offline(raw=True) as other:
        other.load(path)
        return other.eval(code) if isinstance(code, str) else code(other)


@pytest.mark.parametrize(
    ("setup", "probe"),
    [
        ("x = fractions.Fraction(1, 3), pathlib.Path('a/b'), 1j, float('inf'), {1, 2}, range(2, 9), b'a'", "x"),
        ("x = collections.deque([1, 2], 4), collections.Counter('aab'), collections.defaultdict(list, a=[1])", "x"),
        (
            "x = np.arange(4, dtype='float32'), np.float32(0.1), np.zeros((0, 2)), np.arange(999).reshape(3, -1).T",
            "repr(x)",
        ),
        ("x = re.compile('a+'), functools.partial(max, 3), np.sin", "x[0].pattern, x[1](5), x[2](1)"),
        ("@dataclasses.dataclass(frozen=True)\nclass P:\n    a: int = 1\nx = [P(3), P()]", "repr(x)"),
        ("P = collections.namedtuple('P', 'a b')\nx = P(1, [2])", "repr(x)"),
        ("class E(enum.Enum):\n    A = 1\nx = {E.A: 2}", "x[E.A]"),
        ("class A:\n    __slots__ = ('v',)\nx = A(); x.v = 4", "x.v"),
        ("class A:\n    def f(self): return 1\nx = A()\nclass A:\n    def f(self): return 2", "x.f(), A().f()"),
        ("class A:\n    def f(self): return 1\nclass B(A):\n    def f(self): return super().f() + 1", "B().f()"),
        ("@functools.cache\ndef f(n): return n + 1", "f(2)"),
        (
            "def twice(f):\n    @functools.wraps(f)\n    def g(n): return 2 * f(n)\n    return g\n"
            "@twice\ndef f(n): return n",
            "f(2), f.__name__",
        ),
        (
            "fs = [lambda n=n: n for n in range(3)]; gs = [(lambda k: lambda: k)(n) for n in range(3)]",
            "[f() for f in fs + gs]",
        ),
        ("def make():\n    def f(n): return n and n + f(n - 1)\n    return f\ng = make()", "g(4)"),
        ("def make():\n    def f():\n        return '''a\n  b'''\n    return [f]\ng = make()", "g[0]()"),
        ("shared = []; x = {'a': shared, 'b': shared}; del shared", "x['a'] is x['b']"),
        ("steps = [1, 2]; x = itertools.cycle(steps); steps = [9]", "next(x), next(x), steps"),
        ("range = set = float = knob = 3; x = frozenset('a'), {1} - {1}, 1e999", "x, range"),
        ("x = np.random.default_rng(), list(np.linspace(0, 1, 999))", "x[0].random(), x[1]"),
        ("import xml.dom.minidom", "xml.dom.minidom.__name__"),
        ("x = list(range(5000)), 'a' * 100000, {n: [n] for n in range(2000)}", "x"),
        (
            "t = Table(np.arange(400) / 400, channels=2, sample_rate=8000); u = gen04(9, t)",
            "t.contents.layout, t.data.sum(), list(u.data)",
        ),
        (
            "for n in (1, 2):\n    def f(freq=n): return freq\n    f.__name__ = f'v{n}'\n"
            "    globals()[f.__name__] = instr(f)",
            "repr((v1, v2))",
        ),
    ],
)
def test_a_value_comes_back(server, setup, probe):
    server.eval(f"{IMPORTS}{setup}\nsave('set.py')")
    assert server.said[-1] == "saved set.py"
    assert after_loading("set.py", probe) == server.eval(probe)


def test_what_cannot_be_written_is_named_at_once_and_the_rest_loads(server):
    autosave = Autosave(server)
    server.eval("import threading\nlock = threading.Lock()\n@instr\ndef it(): return 0.25 * bool(lock)\nbase = 5")
    assert server.said == ["the autosave is without it, lock, which cannot be written as source"]
    server.eval('play("a", it); other = 1')
    server.eval('save("set.py")')
    assert server.said[-1] == "saved set.py, without it, lock, the pattern a"
    for path in (Path("set.py"), autosave.path):
        assert "# def it(): return 0.25 * bool(lock)" in path.read_text()
        assert after_loading(path, "base") == 5


def test_an_instrument_is_saved_with_its_lists_as_they_were_when_it_was_defined(server):
    server.eval("levels = [0.25]\n@instr\ndef it(): return levels[0]\n")
    server.eval("levels[0] = 0.5\nsave('set.py')")
    assert after_loading("set.py", lambda other: (other.eval("it(); levels"), other.render(0.01)[-1, 0])) == (
        [0.5],
        0.25,
    )


def test_an_array_is_written_once_and_not_read_again(server, monkeypatch):
    autosave, written, write = Autosave(server), [], data.DataFolder._write
    monkeypatch.setattr(data.DataFolder, "_write", lambda self, value: written.append(1) or write(self, value))
    server.eval("import numpy as np\naudio = np.zeros(100_000); same = {'a': audio}")
    for bpm in (90, 100):
        server.eval(f"tempo({bpm})")
    assert len(written) == 1 and autosave.path.stat().st_size < 1000
    server.eval("same['a'][7] = 1")
    assert after_loading(autosave.path, "audio.sum(), same['a'] is audio") == (1, True)
    assert len(list((autosave.path.parent / "data").iterdir())) == 1
    server.eval("save('set.py'); tempo(80); save('set.py')")
    assert len(os.listdir("set.data")) == 1
    shutil.rmtree("set.data")
    with pytest.raises(PatchError, match=r"set\.data.*saved with this patch"):
        after_loading("set.py", "audio")


def first_sample(server):
    server.eval("bd()")
    return round(server.render(0.01)[100, 0], 3)


@pytest.fixture
def gig(server):
    os.makedirs("gig/sub")
    soundfile.write("gig/bd.wav", np.full(999, 0.5), 44100)
    Path("gig/set.py").write_text(SAMPLER)
    server.load("gig/set.py")


def test_sounds_are_found_from_another_folder_even_if_it_has_one_of_that_name(server, gig):
    soundfile.write("bd.wav", np.full(999, 0.125), 44100)
    server.eval('save("copy.py")')
    assert after_loading("copy.py", first_sample) == 0.5


def test_a_set_moves_with_its_folder(server, gig):
    server.eval('save("whole.py")')
    os.renames("gig", "moved/gig")
    os.rename("whole.py", "moved/whole.py")
    assert after_loading("moved/whole.py", first_sample) == 0.5


def test_a_set_loads_although_a_sound_file_has_gone(server, gig):
    os.remove("gig/bd.wav")
    server.eval('save("copy.py")')
    assert server.said[-1] == "saved copy.py, without bd"
    assert after_loading("copy.py", "loop.size") == server.eval("loop.size")


def test_a_module_beside_a_patch_is_imported_afresh_and_its_instruments_stay(server):
    os.makedirs("gig/kit")
    Path("gig/set.py").write_text("import lib, wave\nfrom kit.sizes import BIG\n")
    Path("gig/wave.py").write_text("raise SystemExit")
    Path("gig/kit/sizes.py").write_text("BIG = 7")
    for level in (0.25, 0.5):
        Path("gig/lib.py").write_text(f"from livesynth import *\n@instr\ndef bd(dur=0.01): return {level}\n")
        server.load("gig/set.py")
        server.eval("bd = lib.bd")
        assert first_sample(server) == level
    server.eval('save("copy.py")')
    assert after_loading("copy.py", lambda other: (first_sample(other), other.eval("BIG"))) == (0.5, 7)
    with pytest.raises(ImportError):
        import lib  # noqa: F401


def test_defining_an_instrument_runs_no_method_of_the_objects_that_it_reads(server):
    server.eval("""
        closed = []
        class Log:
            def __del__(self): closed.append(1)
        class Fixed(dict):
            def __setitem__(self, key, value): raise TypeError
        log, fixed = Log(), Fixed(level=1)
    """)
    for _ in range(120):
        server.eval("@instr\ndef it(): return fixed['level'] * bool(log)")
    assert server.eval("closed") == []


def test_an_input_that_changes_nothing_does_not_go_through_the_set(server, monkeypatch):
    Autosave(server)
    server.eval("steps = [(n, n) for n in range(999)]\n@instr\ndef it(): return steps[1][1]")
    monkeypatch.setattr(saving, "Snapshot", None)
    server.eval("it(dur=0.1); 1 + 1")
    assert server.said == []
