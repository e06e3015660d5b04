import json
from pathlib import Path

from tests.patterns.released import INSTRUMENT, played


def test_lines_of_the_first_release_keep_their_notes_and_their_chance(server):
    server.eval(INSTRUMENT)
    recorded = json.loads(Path(__file__).with_name("released.json").read_text())
    assert len(recorded) == 80
    assert {text: played(server, text) for text in recorded} == recorded
