"""Keeps the cost of a bar in step with its events, and refuses a bar that has too many.

A change such as `sometimes` asks for its pattern twice, so nested ones would double the work with each level. Every
link of a chain therefore works out each of its bars once for a question, and remembers it.
"""

from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice

from livesynth.errors import PatchError
from livesynth.patterns.algebra import Event, Pattern, bars_of

MAX_EVENTS, MAX_WORK = 2048, 50_000
# Floats pick out the events near a span many times as quickly as fractions do. This covers their rounding.
_SLACK = 1e-9

_Bar = list[tuple[float, float, Event]]


@dataclass
class _Question:
    work: int = 0
    bars: dict[tuple[Pattern, int, int], _Bar] = field(default_factory=dict)

    def spend(self, events: int) -> None:
        self.work += events
        if self.work > MAX_WORK:
            raise PatchError(
                f"a bar of a pattern may take at most {MAX_WORK:,} events to work out, inner ones included"
            )

    def bar(self, pattern: Pattern, bar: int, seed: int) -> _Bar:
        if (found := self.bars.get((pattern, bar, seed))) is None:
            events = list(islice(pattern.query(Fraction(bar), Fraction(bar + 1), seed), MAX_EVENTS + 1))
            if len(events) > MAX_EVENTS:
                raise PatchError(f"a pattern may have at most {MAX_EVENTS:,} events in a bar")
            self.spend(len(events))
            found = [(float(each.first - bar), float(each.last - bar), each) for each in events]
            self.bars[pattern, bar, seed] = found
        return found


_question: ContextVar[_Question | None] = ContextVar("question", default=None)


def answer(pattern: Pattern, begin: Fraction, end: Fraction, seed: int) -> list[Event]:
    """Ask a pattern with a fresh budget, unless this is a part of a larger question."""
    token = _question.set(_question.get() or _Question())
    try:
        return list(pattern.query(begin, end, seed))
    except RecursionError:
        raise PatchError("this pattern's chain of methods is too long") from None
    finally:
        _question.reset(token)


def remembered(pattern: Pattern) -> Pattern:
    """The same pattern, asked only for whole bars, and for each of them once."""

    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        question = _question.get() or _Question()
        for bar, first, last in bars_of(begin, end):
            question.spend(1)
            events = question.bar(pattern, bar, seed)
            if first.denominator == last.denominator == 1:
                yield from (each for _, _, each in events)
                continue
            low, high = float(first - bar) - _SLACK, float(last - bar) + _SLACK
            near = [each for since, until, each in events if since < high and low < until]
            for each in near:
                if (since := max(each.first, first)) < (until := min(each.last, last)):
                    yield Event(each.start, each.end, since, until, each.value)

    return Pattern(query, (), 0)


def counted(pattern: Pattern) -> Pattern:
    """For a signal, whose value depends on where it is asked, so that its bars cannot be remembered."""

    def query(begin: Fraction, end: Fraction, seed: int) -> Iterator[Event]:
        question = _question.get() or _Question()
        question.spend(1)
        for each in pattern.query(begin, end, seed):
            question.spend(1)
            yield each

    return Pattern(query, (), 0)
