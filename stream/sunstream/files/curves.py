"""One column of a table as a function of another."""

import numpy as np
from numpy.typing import NDArray

from sunstream.files.table import NumberTable
from sunstream.files.text import fault

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]


def curve(table: NumberTable, x: str, y: str, rows: Bools | None = None) -> tuple[Floats, Floats]:
    """The columns `x` and `y` of these rows, sorted by `x`. An `x` may repeat only with the same `y`."""
    chosen = np.arange(len(table.lines)) if rows is None else np.flatnonzero(rows)
    xs, first, each = np.unique(table[x][chosen], return_index=True, return_inverse=True)
    ys = table[y][chosen][first]
    differs = np.zeros(len(table.lines), dtype=bool)
    differs[chosen] = table[y][chosen] != ys[each]
    refuse(table, differs, f"an earlier row has this {x} with another {y}")
    return xs.astype(float), ys.astype(float)


def refuse(table: NumberTable, wrong: Bools, problem: str) -> None:
    """Raises ConfigError with the line of the first row that is `wrong`, if any is."""
    if wrong.any():
        raise fault(table.path, table.lines[wrong.argmax()], problem)
