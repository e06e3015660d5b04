"""Where an opcode of ours needs help to do what Csound's does: its scale, its delay lengths, its quirks."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import Any

from livesynth import opcodes
from livesynth.csound.foresight import Unforeseeable
from livesynth.csound.site import Site
from livesynth.errors import PatchError
from livesynth.graph import (
    Value,
    absolute,
    divide,
    floor,
    maximum,
    minimum,
    settings,
    trunc,
    where,
)

_LOWEST_PLUCK_HZ = 8
# A voice cannot inherit delay lines.
_FORGETFUL = "delay vdelay vdelay3 flanger comb alpass dcblock2 reverb reverbsc freeverb".split()


def plainly(name: str, site: Site, **named: Any) -> Any:
    return site.call(opcode := getattr(opcodes, name), opcode, **named)


def at_rate(name: str, site: Site, **named: Any) -> Any:
    opcode = getattr(opcodes, name)
    if name in _FORGETFUL:
        skip = site.firsts[list(opcode.signature.parameters).index("skip") :][:1]
        if skip and site.setting.scored > 1 and site.setting.foresight.largest(absolute(skip[0])):
            raise PatchError("keeping its memory from one note to the next (a skip other than 0) is not supported")
    return site.call(opcode, {"a": opcode.a, "k": opcode.k}.get(site.rates[:1], opcode), **named)


def pure(function: Callable[..., Value], site: Site) -> Value:
    parameters = inspect.signature(function).parameters.values()
    fixed = [each for each in parameters if each.kind is not each.VAR_POSITIONAL]
    site.need(
        sum(each.default is each.empty for each in fixed), math.inf if len(fixed) < len(parameters) else len(fixed)
    )
    return function(*site.values)


def scaled(run: Callable[[Site], Any], unit: Callable[[Site], Value], inputs: int, result: bool, site: Site) -> Any:
    """Ours have a full scale of 1 and an A of 440 Hz. So many `inputs` are divided, and the `result` multiplied."""
    site.values[:inputs] = [each / unit(site) for each in site.values[:inputs]]
    return tuple(each * unit(site) if result else each for each in site.counted(run(site)))


def full_scale(site: Site) -> float:
    return site.stage.full_scale


def tuning(site: Site) -> float:
    return site.stage.a4 / 440


def with_longest(name: str, place: int, site: Site) -> Any:
    site.need(place + 1, math.inf)
    in_samples = name in ("comb", "alpass") and site.firsts[4:] and site.setting.foresight.largest(site.firsts[4])
    longest = site.setting.foresight.largest(site.firsts[place]) / (settings().sr if in_samples else 1)
    # Room to spare, so that the next longer note needs no new kernel.
    return at_rate(name, site, longest=max(2 * longest, 0.01) if longest < 4 else longest + 0.01)


def pluck(site: Site) -> Any:
    site.need(5, 7)
    try:
        period = site.setting.foresight.largest(divide(1.0, site.firsts[2]))
    except Unforeseeable:
        period = 1 / _LOWEST_PLUCK_HZ / 2
    return at_rate("pluck", site, optional_table=True, lowest=1 / max(2 * period, 0.02))


def variable_delay(name: str, site: Site) -> Any:
    """Csound's line is a ring: a delay outside it wraps round, and its oldest sample is next to its newest."""
    site.need(3, 4)
    sample = 1000 / settings().sr
    ring = maximum(trunc(site.firsts[2] * (settings().sr / 1000)), 1.0) * sample
    time = site.values[1] - ring * floor(site.values[1] / ring)
    site.values[1] = time if name == "vdelay3" else minimum(time, ring - sample)
    (delayed,) = at_rate(name, site)
    return delayed + (time - site.values[1]) / sample * (site.values[0] - delayed)


def svfilter(site: Site) -> Any:
    """Csound has this opcode's skip the wrong way round: it keeps its state unless that is set."""
    site.need(3, 5)
    scale, skip = [*site.firsts[3:], 0.0, 0.0][:2]
    site.values[3:] = site.firsts[3:] = [scale, where(skip == 0, 1.0, 0.0)]
    return at_rate("svfilter", site)


def scaled_by_default(name: str, site: Site) -> Any:
    if len(site.values) == 3:
        site.values.append(1.0)
        site.firsts.append(1.0)
    return at_rate(name, site)


def distortion_scale(site: Site) -> Value:
    return where(site.firsts[5] == 1, site.stage.full_scale, 1.0) if site.firsts[5:] else 1.0


def clip(site: Site) -> Any:
    """An unknown method means 0."""
    site.need(3, 4)
    site.firsts[1] = where(absolute(site.firsts[1] - 1) < 2, site.firsts[1], 0.0)
    return at_rate("clip", site)
