"""Controls"""

from typing import Any

from livesynth.errors import PatchError
from livesynth.mixer.routing import Bus
from livesynth.patterns import algebra
from livesynth.patterns.algebra import Pattern
from livesynth.patterns.events import flow
from livesynth.patterns.events.flow import Values
from livesynth.patterns.events.pattern import AS_GIVEN, BARE, Method, argument, declare, method
from livesynth.patterns.events.readers import numeral, pitch, plain, truth
from livesynth.patterns.notation import Reader
from livesynth.server.routing_verbs import master

_OWN_VALUES: Any = type("OwnValues", (), {"__repr__": lambda _: "..."})()


def _unit(given: Any) -> str:
    if given not in ("r", "c", "s"):
        raise PatchError(f"the unit is r (rate), c (bars) or s (seconds), not {given!r}")
    return str(given)


def _name(given: Any) -> str:
    return given if isinstance(given, str) else str(numeral(given))


def _step(given: Any) -> Any:
    """A number, or a degree with sharps or flats, which `scale` reads."""
    numeral(given.rstrip("#b") if isinstance(given, str) else given)
    return plain(given)


READERS: dict[str, Reader] = {
    "s": _name,
    "bank": _name,
    "bus": _name,
    "note": pitch,
    "n": _step,
    "unit": _unit,
    "loop": lambda given: int(truth(given)),
}


# The keys that each name of a control sets, in the order of a value's parts: lpf and lpq for lpf.
PARTS: dict[str, tuple[str, ...]] = {}


def fields(*keys: str) -> Reader:
    """Reads a value such as bd:3 as pairs of key and value."""

    def read(given: Any) -> tuple[tuple[str, Any], ...]:
        parts = given.split(":") if isinstance(given, str) else [given]
        if len(parts) > len(keys):
            raise PatchError(f"{given!r} has too many parts: there can be {':'.join(keys)}")
        return tuple((key, READERS.get(key, numeral)(each)) for key, each in zip(keys, parts, strict=False))

    return read


SOUND, NOTE = ("s", "n", "gain"), ("note", "n")


def claimed(pattern: Pattern, read: Reader) -> Pattern:
    """Its bare values given to a control."""

    def claim(values: Values) -> Values:
        if BARE not in values:
            return values
        return dict(read(values[BARE])) | {key: value for key, value in values.items() if key != BARE}

    return flow.valued(pattern, claim)


def _controlled(pattern: Pattern, given: Any, read: Reader) -> Pattern:
    if given is _OWN_VALUES:
        return claimed(pattern, read)
    if isinstance(given, int | float):
        return flow.with_values(pattern, **dict(read(given)))
    return algebra.met(pattern, argument(given, read), lambda values, more: flow.merged(values, dict(more)))


def _declare(names: str, keys: str, summary: str, example: str) -> None:
    read, name = fields(*keys.split(":")), names.split()[0]

    def set_control(pattern: Pattern, values: Any = _OWN_VALUES) -> Pattern:
        return _controlled(pattern, values, read)

    PARTS.update(dict.fromkeys(names.split(), tuple(keys.split(":"))))
    subject = 'note("c4 e4")' if name == "sound" else 'sound("bd sd")'
    shown = ":".join(flow.STRUDELS_KEYS.get(key, key) for key in keys.split(":"))
    told = summary if shown == name else f"{summary} Sets `{shown}`."
    declare(Method(tuple(names.split()), set_control, (AS_GIVEN,), told, f"{subject}.{name}({example})"))


_declare("sound s", ":".join(SOUND), "The instrument or sample, by name or as itself.", '"sine"')
_declare("note", ":".join(NOTE), "The pitch, as a name or a MIDI number.", '"c4 g4"')
_declare("n", "n", "Which file of a sound, or which degree for `scale`.", '"0 1"')
_declare("bank", "bank", "The kit that the sounds come from.", '"tr909"')
_declare("speed", "speed", "How fast a sample plays. Negative is backwards.", '"1 -1"')
_declare("unit", "unit", "What `speed` counts: r, a rate; c, plays in a bar; s, seconds.", '"c"')
_declare("begin", "begin", "Where a sample starts, from 0 to 1.", "0.25")
_declare("end", "end", "Where a sample ends, from 0 to 1.", "0.5")
_declare("loop", "loop", "Whether a sample repeats while its event lasts.", "1")
_declare("cut", "cut", "A group in which each sound ends the one before.", "1")
_declare("gain", "gain", "The level.", '"1 0.5"')
_declare("velocity", "velocity", "How hard a note is struck, from 0 to 1.", "0.7")
_declare("pan", "pan", "From 0, left, to 1, right.", "sweep(0, 1, 1)")
_declare("lpf lp", "lpf:lpq", "A low-pass filter, in Hz.", '"400 900:5"')
_declare("lpq", "lpq", "The low-pass filter's resonance.", "5")
_declare("cutoff", "cutoff:resonance", "The instrument's own `cutoff`, or else `lpf`.", "900")
_declare("resonance", "resonance", "The instrument's own `resonance`, or else `lpq`.", "0.5")
_declare("hpf hp", "hpf:hpq", "A high-pass filter, in Hz.", "2000")
_declare("hpq", "hpq", "The high-pass filter's resonance.", "5")
_declare("shape", "shape:shapevol", "Distortion, from 0 to 1.", "0.5")
_declare("crush", "crush", "So many bits.", "4")
_declare("coarse", "coarse", "Hold every so many samples.", "8")
_declare("attack", "attack", "The envelope's rise, in seconds.", "0.01")
_declare("decay", "decay", "The envelope's fall, in seconds.", "0.1")
_declare("sustain", "sustain", "The envelope's held level.", "0.5")
_declare("release", "release", "The envelope's tail, in seconds.", "0.3")
_declare("adsr", "attack:decay:sustain:release", "The whole envelope.", '"0.01:0.1:0.5:0.3"')
_declare("room", "room:size", "How much goes to the reverb.", "0.3")
_declare("delay", "delay:delaytime:delayfeedback", "How much goes to the echo.", "0.5")
_declare("delaytime", "delaytime", "The echo's time.", "0.25")
_declare("delayfeedback", "delayfeedback", "How much of the echo comes back.", "0.6")
_declare("orbit", "orbit", 'Orbit 2 plays into `bus("orbit2")`, if that has an effect.', "2")
_declare("legato clip", "clip", "How long a note sounds, as a share of its event.", "0.5")


@method(AS_GIVEN)
def bus(pattern: Pattern, name: Any) -> Pattern:
    """The bus that it plays into, by name or as itself.

    sound("bd sd").bus("drums")
    """
    return _controlled(pattern, bus_named(name), fields("bus"))


def bus_named(given: Any) -> Any:
    """A bus as its name, and anything else as it is."""
    return master.name if given is master else given.name if isinstance(given, Bus) else given


@method(AS_GIVEN)
def control(pattern: Pattern, name: str, values: Any) -> Pattern:
    """Any control of the instrument. `.index(3)` is short for this, unless the name is close to a method's.

    note("c4 e4").control("index", "1 4")
    """
    if not isinstance(name, str) or not name.isidentifier():
        raise PatchError(f"expected the name of a control, got {name!r}")
    try:
        return _controlled(pattern, values, lambda given: ((name, READERS.get(name, plain)(given)),))
    except PatchError as error:
        raise PatchError(f"{name}: {error}") from None
