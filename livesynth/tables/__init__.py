"""GEN routines and sound files.

The package exports whatever its files mark with @gen_routine. Type checkers read those names from __init__.pyi,
which `python -m tests.reference` writes.
"""

from livesynth.tables import partials, polynomials, shapes, sounds  # noqa: F401
from livesynth.tables.making import ROUTINES

globals().update(ROUTINES)
__all__ = sorted(ROUTINES)
