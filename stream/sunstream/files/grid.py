"""Tables of one value over two axes, for each band. A grid is complete, or the hole is named."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunstream.files.table import NumberTable, read_table
from sunstream.files.text import fault


class Grid(NamedTuple):
    x: NDArray[np.float64]  # ascending
    y: NDArray[np.float64]  # ascending
    values: NDArray[np.float64]  # values[i, j] is at x[i], y[j]


def read_grids(path: Path, x: str, y: str, value: str) -> dict[int, Grid]:
    """Read the columns `band`, `x`, `y` and `value`, whose rows may come in any order."""
    table = read_table(path, {"band": ("band number", "band no", "波段"), x: (), y: (), value: ()})
    bands = table["band"]
    wrong = (bands != np.round(bands)) | (bands < 0) | (bands > 999)
    if wrong.any():
        row = wrong.argmax()
        raise fault(path, table.lines[row], f"band {bands[row]:g} is not a whole number from 0 to 999")
    return {int(band): _grid(table, band, x, y, value) for band in np.unique(bands)}


def _grid(table: NumberTable, band: float, x: str, y: str, value: str) -> Grid:
    rows = table["band"] == band
    lines = table.lines[rows]
    values = table[value][rows]
    # Rounding joins 0.3 with a spreadsheet's 0.30000000000000004.
    xs, x_index = np.unique(table[x][rows].round(9), return_inverse=True)
    ys, y_index = np.unique(table[y][rows].round(9), return_inverse=True)
    node_of_row = x_index * len(ys) + y_index  # nodes are numbered along y first
    nodes, first_row, which = np.unique(node_of_row, return_index=True, return_inverse=True)

    def place(node: int) -> str:
        return f"band {band:g}, {x} {xs[node // len(ys)]:.9g}, {y} {ys[node % len(ys)]:.9g}"

    contradicts = values != values[first_row][which]
    if contradicts.any():
        row = contradicts.argmax()
        earlier = first_row[which[row]]
        cause = f"{value} is {values[row]:.9g}, but {values[earlier]:.9g} on line {lines[earlier]}"
        raise fault(table.path, lines[row], f"at {place(node_of_row[row])}, {cause}")

    holes = len(xs) * len(ys) - len(nodes)
    # A mistyped coordinate makes a row or a column of its own; blame it rather than its many holes.
    is_alone = (np.bincount(x_index)[x_index] == 1) | (np.bincount(y_index)[y_index] == 1)
    if holes > 1 and is_alone.any():
        row = is_alone.argmax()
        raise fault(table.path, lines[row], f"{place(node_of_row[row])} is off the others' grid")
    if holes:
        hole = int(np.setdiff1d(np.arange(len(nodes) + 1), nodes)[0])
        cause = f"the grid has a hole next to this row: there is no row for {place(hole)}"
        if holes > 1:
            cause += f", nor for {holes - 1} more points"
        raise fault(table.path, lines[first_row[max(hole - 1, 0)]], cause)
    if min(len(xs), len(ys)) < 2:
        raise fault(table.path, lines[0], f"band {band:g} needs at least two values each of {x} and {y}")
    return Grid(xs, ys, values[first_row].reshape(len(xs), len(ys)))
