"""Line charts in braille characters, which have two by four dots each."""

import shutil
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_ROWS, _MARGIN = 12, 9
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def dots_across() -> int:
    return 2 * (min(max(shutil.get_terminal_size().columns, 40), 120) - _MARGIN - 1)


def chart(values: NDArray[np.float64], low: float, high: float, marks: Sequence[tuple[float, str]]) -> str:
    """`marks` label places from 0 to 1 along the bottom. Each column of dots spans all its values, so peaks show."""
    width, height = dots_across(), 4 * _ROWS
    if len(values) <= width:
        values = np.interp(np.linspace(0, len(values) - 1, width + 1), np.arange(len(values)), values)
    rows = np.rint(np.clip((high - values) / ((high - low) or 1), 0, 1) * (height - 1)).astype(int)
    edges = np.linspace(0, len(rows) - 1, width + 1).astype(int)
    canvas = np.zeros((height, width), int)
    for column in range(width):
        span = rows[edges[column] : edges[column + 1] + 1]
        canvas[span.min() : span.max() + 1, column] = 1
    cells = np.einsum("rycx,yx->rc", canvas.reshape(_ROWS, 4, -1, 2), _DOTS)
    labels = {0: high, _ROWS // 2: (high + low) / 2, _ROWS - 1: low}
    lines = [
        f"{f'{labels[row]:.3g}' if row in labels else '':>{_MARGIN - 1}}|"
        + "".join(chr(0x2800 + each) for each in line)
        for row, line in enumerate(cells)
    ]
    axis = ""
    for place, label in marks:
        axis = axis.ljust(_MARGIN + min(round(place * width / 2), width // 2 - len(label))) + label + " "
    return "\n".join([*lines, axis.rstrip()])
