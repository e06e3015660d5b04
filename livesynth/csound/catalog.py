"""The opcodes that an orchestra may use: the rates that each gives, and how it reaches ours."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from livesynth.csound import adapters, printing, surroundings
from livesynth.csound.operators import FUNCTIONS
from livesynth.csound.site import Site


@dataclass(frozen=True)
class Entry:
    """A function call takes the first of `rates`, or if it `follows`, that of its fastest argument.

    With no results, `rates` says when it runs.
    """

    rates: str
    run: Callable[[Site], Any]
    follows: bool = False
    has_results: bool = True


def _group(names: str, rates: str, run: Callable[..., Any] = adapters.at_rate, **more: Any) -> dict[str, Entry]:
    return {name: Entry(rates, partial(run, name), **more) for name in names.split()}


def _statement(when: str, run: Callable[[Site], Any]) -> Entry:
    return Entry(when, run, has_results=False)


_GROUPS = [
    {name: Entry("ika", partial(adapters.pure, function), follows=True) for name, function in FUNCTIONS.items()},
    _group(
        "ampdb dbamp cent semitone octave octpch pchoct limit ntrpol table tablei",
        "ika",
        adapters.plainly,
        follows=True,
    ),
    _group("random", "ika", follows=True),
    _group("oscil oscili oscil3 poscil poscil3 phasor rand randh randi randomh randomi", "ak"),
    _group("line linseg linsegr expon expseg expsegr transeg madsr lfo", "ka"),
    _group("linen linenr samphold", "ka", follows=True),
    _group("port portk metro", "k"),
    _group("rms downsamp", "k", adapters.plainly),
    _group("foscil foscili buzz gbuzz vco2 mpulse noise pinkish loscil interp upsamp", "a"),
    _group("tone atone tonex atonex reson areson pareq biquad moogladder dcblock dcblock2", "a"),
    _group("butterlp butterhp butterbp butterbr balance follow pan2 delay1 flanger", "a"),
    _group("reverb reverbsc freeverb", "a"),
    _group("vdelay vdelay3", "a", adapters.variable_delay),
    {f"but{kind}": Entry("a", partial(adapters.at_rate, f"butter{kind}")) for kind in ("lp", "hp", "bp", "br")},
    {f"{name}k": Entry("k", partial(adapters.at_rate, name)) for name in ("tone", "atone")},
    {f"{name}k": Entry("k", partial(adapters.scaled_by_default, name)) for name in ("reson", "areson")},
    {f"p{name}": Entry("ika", partial(adapters.plainly, name), follows=True) for name in ("table", "tablei")},
    {
        name: Entry("a", partial(adapters.with_longest, name, place))
        for name, place in (("delay", 1), ("comb", 2), ("alpass", 2))
    },
    {
        name: Entry(
            rates,
            partial(adapters.scaled, partial(adapters.plainly, name), unit, inputs, not inputs),
            follows=rates != "a",
        )
        for names, rates, unit, inputs in (
            ("cpspch cpsoct cpsmidinn mtof", "ika", adapters.tuning, 0),
            ("octcps ftom", "ika", adapters.tuning, 1),
            ("ampdbfs", "ika", adapters.full_scale, 0),
            ("dbfsamp", "ika", adapters.full_scale, 1),
            ("diskin diskin2 soundin", "a", adapters.full_scale, 0),
        )
        for name in names.split()
    },
    {
        "adsr": Entry("ka", lambda site: adapters.at_rate("adsr", site, duration=site.duration)),
        "compress": Entry(
            "a", partial(adapters.scaled, partial(adapters.with_longest, "compress", 8), adapters.full_scale, 2, True)
        ),
        "svfilter": Entry("a", adapters.svfilter),
        "clip": Entry("a", adapters.clip),
        "pluck": Entry("a", adapters.pluck),
        "distort1": Entry(
            "a", partial(adapters.scaled, partial(adapters.at_rate, "distort1"), adapters.distortion_scale, 1, True)
        ),
        "a": Entry("a", partial(adapters.at_rate, "interp")),
        "k": Entry("k", partial(adapters.plainly, "downsamp")),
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
            partial(
                surroundings.about_file, lambda sound: surroundings.frames(sound) / (sound.contents.sample_rate or 1)
            ),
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
    },
]
CATALOG: dict[str, Entry] = reduce(operator.or_, _GROUPS)
