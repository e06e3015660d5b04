"""The t statement: from beats to seconds."""

from bisect import bisect_right
from itertools import pairwise

from livesynth.csound.score.fields import ScoreMistake, finite


class TempoMap:
    """Between two points it is the length of a beat, not the tempo, that moves in a straight line."""

    def __init__(self, points: list[float]) -> None:
        self._beats, tempos = points[::2], points[1::2]
        if not tempos or len(points) % 2 or points[0] != 0:
            raise ScoreMistake("the t statement needs pairs of a beat and a tempo, starting at beat 0")
        if min(tempos) <= 0:
            raise ScoreMistake("the t statement needs tempos above 0")
        if self._beats != sorted(self._beats):
            raise ScoreMistake("the t statement needs its beats in rising order")
        self._beat_lengths = [60 / tempo for tempo in tempos]
        self._starts = [0.0]
        self._bends = []
        for (beat, length), (next_beat, next_length) in pairwise(zip(self._beats, self._beat_lengths, strict=True)):
            span = next_beat - beat
            self._bends.append((next_length - length) / (2 * span) if span else 0.0)
            self._starts.append(self._starts[-1] + (length + next_length) / 2 * span)
        self._bends.append(0.0)

    def seconds(self, beat: float) -> float:
        if beat < 0:
            raise ScoreMistake("a time before beat 0 has no meaning under a t statement")
        point = bisect_right(self._beats, beat) - 1
        past = beat - self._beats[point]
        return finite((self._bends[point] * past + self._beat_lengths[point]) * past + self._starts[point])
