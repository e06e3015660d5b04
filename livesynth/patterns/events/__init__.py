"""Patterns of whole events, with Strudel's methods. They are plain data: nothing here makes a sound."""

# Importing these declares their methods.
from livesynth.patterns.events import arithmetic, changes, controls, harmony, rhythm, slicing, timing
from livesynth.patterns.events.pattern import EventPattern, Onset

FAMILIES = (timing, rhythm, changes, arithmetic, harmony, controls, slicing)

__all__ = ["FAMILIES", "EventPattern", "Onset"]
