"""The drums and plain synths that patterns can name with nothing loaded."""

import math
from collections.abc import Callable

from livesynth.builtin.drums import DRUMS, age
from livesynth.builtin.stock import Stock
from livesynth.graph import Value, absolute, clamp, maximum, minimum, settings, sin, state, where
from livesynth.instrument.colours import PLAIN, Palette
from livesynth.instrument.instrument import Instrument
from livesynth.mixer.mixer import Mixer
from livesynth.mixer.routing import BusRow
from livesynth.opcodes import phasor, vco2

# SuperDirt's usual amp, so that its clients play the kit at the level that patterns do.
_USUAL_AMP = 0.4
_MIDDLE_C = 440 * 2 ** (-9 / 12)
# An open hat that is struck this close to a closed one counts as the same stroke, and rings.
_SAME_STROKE, _CHOKE_SECONDS = 0.015, 0.01
# The envelope that all notes take, with other defaults. One of the synth's own would cut a longer release short.
_SYNTH_PALETTE = Palette(frozenset(["envelope"]), usual=(("attack", 0.004), ("release", 0.03)))
_WAVES: dict[str, Callable[[Value], Value]] = {
    "sine": lambda freq: where(absolute(freq) < settings().sr / 2, 0.13, 0.0) * sin(2 * math.pi * phasor(freq)),
    "sawtooth": lambda freq: vco2(0.12, freq, 0),
    "square": lambda freq: vco2(0.09, freq, 10),
    "triangle": lambda freq: vco2(0.15, freq, 12),
}


def _synth(name: str) -> Callable[..., Value]:
    def synth(freq: Value = _MIDDLE_C, amp: Value = _USUAL_AMP) -> Value:
        return _WAVES[name](freq) * (amp / _USUAL_AMP)

    return synth


def _unchoked(pedal: Value, time: Value) -> Value:
    """1 until the pedal comes down, and then quickly 0."""
    closed = state()
    is_closing = (closed > 0) | ((pedal > 0.001) & (time > _SAME_STROKE))
    return 1 - closed.update(where(is_closing, minimum(closed + 1 / (_CHOKE_SECONDS * settings().sr), 1.0), 0.0))


def _drum(name: str, pedal: BusRow) -> Callable[..., Value]:
    drum = DRUMS[name]

    def struck(amp: Value = _USUAL_AMP, dur: Value = drum.seconds, speed: Value = 1) -> Value:
        time = age()
        # The last fifth fades to nothing, so that a longer note is no longer a sound.
        level = clamp(5 - time * (5 / drum.seconds), 0.0, 1.0) * where(speed == 0, 0.0, 1.0)
        if name == "hh":
            pedal[0].add([where(time < 0.002, 1.0, 0.0)])
        elif name == "oh":
            level *= _unchoked(pedal[0].read()[0], time)
        return drum.sound(time, maximum(absolute(speed), 0.01)) * level * (amp * (drum.level / _USUAL_AMP))

    return struck


class Kit:
    names = (*DRUMS, *_WAVES)

    def __init__(self, mixer: Mixer, stock: Stock) -> None:
        self._stock = stock
        self._pedal = BusRow("the hi-hat's pedal", 1, 1, mixer.context.ksmps)
        self._made: dict[str, Instrument] = {}

    def instrument(self, name: str) -> Instrument | None:
        """It is compiled when it is first asked for."""
        if name not in self._made and name in self.names:
            if name in DRUMS:
                function, voices, palette = _drum(name, self._pedal), DRUMS[name].voices, PLAIN
            else:
                function, voices, palette = _synth(name), None, _SYNTH_PALETTE
            self._made[name] = self._stock.get(f"the kit's {name}", function, voices=voices, palette=palette)
        return self._made.get(name)
