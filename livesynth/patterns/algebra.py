"""Patterns as functions from a span of bars to events, and the ways to build one from others."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, product
from typing import Any, NamedTuple

from livesynth.errors import PatchError

MAX_EVENTS_A_BAR = 1024


class Event(NamedTuple):
    """It lasts from `start` to `end`. The span that was asked for saw it from `first` to `last`."""

    start: Fraction
    end: Fraction
    first: Fraction
    last: Fraction
    value: Any

    def moved(self, scale: Fraction | int, offset: Fraction | int) -> Event:
        start, end, first, last = (time * scale + offset for time in self[:4])
        return Event(start, end, first, last, self.value)


Query = Callable[[Fraction, Fraction, int], Iterator[Event]]


@dataclass(frozen=True)
class Pattern:
    """`query(begin, end, seed)` gives the events that overlap a span.

    `atoms` are all the values that it can give, and `density` bounds the work of one bar.
    """

    query: Query
    atoms: tuple[Any, ...]
    density: float

    def __post_init__(self) -> None:
        if self.density > MAX_EVENTS_A_BAR:
            raise PatchError(f"a pattern may have at most {MAX_EVENTS_A_BAR} steps in a bar")


def chance(seed: int, time: object) -> float:
    """A number from 0 up to 1 that depends on these two alone."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {time}".encode(), digest_size=6).digest()) / 2**48


def _bars(begin: Fraction, end: Fraction) -> Iterator[tuple[int, Fraction, Fraction]]:
    for bar in range(math.floor(begin), math.ceil(end)):
        yield bar, max(begin, Fraction(bar)), min(end, Fraction(bar + 1))


def _atoms(patterns: Sequence[Pattern]) -> tuple[Any, ...]:
    return tuple({id(atom): atom for each in patterns for atom in each.atoms}.values())


SILENCE = Pattern(lambda begin, end, seed: iter(()), (), 1)


def steady(value: Any) -> Pattern:
    """One event a bar."""

    def query(begin: Fraction, end: Fraction, _seed: int) -> Iterator[Event]:
        for bar, first, last in _bars(begin, end):
            yield Event(Fraction(bar), Fraction(bar + 1), first, last, value)

    return Pattern(query, (value,), 1)


def sequence(steps: Sequence[tuple[Pattern, Fraction]], bars: Fraction | None = None) -> Pattern:
    """Weighted steps in a row, which fill a bar, or so many bars. Each step moves on a bar with each round."""
    if not steps:
        return SILENCE
    if len(steps) == 1 and bars in (None, 1):
        return steps[0][0]
    total = sum(weight for _, weight in steps)
    edges = [Fraction(0), *accumulate(weight / total for _, weight in steps)]

    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        for bar, first, last in _bars(begin, end):
            for place, (pattern, _) in enumerate(steps):
                low, high = bar + edges[place], bar + edges[place + 1]
                if low < last and first < high:
                    width = high - low
                    offset = low - bar * width
                    span = (max(first, low) - offset) / width, (min(last, high) - offset) / width
                    for event in pattern.query(*span, hash((seed, place))):
                        yield event.moved(width, offset)

    patterns = [pattern for pattern, _ in steps]
    if bars is None:
        return Pattern(query, _atoms(patterns), sum(each.density for each in patterns))
    busiest = max(each.density * max(1.0, float(total / bars / weight)) for each, weight in steps)
    return Pattern(_scaled(query, 1 / bars), _atoms(patterns), busiest)


def stack(layers: Sequence[Pattern]) -> Pattern:
    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        for place, layer in enumerate(layers):
            yield from layer.query(begin, end, hash((seed, -1 - place)))

    return layers[0] if len(layers) == 1 else Pattern(query, _atoms(layers), sum(each.density for each in layers))


def by_bar(options: Sequence[Pattern], pick: Callable[[int, int], int]) -> Pattern:
    """In each bar, the option that `pick(seed, bar)` names."""

    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        for bar, first, last in _bars(begin, end):
            yield from options[pick(seed, bar)].query(first, last, seed)

    return Pattern(query, _atoms(options), max(each.density for each in options))


def one_of(options: Sequence[Pattern]) -> Pattern:
    return by_bar(options, lambda seed, bar: int(chance(seed, f"bar {bar}") * len(options)))


def _scaled(query: Query, factor: Fraction) -> Query:
    return lambda begin, end, seed: (each.moved(1 / factor, 0) for each in query(begin * factor, end * factor, seed))


def faster(pattern: Pattern, factor: Fraction) -> Pattern:
    if not factor:
        return SILENCE
    # Slowing down does not thin a chord, nor make its inner steps cheaper to walk.
    return Pattern(_scaled(pattern.query, factor), pattern.atoms, pattern.density * max(float(factor), 1))


def backwards(pattern: Pattern) -> Pattern:
    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        for bar, first, last in _bars(begin, end):
            mirror = 2 * bar + 1
            for each in pattern.query(mirror - last, mirror - first, seed):
                yield Event(mirror - each.end, mirror - each.start, mirror - each.last, mirror - each.first, each.value)

    return Pattern(query, pattern.atoms, pattern.density)


def thinned(pattern: Pattern, share: float) -> Pattern:
    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        return (each for each in pattern.query(begin, end, seed) if chance(seed, each.start) >= share)

    return Pattern(query, pattern.atoms, pattern.density)


def mapped(pattern: Pattern, change: Callable[[Any], Any]) -> Pattern:
    changed = {id(atom): change(atom) for atom in pattern.atoms}

    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        return (each._replace(value=changed[id(each.value)]) for each in pattern.query(begin, end, seed))

    return Pattern(query, tuple(changed.values()), pattern.density)


def varied(build: Callable[..., Pattern], *settings: Pattern) -> Pattern:
    """What `build` makes of the values that the settings have at each moment."""
    if math.prod(len(each.atoms) for each in settings) > MAX_EVENTS_A_BAR:
        raise PatchError(f"its numbers may combine in at most {MAX_EVENTS_A_BAR} ways")
    built = {tuple(map(id, chosen)): build(*chosen) for chosen in product(*(each.atoms for each in settings))}

    def query(begin: Fraction, end: Fraction, seed: int, chosen: tuple[int, ...] = ()) -> Iterator[Event]:
        if len(chosen) == len(settings):
            yield from built[chosen].query(begin, end, seed)
        else:
            for each in settings[len(chosen)].query(begin, end, hash((seed, len(chosen), 0))):
                yield from query(each.first, each.last, seed, (*chosen, id(each.value)))

    options = list(built.values())
    busiest = max((each.density for each in options), default=1) * math.prod(each.density for each in settings)
    return Pattern(query, _atoms(options), busiest)


def euclidean(pattern: Pattern, hits: int, slots: int, turn: int = 0) -> Pattern:
    """Hits spread as evenly as they can be, by Bjorklund's method, then turned to the left."""
    if not 0 <= hits <= slots or not 1 <= slots <= MAX_EVENTS_A_BAR:
        raise PatchError(f"({hits},{slots}) is no rhythm: give hits, then 1 to {MAX_EVENTS_A_BAR} steps, as in (3,8)")
    front, back = [[pattern]] * hits, [[SILENCE]] * (slots - hits)
    while min(len(front), len(back)) > 1:
        pairs = min(len(front), len(back))
        front, back = [a + b for a, b in zip(front, back, strict=False)], front[pairs:] or back[pairs:]
    steps = [(each, Fraction(1)) for group in front + back for each in group]
    return sequence(steps[turn % slots :] + steps[: turn % slots])
