"""GEN routines and sound files."""

from livesynth.tables.gens import gen03, gen04, gen10

__all__ = ["gen03", "gen04", "gen10"]
