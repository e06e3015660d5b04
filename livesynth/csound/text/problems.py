"""Everything that is wrong with a Csound file, gathered into one report."""

from typing import NamedTuple, NoReturn

from livesynth.errors import LivesynthError

MAX_REPORTED = 50


class CsoundError(LivesynthError):
    """A Csound file that cannot be played; one `file:line: message` for each reason."""


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Problems:
    def __init__(self) -> None:
        self._found: set[tuple[Place, str]] = set()

    def add(self, place: Place, message: str) -> None:
        self._found.add((place, message))

    def __bool__(self) -> bool:
        return bool(self._found)

    def check(self) -> None:
        """Raises a CsoundError if anything was added."""
        if self._found:
            raise CsoundError(_report(self._found))

    def stop(self, place: Place, message: str) -> NoReturn:
        """Raises at once. The reason for stopping is listed however many problems came before it."""
        earlier = sorted(self._found - {(place, message)})
        shown = {*earlier[: MAX_REPORTED - 1], (place, message)}
        raise CsoundError(_report(shown, len(earlier) + 1 - len(shown)))


def _report(found: set[tuple[Place, str]], left_out: int = 0) -> str:
    lines = [f"{place}: {message}" for place, message in sorted(found)[:MAX_REPORTED]]
    left_out += len(found) - len(lines)
    return "\n".join([*lines, f"and {left_out} more"] if left_out else lines)


def quoted(text: str) -> str:
    """A piece of the user's file, short enough for a message."""
    return repr(str(text) if len(text) <= 40 else text[:37] + "...")
