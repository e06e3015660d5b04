import pytest

from tests.soak.performance import perform, witnesses
from tests.soak.script import EFFECTS
from tests.support.live import jack, jack_environment


@pytest.mark.realtime
def test_a_short_and_hurried_performance_loses_nothing(tmp_path):
    with jack():
        outcome = perform(tmp_path, 20, 0.7, jack_environment())
    _, clicks, stumbles, breaks = witnesses(tmp_path / "take.flac")
    assert (outcome.status, stumbles, breaks) == (0, [], 0)
    assert clicks > 100
    # The system may move a page or two. Memory lent without being touched would give hundreds.
    assert outcome.page_faults < 10
    assert (outcome.accounts[-1]["voices"], outcome.accounts[-1]["engine"]) == (1, 1 + EFFECTS)
    said = "".join(outcome.said)
    assert "pad: kept" in said
    assert "reloaded" in said
    assert "Traceback" not in said
