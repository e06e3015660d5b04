"""The range that a fader gets on a node's argument which was given none, by the argument's name."""

from livesynth.instrument.controls import Knob
from livesynth.patchbay.node import Node

_HEARD, _SLOW = Knob(440, 20, 20000, "exp"), Knob(1, 0.02, 20, "exp")
_USUAL = {
    **dict.fromkeys(("cps", "freq", "hp", "cutoff", "bandwidth"), _HEARD),
    **dict.fromkeys(("car", "mod", "index"), Knob(1, 0, 10, "lin")),
    "q": Knob(1, 0.5, 20, "exp"),
    "gain": Knob(1, 0.125, 8, "exp"),
    "harmonics": Knob(1, 1, 40, "lin"),
}


def usual_range(node: Node, argument: str) -> Knob | None:
    knob = None if "table" in node.recipe.name else _USUAL.get(argument)
    return _SLOW if knob is _HEARD and not node.is_audio else knob
