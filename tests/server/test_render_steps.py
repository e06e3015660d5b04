"""How a render is cut into steps does not show in its sound."""

import numpy as np

from livesynth import Server

PATCH = """
@instr
def ping(freq=440):
    return tone(oscili(.1, freq), 2000)

ping(dur=4)
for start in (.05, .33, 1.31, 2.4003):
    ping(at=start, dur=.2, freq=300 + 100 * start)
ping.set(freq=500, at=1.9, glide=.3)
"""


def test_a_long_render_equals_many_short_ones():
    with Server.offline() as whole, Server.offline() as pieces:
        whole.eval(PATCH)
        pieces.eval(PATCH)
        audio = whole.render(5)
        assert audio.any()
        assert np.array_equal(audio, np.concatenate([pieces.render(0.1) for _ in range(50)]))
        assert not whole.voices
