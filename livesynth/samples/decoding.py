"""Reading one sound file into the form in which it plays."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from livesynth.errors import PatchError

MOST_VALUES = 1 << 28
# A float file may hold anything. Beyond this, it is no sound.
_LOUDEST = 100.0
_FRAMES_AT_THE_SEAM = 16


class Recording(NamedTuple):
    """One row of frames for mono, and two for all else."""

    channels: NDArray[np.float32]
    rate: int

    @property
    def seconds(self) -> float:
        return float(self.channels.shape[1] / self.rate)

    @property
    def is_seamless(self) -> bool:
        """Whether its end runs into its start as smoothly as its last frames run into each other."""
        ending = self.channels[:, -_FRAMES_AT_THE_SEAM:]
        usual = abs(np.diff(ending)).max(initial=0)
        return bool(abs(self.channels[:, 0] - ending[:, -1]).max() <= 1.5 * usual)


def decode(path: Path) -> Recording:
    """Raises PatchError with the cause alone, for the caller to name the file."""
    import soundfile

    try:
        if not path.is_file():
            raise PatchError("there is no such file")
        # As bytes, since a name from an old archive may be in no encoding that Python can guess.
        with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as file:
            if file.frames * file.channels > MOST_VALUES:
                raise PatchError(f"it is cut short, or has more than {MOST_VALUES} samples over all channels")
            # In one piece, since soundfile seeks between pieces and an MP3 does not seek cleanly.
            frames, rate = file.read(file.frames, "float32", always_2d=True), file.samplerate
    except soundfile.LibsndfileError as error:
        raise PatchError(error.error_string.rstrip(".")) from None
    except (OSError, TypeError, ValueError, MemoryError) as error:
        raise PatchError(str(error) or "there is not enough memory") from None
    if not len(frames):
        raise PatchError("it holds no sound")
    if not -_LOUDEST <= frames.min() <= frames.max() <= _LOUDEST:
        raise PatchError(f"it has values that are NaN or beyond {_LOUDEST:g}")
    return Recording(_two_at_most(frames), rate)


def _two_at_most(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """Channels after the second go to both sides, at half their level."""
    channels = frames[:, :2].T.copy()
    if frames.shape[1] > 2:
        channels += 0.5 * frames[:, 2:].sum(axis=1)
    return channels
