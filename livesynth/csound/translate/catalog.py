"""The opcodes that an orchestra may use: the rates that each gives, and how it reaches ours.

Our own opcodes and functions come here from their decorators.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from livesynth.csound.translate import adapters, printing, surroundings
from livesynth.csound.translate.operators import FUNCTIONS
from livesynth.csound.translate.site import Site
from livesynth.graph.functions import CSOUND_FUNCTIONS
from livesynth.opcodes.families import DECLARATIONS


@dataclass(frozen=True)
class Entry:
    """How to `run` one of Csound's opcodes, and the `rates` that its results may have.

    A function call takes the first of these, or if it `follows`, that of its fastest argument.
    With no results, `rates` says when it runs.
    """

    rates: str
    run: Callable[[Site], Any]
    follows: bool = False
    has_results: bool = True


def _statement(when: str, run: Callable[[Site], Any]) -> Entry:
    return Entry(when, run, has_results=False)


_FUNCTIONS = {
    name: Entry("ika", partial(adapters.pure, function), follows=True)
    for name, function in (FUNCTIONS | CSOUND_FUNCTIONS).items()
}
_OPCODES = {
    name: Entry(rates, partial(adapters.ADAPTERS.get(name, adapters.call), ours), declared.follows or "i" in rates)
    for ours, declared in DECLARATIONS.items()
    for name, rates in declared.csound_names.items()
}
# What only an orchestra has: these have no opcode of ours behind them.
_ORCHESTRA_ONLY = {
    "i": Entry("i", partial(adapters.pure, lambda value: value)),
    "strget": Entry("S", partial(adapters.pure, lambda code: code)),
    "release": Entry("k", surroundings.release),
    "ftgen": Entry("i", surroundings.ftgen),
    "ftgenonce": Entry("i", surroundings.ftgen),
    "ftgentmp": Entry("i", surroundings.ftgen),
    "ftlen": Entry("i", partial(surroundings.about_table, lambda table: table.size)),
    "ftchnls": Entry("i", partial(surroundings.about_table, lambda table: table.contents.channels)),
    "ftsr": Entry("i", partial(surroundings.about_table, lambda table: table.contents.sample_rate or 0)),
    "filelen": Entry(
        "i",
        partial(surroundings.about_file, lambda sound: surroundings.frames(sound) / (sound.contents.sample_rate or 1)),
    ),
    "filenchnls": Entry("i", partial(surroundings.about_file, lambda sound: sound.contents.channels)),
    "filesr": Entry("i", partial(surroundings.about_file, lambda sound: sound.contents.sample_rate or 0)),
    **{name: _statement("a", surroundings.out) for name in ("out", "outs", "outq", "outc")},
    "outs1": _statement("a", partial(surroundings.out, first=1)),
    "outs2": _statement("a", partial(surroundings.out, first=2)),
    "outch": _statement("a", surroundings.outch),
    "chn_k": _statement("i", surroundings.declare_channel),
    "seed": _statement("i", surroundings.seed),
    # An audio channel needs no declaring here, and there is no MIDI to assign.
    **{name: _statement("i", lambda site: site.need(2, 3)) for name in ("chn_a", "massign", "pgmassign")},
    "xtratim": _statement("i", surroundings.xtratim),
    # The engine flushes denormals, so there is nothing to add noise against.
    "denorm": _statement("a", lambda site: site.need(1, math.inf)),
    "print": _statement("i", printing.print_),
    "prints": _statement("i", printing.prints),
    "printf_i": _statement("i", printing.printf_i),
    "printsk": _statement("k", printing.prints),
    "println": _statement("k", partial(printing.prints, ending="\n")),
    **{name: _statement("k", getattr(printing, name)) for name in "printks printk printk2 printf puts".split()},
}
CATALOG: dict[str, Entry] = _FUNCTIONS | _OPCODES | _ORCHESTRA_ONLY
