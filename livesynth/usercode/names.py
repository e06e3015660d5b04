"""A namespace as it was before each statement of a run, without a copy of it for each."""

import bisect
import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from livesynth.usercode.facts import DELETED


class NameLog:
    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace, self._mirror = namespace, dict(namespace)
        self._turn = 0
        # For each name that has changed: the turns in which it did, each with the value that it had until then.
        self._earlier: dict[str, list[tuple[int, Any]]] = {}

    def view(self) -> Mapping[str, Any]:
        """The names as they are now, whatever happens to them later."""
        return _View(self, self._turn)

    def catch_up(self, expected: Iterable[str]) -> dict[str, Any]:
        """Call after a statement. Returns the names that it is `expected` to have bound, and all others that it has."""
        namespace, mirror = self._namespace, self._mirror
        bound = {name: self._follow(name) for name in dict.fromkeys(expected)}
        # Both keep their order, so usually one quick pass shows that nothing else has changed.
        if len(mirror) != len(namespace) or not all(map(operator.is_, mirror.values(), list(namespace.values()))):
            now = dict(namespace)
            others = [name for name in now | mirror if now.get(name, DELETED) is not mirror.get(name, DELETED)]
            bound |= {name: self._follow(name) for name in others}
            self._mirror = now
        self._turn += 1
        return bound

    def _follow(self, name: str) -> Any:
        value = self._namespace.get(name, DELETED)
        self._earlier.setdefault(name, []).append((self._turn, self._mirror.get(name, DELETED)))
        if value is DELETED:
            self._mirror.pop(name, None)
        else:
            self._mirror[name] = value
        return value

    def value_before(self, turn: int, name: str) -> Any:
        changes = self._earlier.get(name, [])
        place = bisect.bisect_left(changes, turn, key=operator.itemgetter(0))
        return changes[place][1] if place < len(changes) else self._mirror.get(name, DELETED)

    def all_names(self) -> set[str]:
        return self._mirror.keys() | self._earlier.keys()


class _View(Mapping[str, Any]):
    def __init__(self, log: NameLog, turn: int) -> None:
        self._log, self._turn = log, turn

    def __getitem__(self, name: str) -> Any:
        if (value := self._log.value_before(self._turn, name)) is DELETED:
            raise KeyError(name)
        return value

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._log.all_names() if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)
