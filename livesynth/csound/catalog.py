"""The opcodes that an orchestra may use: the rates that each gives, and how it reaches ours."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from livesynth import opcodes
from livesynth.csound import printing
from livesynth.csound.foresight import Unforeseeable, foreseen
from livesynth.csound.ftables import sound_path
from livesynth.csound.operators import FUNCTIONS
from livesynth.csound.site import ERA, Site
from livesynth.csound.sugar import channel_variable
from livesynth.csound.syntax import Constant
from livesynth.errors import PatchError
from livesynth.graph import (
    Table,
    Value,
    absolute,
    divide,
    extend,
    floor,
    is_number,
    maximum,
    minimum,
    output,
    released,
    settings,
    to_float,
    trunc,
    where,
)
from livesynth.tables.sounds import sound_file

_LOWEST_PLUCK_HZ = 8
# A voice cannot inherit delay lines.
_FORGETFUL = "delay vdelay vdelay3 flanger comb alpass dcblock2 reverb reverbsc freeverb".split()


@dataclass(frozen=True)
class Entry:
    """A function call takes the first of `rates`, or if it `follows`, that of its fastest argument.

    With no results, `rates` says when it runs.
    """

    rates: str
    run: Callable[[Site], Any]
    follows: bool = False
    has_results: bool = True


def _plain(name: str, site: Site, **named: Any) -> Any:
    return site.call(opcode := getattr(opcodes, name), opcode, **named)


def _at_rate(name: str, site: Site, **named: Any) -> Any:
    opcode = getattr(opcodes, name)
    if name in _FORGETFUL:
        skip = site.firsts[list(opcode.signature.parameters).index("skip") :][:1]
        if skip and site.setting.scored > 1 and site.setting.foresight.largest(absolute(skip[0])):
            raise PatchError("keeping its memory from one note to the next (a skip other than 0) is not supported")
    return site.call(opcode, {"a": opcode.a, "k": opcode.k}.get(site.rates[:1], opcode), **named)


def _function(function: Callable[..., Value], site: Site) -> Value:
    parameters = inspect.signature(function).parameters.values()
    fixed = [each for each in parameters if each.kind is not each.VAR_POSITIONAL]
    site.need(
        sum(each.default is each.empty for each in fixed), math.inf if len(fixed) < len(parameters) else len(fixed)
    )
    return function(*site.values)


def _scaled(run: Callable[[Site], Any], unit: Callable[[Site], Value], inputs: int, result: bool, site: Site) -> Any:
    """Ours have a full scale of 1 and an A of 440 Hz. So many `inputs` are divided, and the `result` multiplied."""
    site.values[:inputs] = [each / unit(site) for each in site.values[:inputs]]
    return tuple(each * unit(site) if result else each for each in site.counted(run(site)))


def _full_scale(site: Site) -> float:
    return site.stage.full_scale


def _tuning(site: Site) -> float:
    return site.stage.a4 / 440


def _with_longest(name: str, place: int, site: Site) -> Any:
    site.need(place + 1, math.inf)
    in_samples = name in ("comb", "alpass") and site.firsts[4:] and site.setting.foresight.largest(site.firsts[4])
    longest = site.setting.foresight.largest(site.firsts[place]) / (settings().sr if in_samples else 1)
    # Room to spare, so that the next longer note needs no new kernel.
    return _at_rate(name, site, longest=max(2 * longest, 0.01) if longest < 4 else longest + 0.01)


def _pluck(site: Site) -> Any:
    site.need(5, 7)
    try:
        period = site.setting.foresight.largest(divide(1.0, site.firsts[2]))
    except Unforeseeable:
        period = 1 / _LOWEST_PLUCK_HZ / 2
    return _at_rate("pluck", site, optional_table=True, lowest=1 / max(2 * period, 0.02))


def _variable_delay(name: str, site: Site) -> Any:
    """Csound's line is a ring: a delay outside it wraps round, and its oldest sample is next to its newest."""
    site.need(3, 4)
    sample = 1000 / settings().sr
    ring = maximum(trunc(site.firsts[2] * (settings().sr / 1000)), 1.0) * sample
    time = site.values[1] - ring * floor(site.values[1] / ring)
    site.values[1] = time if name == "vdelay3" else minimum(time, ring - sample)
    (delayed,) = _at_rate(name, site)
    return delayed + (time - site.values[1]) / sample * (site.values[0] - delayed)


def _svfilter(site: Site) -> Any:
    """Csound has this opcode's skip the wrong way round: it keeps its state unless that is set."""
    site.need(3, 5)
    scale, skip = [*site.firsts[3:], 0.0, 0.0][:2]
    site.values[3:] = site.firsts[3:] = [scale, where(skip == 0, 1.0, 0.0)]
    return _at_rate("svfilter", site)


def _scaled_by_default(name: str, site: Site) -> Any:
    if len(site.values) == 3:
        site.values.append(1.0)
        site.firsts.append(1.0)
    return _at_rate(name, site)


def _distortion_scale(site: Site) -> Value:
    return where(site.firsts[5] == 1, site.stage.full_scale, 1.0) if site.firsts[5:] else 1.0


def _declare_channel(site: Site) -> None:
    site.need(2, math.inf)
    name, _mode, kind, _default, low, high, *_ = [
        *(site.stage.decoded(foreseen(each)) for each in site.firsts),
        0,
        0,
        0,
        0,
    ]
    if kind and isinstance(low, float) and isinstance(high, float) and low < high:
        curve = "exp" if kind == 3 and low * high > 0 else "lin"
        site.stage.ranges[channel_variable("k", Constant(name))] = low, high, curve


def _seed(site: Site) -> None:
    """Seed 0 asks for any numbers at all, so ours will do."""
    if [*map(foreseen, site.firsts)] != [0]:
        raise PatchError("only a seed of 0 is supported")


def _about_table(measure: Callable[[Table], float], site: Site) -> Any:
    site.need(1, 1)
    return site.in_each_case(
        [site.firsts[0], site.control(ERA, math.inf)], site.table, lambda table: float(measure(table))
    )


def _about_file(measure: Callable[[Table], float], site: Site) -> Any:
    site.need(1, 2)

    def read(code: float) -> Table:
        return sound_file(sound_path(site.stage.decoded(code), site.stage.folder))

    return site.in_each_case(site.firsts[:1], read, lambda sound: float(measure(sound)))


def _frames(table: Table) -> float:
    return table.size // table.contents.channels


def _ftgen(site: Site) -> float:
    stage = site.stage
    fields = [stage.decoded(foreseen(each)) for each in site.firsts]
    if site.setting.controls is not None and fields and fields[0] and fields[0] in stage.tables.versions:
        raise PatchError("defining a table again from inside an instrument is not supported")
    return float(stage.tables.define(fields, stage.folder, stage.full_scale))


def _send(site: Site, channel: int, signal: Value) -> None:
    """One channel is heard on all. So is a lone `out` where the orchestra does not say how many it has."""
    channels, most = site.stage.channels, max(settings().channels, 2)
    if channel >= (channels or most):
        # Csound drops these too.
        return
    for each in range(most) if channels == 1 else [channel]:
        output(None, each, signal / site.stage.full_scale)


def _out(site: Site, first: int = 0) -> None:
    site.need(1, math.inf)
    is_lone = site.stage.channels is None and len(site.values) == 1 and not first
    for channel, signal in enumerate(site.values * (2 if is_lone else 1), max(first - 1, 0)):
        _send(site, channel, signal)


def _outch(site: Site) -> None:
    if not site.values or len(site.values) % 2:
        raise PatchError("it takes pairs of a channel and a signal")
    for number, signal in zip(site.values[::2], site.values[1::2], strict=True):
        channels = range(site.stage.channels or max(settings().channels, 2))
        for channel in channels:
            if not is_number(number) or floor(number + 0.5) == channel + 1:
                _send(site, channel, where(floor(number + 0.5) == channel + 1, signal, 0.0))


def _xtratim(site: Site) -> None:
    site.need(1, 1)
    extend(floor(site.firsts[0] * settings().kr + 0.5) / settings().kr)


def _release(site: Site) -> Value:
    site.need(0, 0)
    extend(1 / settings().kr)
    return to_float(released())


def _group(names: str, rates: str, run: Callable[..., Any] = _at_rate, **more: Any) -> dict[str, Entry]:
    return {name: Entry(rates, partial(run, name), **more) for name in names.split()}


def _statement(when: str, run: Callable[[Site], Any]) -> Entry:
    return Entry(when, run, has_results=False)


_GROUPS = [
    {name: Entry("ika", partial(_function, function), follows=True) for name, function in FUNCTIONS.items()},
    _group("ampdb dbamp cent semitone octave octpch pchoct limit ntrpol table tablei", "ika", _plain, follows=True),
    _group("random", "ika", follows=True),
    _group("oscil oscili oscil3 poscil poscil3 phasor rand randh randi randomh randomi", "ak"),
    _group("line linseg linsegr expon expseg expsegr transeg madsr lfo", "ka"),
    _group("linen linenr samphold", "ka", follows=True),
    _group("port portk metro", "k"),
    _group("rms downsamp", "k", _plain),
    _group("foscil foscili buzz gbuzz vco2 mpulse noise pinkish loscil interp upsamp", "a"),
    _group("tone atone tonex atonex reson areson pareq biquad moogladder dcblock dcblock2", "a"),
    _group("butterlp butterhp butterbp butterbr clip balance follow pan2 delay1 flanger", "a"),
    _group("reverb reverbsc freeverb", "a"),
    _group("vdelay vdelay3", "a", _variable_delay),
    {f"but{kind}": Entry("a", partial(_at_rate, f"butter{kind}")) for kind in ("lp", "hp", "bp", "br")},
    {f"{name}k": Entry("k", partial(_at_rate, name)) for name in ("tone", "atone")},
    {f"{name}k": Entry("k", partial(_scaled_by_default, name)) for name in ("reson", "areson")},
    {f"p{name}": Entry("ika", partial(_plain, name), follows=True) for name in ("table", "tablei")},
    {
        name: Entry("a", partial(_with_longest, name, place))
        for name, place in (("delay", 1), ("comb", 2), ("alpass", 2))
    },
    {
        name: Entry(rates, partial(_scaled, partial(_plain, name), unit, inputs, not inputs), follows=rates != "a")
        for names, rates, unit, inputs in (
            ("cpspch cpsoct cpsmidinn mtof", "ika", _tuning, 0),
            ("octcps ftom", "ika", _tuning, 1),
            ("ampdbfs", "ika", _full_scale, 0),
            ("dbfsamp", "ika", _full_scale, 1),
            ("diskin diskin2 soundin", "a", _full_scale, 0),
        )
        for name in names.split()
    },
    {
        "adsr": Entry("ka", lambda site: _at_rate("adsr", site, duration=site.duration)),
        "compress": Entry("a", partial(_scaled, partial(_with_longest, "compress", 8), _full_scale, 2, True)),
        "svfilter": Entry("a", _svfilter),
        "pluck": Entry("a", _pluck),
        "distort1": Entry("a", partial(_scaled, partial(_at_rate, "distort1"), _distortion_scale, 1, True)),
        "a": Entry("a", partial(_at_rate, "interp")),
        "k": Entry("k", partial(_plain, "downsamp")),
        "i": Entry("i", partial(_function, lambda value: value)),
        "strget": Entry("S", partial(_function, lambda code: code)),
        "release": Entry("k", _release),
        "ftgen": Entry("i", _ftgen),
        "ftgenonce": Entry("i", _ftgen),
        "ftgentmp": Entry("i", _ftgen),
        "ftlen": Entry("i", partial(_about_table, lambda table: table.size)),
        "ftchnls": Entry("i", partial(_about_table, lambda table: table.contents.channels)),
        "ftsr": Entry("i", partial(_about_table, lambda table: table.contents.sample_rate or 0)),
        "filelen": Entry("i", partial(_about_file, lambda sound: _frames(sound) / (sound.contents.sample_rate or 1))),
        "filenchnls": Entry("i", partial(_about_file, lambda sound: sound.contents.channels)),
        "filesr": Entry("i", partial(_about_file, lambda sound: sound.contents.sample_rate or 0)),
        **{name: _statement("a", _out) for name in ("out", "outs", "outq", "outc")},
        "outs1": _statement("a", partial(_out, first=1)),
        "outs2": _statement("a", partial(_out, first=2)),
        "outch": _statement("a", _outch),
        "chn_k": _statement("i", _declare_channel),
        "seed": _statement("i", _seed),
        # An audio channel needs no declaring here, and there is no MIDI to assign.
        **{name: _statement("i", lambda site: site.need(2, 3)) for name in ("chn_a", "massign", "pgmassign")},
        "xtratim": _statement("i", _xtratim),
        # The engine flushes denormals, so there is nothing to add noise against.
        "denorm": _statement("a", lambda site: site.need(1, math.inf)),
        "print": _statement("i", printing.print_),
        "prints": _statement("i", printing.prints),
        "printf_i": _statement("i", printing.printf_i),
        "println": _statement("k", partial(printing.printsk, ending="\n")),
        **{
            name: _statement("k", getattr(printing, name))
            for name in "printks printk printk2 printf printsk puts".split()
        },
    },
]
CATALOG: dict[str, Entry] = reduce(operator.or_, _GROUPS)
