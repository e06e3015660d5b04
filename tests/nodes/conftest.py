import pytest

from livesynth import Server


@pytest.fixture
def stage():
    """An offline server with its ramps and smoothing, as a live one has them."""
    with Server.offline() as opened:
        opened.said, opened.edits = [], []
        opened.on_message, opened.on_edit = opened.said.append, opened.edits.append
        yield opened
