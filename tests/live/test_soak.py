import pytest

from tests.soak.performance import perform, witnesses
from tests.soak.script import EFFECTS
from tests.support.live import jack, jack_environment


@pytest.mark.realtime
def test_a_short_and_hurried_performance_loses_nothing(tmp_path):
    with jack():
        outcome = perform(tmp_path, 20, 0.7, jack_environment())
    _, clicks, missed, breaks = witnesses(tmp_path / "take.flac")
    assert (outcome.status, missed, breaks) == (0, 0, 0)
    assert clicks > 100
    assert (outcome.accounts[-1]["voices"], outcome.accounts[-1]["engine"]) == (1, 1 + EFFECTS)
    said = "".join(outcome.said)
    assert "pad: kept" in said
    assert "reloaded" in said
    assert "Traceback" not in said
