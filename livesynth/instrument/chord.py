"""Several notes from one call: `bell(note=["c4", "e4"])`."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from livesynth.errors import PatchError
from livesynth.mixer.mixer import Mixer

MAX_CHORD = 64


class Chord(tuple[Any, ...]):
    """The voices of a chord. `set`, `release` and `stop` reach them all."""

    _mixer: Mixer

    @classmethod
    def played(cls, mixer: Mixer, play: Callable[..., Any], notes: Sequence[Any]) -> Self:
        if not 1 <= len(notes) <= MAX_CHORD or any(isinstance(each, list | tuple) for each in notes):
            raise PatchError(f'a chord is a list of 1 to {MAX_CHORD} notes, as in note=["c4", "e4"]')
        # Together, so that they start on one sample, and a wrong note leaves none of the others hanging.
        with mixer.transaction():
            chord = cls([play(note=each) for each in notes])
        chord._mixer = mixer
        return chord

    @property
    def ended(self) -> bool:
        return all(each.ended for each in self)

    def set(self, /, **controls: Any) -> None:
        with self._mixer.transaction():
            for each in self:
                each.set(**controls)

    def release(self, *, at: float = 0) -> None:
        with self._mixer.transaction():
            for each in self:
                each.release(at=at)

    def stop(self, fade: float = 0, *, at: float = 0) -> None:
        with self._mixer.transaction():
            for each in self:
                each.stop(fade, at=at)
