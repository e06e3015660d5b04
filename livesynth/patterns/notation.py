"""Tidal's mini-notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from livesynth.errors import PatchError
from livesynth.patterns import algebra
from livesynth.patterns.algebra import MAX_EVENTS_A_BAR, SILENCE, Pattern

MAX_LENGTH, MAX_DEPTH = 10_000, 24
_WORD = re.compile(r"[\w#.+-]+")
_NUMBER = re.compile(r"\d{1,9}(\.\d{0,9})?|\.\d{1,9}")
_CLOSING = {"[": "]", "<": ">"}
_EXCERPT = 40

Reader = Callable[[Any], Any]
Steps = list[tuple[Pattern, Fraction]]


class NotationError(PatchError):
    """Its message points at a column."""


def amount(given: object) -> Fraction:
    """A factor or a weight, as the simple fraction that it is nearest to."""
    try:
        if 0 <= (number := float(given)) <= 1e6:  # type: ignore[arg-type]
            return Fraction(number).limit_denominator(1000)
    except (TypeError, ValueError):
        pass
    raise PatchError(f"expected a number from 0 up, got {given!r}")


def _whole(word: str) -> int:
    if not re.fullmatch(r"-?\d{1,9}", word):
        raise PatchError(f"expected a whole number, got {word!r}")
    return int(word)


def slower(pattern: Pattern, factor: Fraction) -> Pattern:
    return algebra.faster(pattern, 1 / factor) if factor else SILENCE


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._place, self._depth = text, 0, 0

    def error(self, cause: str, place: int | None = None) -> NotationError:
        place = self._place if place is None else place
        first = max(place - _EXCERPT, 0)
        excerpt = re.sub(r"\s", " ", self._text[first : place + _EXCERPT])
        return NotationError(f"column {place + 1}: {cause}\n    {excerpt}\n    {' ' * (place - first)}^")

    @contextmanager
    def _blaming(self, place: int) -> Iterator[None]:
        try:
            yield
        except NotationError:
            raise
        except PatchError as error:
            raise self.error(str(error), place) from None

    def _peek(self) -> str:
        while self._text[self._place : self._place + 1].isspace():
            self._place += 1
        return self._text[self._place : self._place + 1]

    def _take(self, sign: str) -> bool:
        found = self._peek() == sign
        self._place += found
        return found

    def _attached_number(self) -> Fraction | None:
        match = _NUMBER.match(self._text, self._place)
        self._place = match.end() if match else self._place
        return Fraction(match[0]) if match else None

    def whole(self, read: Reader) -> Pattern:
        with self._blaming(0):
            pattern = self._layers(read, alternating=False)
        if self._peek():
            raise self.error(f"this {self._peek()} closes nothing")
        return pattern

    def _layers(self, read: Reader, alternating: bool) -> Pattern:
        layers: list[list[Pattern]] = [[]]
        while True:
            steps = self._steps(read)
            bars = sum((weight for _, weight in steps), Fraction(0)) if alternating else None
            layers[-1].append(algebra.sequence(steps, bars))
            if self._take(","):
                layers.append([])
            elif not self._take("|"):
                return algebra.stack([algebra.one_of(each) if each[1:] else each[0] for each in layers])

    def _steps(self, read: Reader) -> Steps:
        steps: Steps = []
        while (sign := self._peek()) and sign not in "]>),|":
            began, word = self._place, _WORD.match(self._text, self._place)
            if sign == "!" or (word and word[0] == "_"):
                if not steps:
                    raise self.error(f"{sign} needs a step before it")
                self._place += 1
                steps[-1:] = [steps[-1]] * 2 if sign == "!" else [(steps[-1][0], steps[-1][1] + 1)]
            else:
                with self._blaming(began):
                    steps += self._step(read)
            if len(steps) > MAX_EVENTS_A_BAR:
                raise self.error(f"a row may have at most {MAX_EVENTS_A_BAR} steps", began)
        return steps

    def _step(self, read: Reader) -> Steps:
        pattern, weight, copies, depth = self._term(read), Fraction(1), 1, self._depth
        while (sign := self._text[self._place : self._place + 1]) and sign in "*/(?@!":
            self._deepen()
            self._place += 1
            if sign in "*/":
                change = algebra.faster if sign == "*" else slower
                pattern = algebra.varied(lambda by, inner=pattern, change=change: change(inner, by), self._term(amount))
            elif sign == "(":
                pattern = algebra.varied(lambda *counts, hit=pattern: algebra.euclidean(hit, *counts), *self._counts())
            elif sign == "?":
                share = self._attached_number()
                if share is not None and share > 1:
                    raise self.error("the chance after ? is 0 to 1", self._place - 1)
                pattern = algebra.thinned(pattern, 0.5 if share is None else float(share))
            elif sign == "@":
                weight = self._attached_number() or Fraction(0)
                if not weight:
                    raise self.error("@ needs a length above 0, as in c4@3")
            else:
                count = self._attached_number()
                copies = copies + 1 if count is None else min(int(count), MAX_EVENTS_A_BAR + 1)
        self._depth = depth
        return [(pattern, weight)] * copies

    def _deepen(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"brackets and signs may nest at most {MAX_DEPTH} deep")

    def _counts(self) -> list[Pattern]:
        counts = [self._term(_whole)]
        while len(counts) < 3 and self._take(","):
            counts.append(self._term(_whole))
        if len(counts) < 2 or not self._take(")"):
            raise self.error("a Euclidean rhythm is (hits,steps) or (hits,steps,turn)")
        return counts

    def _term(self, read: Reader) -> Pattern:
        sign, began = self._peek(), self._place
        if sign in _CLOSING:
            self._deepen()
            self._place += 1
            pattern = self._layers(read, alternating=sign == "<")
            if not self._take(_CLOSING[sign]):
                raise self.error(f"this {sign} has no {_CLOSING[sign]}", began)
            self._depth -= 1
            return pattern
        if self._take("~"):
            return SILENCE
        word = _WORD.match(self._text, began)
        if word is None:
            raise self.error(f"expected a value, got {sign or 'the end'}")
        self._place = word.end()
        with self._blaming(began):
            return SILENCE if word[0] == "-" else algebra.steady(read(word[0]))


def parse(text: str, read: Reader) -> Pattern:
    """`read` turns a word into a value, or raises a PatchError."""
    if len(text) > MAX_LENGTH:
        raise PatchError(f"a pattern may have at most {MAX_LENGTH} characters")
    return _Parser(text).whole(read)
