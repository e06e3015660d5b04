"""Csound's opcodes, each written once, as its difference equation over signals.

The package exports whatever its files declare (see families.py). Type checkers read those names from __init__.pyi,
which `python -m tests.reference` writes.
"""

from livesynth.opcodes import (  # noqa: F401
    bandlimited,
    butterworth,
    buzzes,
    conversions,
    delays,
    dynamics,
    envelopes,
    filters,
    lookup,
    modulators,
    noise,
    oscillators,
    ranges,
    releases,
    resampling,
    resonators,
    reverbs,
    sampler,
    shapers,
    sound_files,
    strings,
)
from livesynth.opcodes.families import DECLARATIONS

globals().update({name: each.opcode for name, each in DECLARATIONS.items()})
__all__ = sorted(DECLARATIONS)
