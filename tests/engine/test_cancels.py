"""What is taken back never plays, and all else does: in the engine's queue and in the outbox alike."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livesynth import Server
from livesynth.engine.layout import CANCEL_SLOTS
from livesynth.mixer.notes import Tape
from tests.patterns.marks import MARK, marks

SR = 1000
# Some tags, and some voices, share a slot of the engine's table.
TAGS = st.sampled_from([1, 2, 1 + CANCEL_SLOTS // 2])
ACTIONS = st.lists(st.tuples(st.sampled_from(["note", "note", "tag", "voice", "all"]), TAGS, st.integers(0, 60)))


@settings(max_examples=60)
@given(ACTIONS, st.booleans(), st.sampled_from([0, 30, SR]))
def test_cancels_take_only_what_was_sent_before_them(actions, together, horizon):
    with Server.offline(sr=SR, ksmps=1, raw=True) as server:
        server.eval(MARK)
        mixer, standing = server.mixer, []
        mixer.horizon, mixer.voice_ids = horizon, iter(range(1, 1 << 40, CANCEL_SLOTS // 8))

        def act(action, tag, time):
            if action == "note":
                with mixer.at(time + 1, Tape(tag, True)):
                    standing.append((server.instruments["mark"](dur=0.002), tag))
                return
            voice = standing[time % len(standing)][0] if standing and action == "voice" else None
            aim = {"voice": voice.id} if voice else {"tag": tag} if action == "tag" else {}
            mixer.cancel(**aim, since=time // 2)
            for each, its_tag in list(standing):
                if each.start >= time // 2 and aim in ({}, {"voice": each.id}, {"tag": its_tag}):
                    standing.remove((each, its_tag))

        for group in [actions] if together else [[each] for each in actions]:
            with mixer.transaction():
                for each in group:
                    act(*each)
        times, counts = np.unique([voice.start for voice, _ in standing], return_counts=True)
        assert marks(server.render(0.1)) == list(zip(times, counts, strict=True))
        assert not server.voices
        assert not mixer.outbox


@pytest.mark.parametrize("cap", [3, 100])
def test_a_chord_over_the_cap_leaves_the_newest(server, cap):
    server.eval(f"@instr(voices={cap})\ndef dc(level=1): return level\nfor _ in range({cap}): dc()")
    server.render(0.01)
    server.eval(f"for _ in range({cap - 1}): dc(level=100)")
    assert server.render(0.05)[-1, 0] == 100 * (cap - 1) + 1
