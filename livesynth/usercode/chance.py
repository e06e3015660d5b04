"""Telling which statements of a file drew random numbers that its next run would not draw again."""

import ast
import random
import sys
from collections.abc import Iterator
from inspect import ismodule
from typing import Any

from livesynth.usercode.facts import CHANCE, Key
from livesynth.usercode.statements import Statement

_GENERATORS = ("Random", "SystemRandom", "RandomState", "default_rng")


def _calls(statement: Statement) -> Iterator[tuple[str, bool]]:
    """The last name of each thing that it calls, and whether that is given arguments."""
    for call in (each for node in statement.nodes for each in ast.walk(node) if isinstance(each, ast.Call)):
        yield getattr(call.func, "attr", getattr(call.func, "id", "")), bool(call.args or call.keywords)


def _shared_state() -> object:
    """It changes whenever Python's or numpy's own generator gives a number."""
    keys, position = sys.modules["numpy"].random.get_state()[1:3]
    return random.getstate(), int(keys[0]), position


class Chance:
    """Follows one run of a file, statement by statement."""

    def __init__(self, text: str, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        # Looking costs time, and the first look imports numpy.random.
        self._may_draw = "andom" in text or any(
            ismodule(each) and "andom" in each.__name__ for each in namespace.values()
        )
        self._state = _shared_state() if self._may_draw else None
        self._is_seeded = False
        self._unseeded_names: set[str] = set()

    def left_to_chance(self, statement: Statement) -> list[Key]:
        """Call after each statement. Returns its facts that may be otherwise when it runs again."""
        drew = (CHANCE, True) in statement.gave or (self._may_draw and self._drew(statement))
        if not drew or any(key[0] == "file" for key, _ in statement.gave):
            return []
        return [
            key
            for key, value in statement.gave
            if key[0] in ("knob", "tempo", "pattern") or (key[0] == "name" and _is_data(value))
        ]

    def _drew(self, statement: Statement) -> bool:
        calls = list(_calls(statement))
        before, self._state = self._state, _shared_state()
        self._is_seeded |= ("seed", True) in calls
        makes_unseeded = any(name in _GENERATORS and not has_seed for name, has_seed in calls)
        if makes_unseeded:
            self._unseeded_names.update(str(key[1]) for key, _ in statement.gave if key[0] == "name")
        uses = statement.uses(self._namespace) if self._unseeded_names else []
        uses_unseeded = any(each.name in self._unseeded_names for each in uses)
        return makes_unseeded or uses_unseeded or (self._state != before and not self._is_seeded)


def _is_data(value: Any) -> bool:
    is_generator = type(value).__name__ in (*_GENERATORS, "Generator")
    return not (callable(value) or ismodule(value) or is_generator)
