import numpy as np
import pytest

from tests.cross.comparison import compare, table

SOUND = np.array([0.0, 0.5, -1.0])


@pytest.mark.parametrize(
    ("expected", "audio", "cell"),
    [
        (SOUND, SOUND, "same bits"),
        (SOUND, SOUND + 1e-7, "-140 dB"),
        (SOUND, SOUND + 1e-5, "-100 dB FAILED"),
        (SOUND, SOUND * np.nan, "nan dB FAILED"),
        (SOUND, SOUND[:2], "another length FAILED"),
        (SOUND, None, "not rendered FAILED"),
        (0 * SOUND, 0 * SOUND, "silent FAILED"),
    ],
)
def test_only_a_render_within_the_bound_passes(expected, audio, cell, tmp_path):
    (other := tmp_path / "other").mkdir()
    np.save(tmp_path / "tune.npy", expected)
    if audio is not None:
        np.save(other / "tune.npy", audio)
    assert table({"other": compare(tmp_path, other)}).splitlines()[1].split(maxsplit=1) == ["tune", cell]
