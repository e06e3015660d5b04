"""How an instrument with one voice goes from a held note to the next."""

from livesynth.compiler import Program
from livesynth.engine.layout import Legato, Shape

_PITCHES = "freq", "note"


def legato_of(program: Program) -> Legato:
    """A voice plays on as the next note, unless it has fixed its length or its pitch when it began."""
    used = {(each.op, each.detail) for each in program.plan.graph.nodes if each.op in ("control", "first_value")}
    has_fixed_pitch = any(("first_value", name) in used and ("control", name) not in used for name in _PITCHES)
    return Legato.SLIDE if has_fixed_pitch or ("first_value", "dur") in used else Legato.TAKE_OVER


def way_of(control: str, glide_blocks: int, smoothing_blocks: int) -> tuple[int, Shape]:
    """A SET's amount and shape. The pitch slides evenly, and all else moves just slowly enough not to click."""
    if control in _PITCHES:
        return -max(glide_blocks, 1), Shape.GEOMETRIC if control == "freq" else Shape.LINEAR
    return smoothing_blocks, Shape.SMOOTH
