"""The print family. A kernel only reports numbers; the text is made on the control side."""

import math
import re
from collections.abc import Callable
from typing import Any

from livesynth.csound.translate.foresight import foreseen
from livesynth.csound.translate.site import Site
from livesynth.errors import PatchError
from livesynth.graph import Value, absolute, at_start, divide, floor, report, settings, state, when, where

_CONVERSION = re.compile(r"%([-+ #0]{0,5}\d{0,3}(?:\.\d{0,2})?)l{0,2}([diouxXeEfFgGcs])|%([%nNtTrR!])")
_SIGNS = {"%": "%", "n": "\n", "t": "\t", "r": "\r", "!": ";"}


def formatted(form: str, values: list[float | str]) -> str:
    """As C's printf, but a whole-number conversion rounds."""
    left = iter(values)

    def convert(match: re.Match[str]) -> str:
        if match[3]:
            return _SIGNS[match[3].lower()]
        value, kind = next(left, 0.0), match[2]
        if isinstance(value, str) or kind == "s" or not math.isfinite(value):
            return f"%{match[1]}s" % value
        if kind == "c":
            return chr(round(value) % 128)
        return f"%{match[1]}{kind}" % (math.floor(value + 0.5) if kind in "diouxX" else value)

    # These opcodes read escapes a second time, so a doubled backslash works too.
    return _CONVERSION.sub(convert, re.sub(r"\\([nNtTrR])", lambda match: _SIGNS[match[1].lower()], form))


def _write(site: Site, text: Callable[..., str], *values: Value) -> None:
    shared = site.shared

    def handle(*numbers: float) -> None:
        shared.write(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text(*map(shared.decoded, numbers))))

    if site.translation.controls is None:
        handle(*map(foreseen, values))
    else:
        report(handle, *values)


def _write_formatted(site: Site, *values: Value, ending: str = "") -> None:
    _write(site, lambda form, *rest: formatted(str(form), list(rest)) + ending, *values)


def _changes(value: Value, first: Value) -> Any:
    before = state(first)
    return before.update(value) != before


def _is_due(period: Value) -> Any:
    """In the first block, and then once in each period."""
    blocks = state()
    blocks.update(blocks + 1)
    return _changes(where(period * settings().kr > 1, floor(divide(blocks / settings().kr, period)), blocks), -1.0)


def print_(site: Site) -> None:
    names, label = site.names, site.translation.label
    form = "".join(f"  {name.replace('%', '%%')} = %.3f" for name in names)
    _write(site, lambda *values: f"instr {label}:{formatted(form, list(values))}\n", *site.values)


def prints(site: Site, ending: str = "") -> None:
    site.need(1, math.inf)
    _write_formatted(site, *site.values, ending=ending)


def printks(site: Site) -> None:
    site.need(2, math.inf)
    with when(_is_due(at_start(site.firsts[1]))):
        _write_formatted(site, site.values[0], *site.values[2:])


def printf_i(site: Site) -> None:
    site.need(2, math.inf)
    with when(at_start(site.values[1]) > 0):
        _write_formatted(site, site.values[0], *site.values[2:])


def printf(site: Site) -> None:
    site.need(2, math.inf)
    with when(_changes(site.values[1], 0.0) & (site.values[1] > 0)):
        _write_formatted(site, site.values[0], *site.values[2:])


def puts(site: Site) -> None:
    site.need(2, 3)
    ending = "" if site.values[2:] and isinstance(site.firsts[2], float) and site.firsts[2] else "\n"
    with when(_changes(site.values[1], 0.0) & (site.values[1] > 0)):
        _write(site, lambda text: f"{text}{ending}", site.values[0])


def _indented(site: Site, place: int) -> str:
    spaces = site.firsts[place] if len(site.firsts) > place else 0.0
    if not isinstance(spaces, float) or not 0 <= spaces <= 1000:
        raise PatchError("the number of spaces must be a constant from 0 to 1000")
    return " " * int(spaces)


def printk(site: Site) -> None:
    site.need(2, 4)
    blocks, label, indent = state(), site.translation.label, _indented(site, 2)
    time = site.control("p2") + blocks.update(blocks + 1) / settings().kr
    with when(_is_due(absolute(at_start(site.firsts[0])))):
        _write(
            site,
            lambda *values: formatted(f" i{label:>4} time %11.5f: {indent}%11.5f\n", list(values)),
            time,
            site.values[1],
        )


def printk2(site: Site) -> None:
    site.need(1, 3)
    label, indent = site.translation.label, _indented(site, 1)
    with when(_changes(site.values[0], math.nan)):
        _write(site, lambda value: formatted(f" i{label} {indent}%11.5f\n", [value]), site.values[0])
