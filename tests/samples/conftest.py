import numpy as np
import pytest
import soundfile

from livesynth import Server


class Desk:
    """A server and a folder, to write files into and hear them."""

    def __init__(self, server, folder):
        self.server, self.folder, self.said = server, folder, []
        server.on_message = self.said.append

    def write(self, name, frames, rate=44100, subtype=None):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, frames, rate, subtype or ("FLOAT" if path.suffix == ".wav" else None))
        return path

    def add(self, **sounds):
        for name, frames in sounds.items():
            self.write(f"{name}.wav", frames)
        return self.server.samples.add(self.folder)

    def start(self, s, seconds=0.25, cps=0.5, **values):
        instrument, arguments = self.server.samples.note({"s": s, "amp": 1} | values, seconds, cps)
        return instrument(**arguments)

    def render(self, seconds):
        """In whole blocks, so that the next note starts on the first frame of the next render."""
        frames = round(seconds * self.server.sr)
        return self.server.render(-(-frames // self.server.ksmps) * self.server.ksmps / self.server.sr)[:frames]

    def hear(self, s, length=0.5, **values):
        self.start(s, **values)
        return self.render(length)


@pytest.fixture(scope="module")
def shared_server():
    with Server.offline(raw=True) as server:
        yield server


@pytest.fixture
def desk(shared_server, tmp_path):
    """Raw, and on one server for all tests of a file, which compiles the player once."""
    yield Desk(shared_server, tmp_path)
    shared_server.panic()
    assert np.isfinite(shared_server.render(64 / 44100)).all()


@pytest.fixture
def new_desk(tmp_path):
    """With the engine's ramps and limiter, as a user has it."""
    with Server.offline() as server:
        yield Desk(server, tmp_path / "kit")
