"""An orchestra's header: its settings, and the statements that run once, before any note."""

from __future__ import annotations

import math
from collections.abc import Mapping

from livesynth.csound.text.problems import Problems
from livesynth.csound.text.syntax import Assignment, Block, Call, Constant, Expression, Name, Operation, Statement
from livesynth.csound.translate.foresight import Foresight, foreseen
from livesynth.csound.translate.globals import Globals
from livesynth.csound.translate.operators import operate
from livesynth.csound.translate.site import Translation
from livesynth.csound.translate.translator import Frame
from livesynth.errors import PatchError
from livesynth.graph import MAX_KSMPS, MAX_OUTPUTS, MAX_SR, Settings, trace

CSOUND_DEFAULTS = {"sr": 44100.0, "ksmps": 10.0, "nchnls": 1.0, "0dbfs": 32768.0, "A4": 440.0}
_WHOLE_UP_TO = {"sr": MAX_SR, "ksmps": MAX_KSMPS, "nchnls": MAX_OUTPUTS}
_WORDS = (*CSOUND_DEFAULTS, "kr", "nchnls_i")


def _setting_of(statement: Statement) -> str | None:
    is_setting = isinstance(statement, Assignment) and len(statement.targets) == 1 and statement.targets[0] in _WORDS
    return statement.targets[0] if is_setting else None  # type: ignore[union-attr]


def _number(expression: Expression, known: Mapping[str, float]) -> float:
    match expression:
        case Constant(float(value)):
            return value
        case Name(name) if name in known:
            return known[name]
        case Operation(sign, operands):
            return float(operate(sign, *(_number(each, known) for each in operands)))
        case Call("init", (operand,)):
            return _number(operand, known)
    raise PatchError("must be a number")


def read_settings(header: Block, options: Mapping[str, float], problems: Problems) -> dict[str, float]:
    """Those that the file gives, with kr turned into ksmps. Its options come before its header."""
    found: dict[str, float] = {}
    place = header.place
    for each in header.body:
        if isinstance(each, Assignment) and (word := _setting_of(each)):
            try:
                found[word], place = _number(each.value, found), each.place
            except (PatchError, RecursionError):
                problems.add(each.place, f"{word} must be a number")
    if "ksmps" in options or "kr" in options:
        found = {word: value for word, value in found.items() if word not in ("kr", "ksmps")}
    found |= {word: value for word, value in options.items() if word in _WORDS}
    for word, value in list(found.items()):
        most = _WHOLE_UP_TO.get(word)
        if (not 0 < value < math.inf and word != "nchnls_i") or (most and (value != int(value) or value > most)):
            wanted = f"a whole number from 1 to {most}" if most else "above 0"
            problems.add(place, f"{word} must be {wanted}, not {value:g}")
            del found[word]
    if kr := found.pop("kr", None):
        sr = found.setdefault("sr", kr * found["ksmps"] if "ksmps" in found else CSOUND_DEFAULTS["sr"])
        ksmps = found.setdefault("ksmps", float(max(round(sr / kr), 1)))
        if not math.isclose(sr, kr * ksmps, rel_tol=1e-6) and not options.keys() & {"sr"}:
            problems.add(place, f"sr must be kr times ksmps, and {sr:g} is not {kr:g} times {ksmps:g}")
    return found


def run_header(body: list[Statement], shared: Globals, settings: Settings, problems: Problems) -> dict[str, float]:
    """Makes its tables and declares its channels. Returns the values that it gives to globals."""
    statements = [each for each in body if not _setting_of(each)]
    values: dict[str, float] = {}

    def run() -> None:
        frame = Frame(Translation(shared, "0", None, Foresight([{}])), statements, problems)
        frame.variables.initial |= shared.constants
        frame.start()
        for name, value in frame.variables.initial.items():
            try:
                if name[0] == "g" and value is not shared.constants.get(name):
                    values[name] = foreseen(value)
            except PatchError:
                problems.add(frame.place_of(name), f"{name}: a random or changing value in the header is not supported")

    trace(run, (), settings)
    return values
