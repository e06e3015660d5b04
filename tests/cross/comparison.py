"""How far one system's renders lie from another's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

BOUND_DB = -120


class Verdict(NamedTuple):
    passed: bool
    text: str


def _verdict(expected: np.ndarray, path: Path) -> Verdict:
    if not path.exists():
        return Verdict(False, "not rendered")
    audio = np.load(path)
    if audio.shape != expected.shape:
        return Verdict(False, "another length")
    if not expected.any():
        return Verdict(False, "silent")
    if np.array_equal(audio, expected):
        return Verdict(True, "same bits")
    decibels = 20 * np.log10(np.abs(audio - expected).max() / np.abs(expected).max())
    return Verdict(bool(decibels < BOUND_DB), f"{decibels:.0f} dB")


def compare(reference: Path, other: Path) -> dict[str, Verdict]:
    return {path.stem: _verdict(np.load(path), other / path.name) for path in sorted(reference.glob("*.npy"))}


def table(columns: dict[str, dict[str, Verdict]]) -> str:
    rows = [["patch", *columns]]
    for patch in next(iter(columns.values())):
        rows.append([patch, *(each[patch].text + " FAILED" * (not each[patch].passed) for each in columns.values())])
    return "\n".join("".join(cell.ljust(22) for cell in row).rstrip() for row in rows)
