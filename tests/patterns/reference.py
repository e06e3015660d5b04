"""Writes docs/methods.md from the declarations of the methods: python -m tests.patterns.reference"""

from pathlib import Path

from livesynth.patterns.events import FAMILIES
from livesynth.patterns.events.pattern import METHODS

PAGE = Path(__file__).parents[2] / "docs" / "methods.md"
_HEAD = """\
# Methods of patterns

These are the methods of [patterns of whole events](patterns.md#patterns-of-whole-events). Each answers to its camelCase
name too, and `help(beat.jux)` shows its entry. `python -m tests.patterns.reference` writes this page.
"""


def _row(method):
    others = "".join(f", `{name}`" for name in method.names[1:])
    return (
        f"| `{method.names[0]}{method.signature}`{others} | {' '.join(method.summary.split())} | `{method.example}` |"
    )


def page():
    lines = [_HEAD]
    for family in FAMILIES:
        lines += [f"## {family.__doc__}\n", "| method | effect | example |", "|---|---|---|"]
        lines += [_row(each) for each in METHODS if each.function.__module__ == family.__name__]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
