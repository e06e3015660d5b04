"""The reverb and the echo that all notes share, and feed by their `room` and `delay`."""

from collections.abc import Callable

from livesynth.builtin.stock import Stock
from livesynth.builtin.tempo import TempoSignal
from livesynth.graph import DelayLine, Rate, Value, minimum, rint, running_at, sample_index, settings, state, where
from livesynth.instrument.colours import COLOURS, LONGEST_ECHO
from livesynth.mixer.mixer import Mixer
from livesynth.mixer.track import Track
from livesynth.opcodes import atone, reverbsc, tone

_ECHO_BEATS = 0.75
_MOST_FEEDBACK = 0.98
_CHANGE_SECONDS = 0.03
_USUAL_FEEDBACK = COLOURS["delayfeedback"].default


def _reverb(left: Value, right: Value) -> tuple[Value, Value]:
    """About two seconds long. The lows stay out, or a kick would turn it to mud."""
    sides: tuple[Value, Value] = reverbsc(atone(0.6 * left, 120), atone(0.6 * right, 120), 0.8, 8000)
    return sides


def _changing(samples: Value) -> tuple[Value, Value, Value]:
    """The last delay, the present one, and how far the fade between them has come. A slide would bend the pitch."""
    step = 1 / max(_CHANGE_SECONDS * settings().kr, 1)
    with running_at(Rate.CONTROL):
        last, present, faded = state(), state(), state(1.0)
        begins = (faded >= 1) & (samples != present)
        old = last.update(where(begins, where(present > 0, present, samples), last))
        new = present.update(where(begins, samples, present))
        reached = where(begins, 0.0, faded)
        faded.update(minimum(reached + step, 1.0))
    return old, new, minimum(reached + sample_index() * (step / settings().ksmps), 1.0)


class Sends:
    def __init__(self, mixer: Mixer, stock: Stock, tempo: TempoSignal) -> None:
        self._mixer, self._stock = mixer, stock

        def echo(
            left: Value, right: Value, delaytime: Value = 0, delayfeedback: Value = _USUAL_FEEDBACK
        ) -> list[Value]:
            sr = settings().sr
            seconds = minimum(where(delaytime > 0, delaytime, 60 * _ECHO_BEATS / tempo.read()), LONGEST_ECHO)
            old, new, faded = _changing(1 + rint(where(seconds * sr > 1, seconds * sr - 1, 0.0)))
            feedback, sides = tone.a(minimum(delayfeedback, _MOST_FEEDBACK), 20), []
            for side in (left, right):
                line = DelayLine(LONGEST_ECHO * sr)
                before = line.read(old)
                sides.append(before + faded * (line.read(new) - before))
                line.write(side + feedback * sides[-1])
            return sides

        self._functions: dict[str, Callable[..., object]] = {"room": _reverb, "delay": echo}
        mixer.shared_effect = self._track

    def _track(self, colour: str) -> Track:
        name = f"the shared {colour}"
        return self._stock.get(name, self._functions[colour], self._mixer.bus(name)).track
