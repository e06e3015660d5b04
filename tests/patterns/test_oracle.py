"""A quick part of the comparison with Strudel. `make oracle` runs the whole."""

import pytest

from tests.patterns.oracle import cases, compare
from tests.support.peers import require


@pytest.fixture(autouse=True)
def strudel():
    require("node", compare.STRUDEL / "node_modules")


def test_notation_and_chains_of_methods_give_strudels_events():
    played, wrong = compare.differing([*map(cases.notation, range(150)), *map(cases.chain, range(250))])
    assert played >= 390
    assert len(wrong) <= played / 100, wrong


def test_chance_has_strudels_distribution():
    apart = compare.deviations(cases.WITH_CHANCE, 200)
    assert max(apart.values()) < 4, apart
