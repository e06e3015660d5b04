"""An instrument whose sound tells exactly which note began on which sample."""

import numpy as np

MARK = """
@instr
def mark(note=1, amp=1):
    first = state(1.0)
    first.update(0)
    return first * note * amp / 1000

@instr
def gate(freq=440):
    return freq / 1000
"""


def marks(audio, offset=0):
    left = audio[:, 0]
    return [(int(sample) + offset, round(1000 * float(left[sample]), 3)) for sample in np.flatnonzero(left)]
