"""What the colours do to a voice: a chain of stages behind its instrument's graph, each skipped while it is idle."""

import math
from collections.abc import Callable, Hashable

from livesynth.graph import (
    Graph,
    Output,
    Rate,
    Signal,
    Value,
    absolute,
    block_start,
    clamp,
    cos,
    exp,
    maximum,
    minimum,
    note_end,
    note_start,
    opcode,
    output,
    rint,
    sample_index,
    settings,
    sin,
    state,
    tan,
    when,
    where,
)
from livesynth.graph.note import act
from livesynth.graph.signal import as_signal
from livesynth.graph.trace import extended
from livesynth.instrument.colours import CLEAN_BITS, COLOURS, OPEN_LPF, Palette, share_of
from livesynth.mixer.routing import BusRow

# The low-pass fades in over this many Hz below its open end, since it joins a sounding voice with empty memory.
_LPF_FADE = 4000.0
_SHORTEST_SLOPE, _HARDEST_SHAPE = 0.001, 0.999


def _two_poles(sig: Value, cutoff: Value, decibels: Value) -> tuple[Value, Value]:
    """The low-pass and high-pass of a trapezoidal state-variable filter, which stays calm when its cutoff leaps."""
    sr = settings().sr
    gain = tan(clamp(cutoff, 1.0, 0.49 * sr) * (math.pi / sr))
    damping = exp(clamp(decibels, 0.0, COLOURS["lpq"].high) * (-math.log(10) / 20))
    first, second = state(), state()
    high = (sig - (damping + gain) * first - second) * (1 / (1 + gain * (damping + gain)))
    band = first + gain * high
    low = second + gain * band
    first.update(band + gain * high)
    second.update(low + gain * band)
    return low, high


@opcode
def lpf(sig: Value, cutoff: Value, decibels: Value) -> Value:
    return sig + minimum((OPEN_LPF - cutoff) * (1 / _LPF_FADE), 1.0) * (_two_poles(sig, cutoff, decibels)[0] - sig)


@opcode
def hpf(sig: Value, cutoff: Value, decibels: Value) -> Value:
    return _two_poles(sig, cutoff, decibels)[1]


@opcode
def coarse(sig: Value, samples: Value) -> Value:
    left, held = state(), state()
    is_due = left < 0.5
    left.update(where(is_due, left + samples, left) - 1)
    return held.update(where(is_due, sig, held))


def _crushed(sig: Value, bits: Value) -> Value:
    steps = exp((maximum(bits, 1.0) - 1) * math.log(2))
    return rint(sig * steps) * (1 / steps)


def _shaped(sig: Value, amount: Value) -> Value:
    bounded = minimum(amount, _HARDEST_SHAPE)
    drive = 2 * bounded / (1 - bounded)
    return (1 + drive) * sig / (1 + drive * absolute(sig))


def envelope(attack: Value, decay: Value, sustain: Value, release: Value) -> Value:
    """Straight lines, worked out from the clock, so that they can join or change in the middle of a note.

    With a release of 0 it stays where it is when the note ends.
    """
    sr = settings().sr
    age, length = (block_start() - note_start()) + sample_index(), note_end() - note_start()
    held, rise = minimum(age, length), maximum(attack * sr, 1.0)
    fallen = clamp((held - rise) * (1 / (maximum(decay, _SHORTEST_SLOPE) * sr)), 0.0, 1.0)
    level = minimum((held + 1) * (1 / rise), 1.0) + fallen * (sustain - 1)
    fade = where(release > 0, 1 / (maximum(release, _SHORTEST_SLOPE) * sr), 0.0)
    # In every block, since `voice.set` may lengthen it.
    act("extend", (as_signal(release * sr),), Rate.CONTROL, None)
    return level * maximum(1 - (age - held) * fade, 0.0)


def _staged(is_on: Value, sig: Value, work: Callable[[Value], Value]) -> Value:
    if not isinstance(is_on, Signal):
        return sig
    with when(is_on):
        changed = work(sig)
    return where(is_on, changed, sig)


class _Chain:
    """A colour that has no control here, as its stage is not in use or the instrument has the name, is a number."""

    def __init__(self, palette: Palette, controls: dict[str, Signal]) -> None:
        self._palette = palette
        self._of: dict[str, Value] = {name: each.default for name, each in COLOURS.items()}
        self._of |= controls
        self._done: dict[int, Value] = {}

    def add(self, outputs: list[Output]) -> None:
        """The instrument's sends are coloured too, or a note with no gain would still be heard in its reverb."""
        groups: dict[Hashable, list[Output]] = {}
        for each in sorted(outputs, key=lambda each: each.bus is not None):
            groups.setdefault((each.bus, None if each.route is None else each.route.id), []).append(each)
        for group in groups.values():
            bus, route = group[0].bus, group[0].route
            sound = {each.channel: self._through(each) for each in group}
            if not isinstance(bus, BusRow):
                sound = self._panned(sound)
            for channel, signal in (self._sent(sound) if bus is None else sound).items():
                output(bus, channel, signal, route)

    def _through(self, out: Output) -> Value:
        signal = out.signal
        if signal.id in self._done:
            return self._done[signal.id]
        if out.bus is not None and signal.op == "mul":
            # A send is mostly a share of the instrument's own sound, and then needs no chain of its own.
            for sound, share in (signal.args, signal.args[::-1]):
                if sound.id in self._done and share.rate < Rate.AUDIO:
                    return self._done[sound.id] * share
        key = getattr(out.bus, "name", None), out.channel
        self._done[signal.id] = self._coloured(signal, key)
        return self._done[signal.id]

    def _coloured(self, sig: Value, key: Hashable) -> Value:
        of = self._of
        shaping = of["attack"], of["decay"], of["sustain"], of["release"]
        has_envelope = (of["attack"] > 0) | (of["sustain"] != 1) | (of["release"] > 0)
        sig = _staged(has_envelope, sig, lambda sig: sig * envelope(*shaping))
        sig = _staged(of["lpf"] < OPEN_LPF, sig, lambda sig: lpf(sig, of["lpf"], of["lpq"], key=key))
        sig = _staged(of["hpf"] > 0, sig, lambda sig: hpf(sig, of["hpf"], of["hpq"], key=key))
        sig = _staged(of["coarse"] > 1, sig, lambda sig: coarse(sig, of["coarse"], key=key))
        sig = _staged(of["crush"] < CLEAN_BITS, sig, lambda sig: _crushed(sig, of["crush"]))
        sig = _staged(of["shape"] > 0, sig, lambda sig: _shaped(sig, of["shape"]))
        return sig * of["gain"]

    def _panned(self, sound: dict[int, Value]) -> dict[int, Value]:
        """With even power, and unchanged in the middle. A stereo sound narrows as it moves, so it loses no side."""
        pan = self._of["pan"]
        if not isinstance(pan, Signal):
            return sound
        is_on, panned = pan != 0.5, {}
        place = clamp(pan, 0.0, 1.0)
        width = 1 - absolute(2 * place - 1)
        gains = math.sqrt(2) * cos(place * (math.pi / 2)), math.sqrt(2) * sin(place * (math.pi / 2))
        for first in sorted({channel & ~1 for channel in sound}):
            if first and first + 1 >= settings().channels:
                panned[first] = sound[first]
                continue
            left, right = sound.get(first, 0.0), sound.get(first + 1, 0.0)
            with when(is_on):
                middle, side = (left, 0.0) if left is right else (0.5 * (left + right), (0.5 * width) * (left - right))
                moved = gains[0] * (middle + side), gains[1] * (middle - side)
            panned |= {first: where(is_on, moved[0], left), first + 1: where(is_on, moved[1], right)}
        return panned

    def _sent(self, sound: dict[int, Value]) -> dict[int, Value]:
        """Feed the shared effects and the note's own bus. Returns what is left for the master."""
        shares = [(bus, self._of[share_of(bus)]) for bus in self._palette.buses]
        for bus, share in [*((bus, self._of[name]) for name, bus in self._palette.sends), *shares]:
            for channel in sorted(sound.keys() & {0, 1}) if isinstance(share, Signal) else ():
                output(bus, channel, share * sound[channel])
        rest = maximum(1 - sum(share for _, share in shares), 0.0)
        return {channel: signal * rest for channel, signal in sound.items()}


def coloured(graph: Graph, palette: Palette) -> Graph:
    names = [name for name in palette.defaults if name not in graph.controls]
    return extended(
        graph, names, lambda *signals: _Chain(palette, dict(zip(names, signals, strict=True))).add(graph.outputs)
    )
