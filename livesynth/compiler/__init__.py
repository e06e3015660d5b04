"""Graph to kernel: hoist by rate, fuse the audio loop, put voices in lanes; and plan an edit's state moves."""

from livesynth.compiler.matching import Moves, plan_moves
from livesynth.compiler.plan import Plan
from livesynth.compiler.program import Program

__all__ = ["Moves", "Plan", "Program", "plan_moves"]
