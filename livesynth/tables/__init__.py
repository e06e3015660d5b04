"""GEN routines and sound files."""

from livesynth.tables.partials import gen09, gen10, gen11, gen19
from livesynth.tables.polynomials import gen03, gen04, gen13, gen14, gen15
from livesynth.tables.shapes import gen02, gen05, gen07, gen20
from livesynth.tables.sounds import gen01

__all__ = [
    "gen01",
    "gen02",
    "gen03",
    "gen04",
    "gen05",
    "gen07",
    "gen09",
    "gen10",
    "gen11",
    "gen13",
    "gen14",
    "gen15",
    "gen19",
    "gen20",
]
