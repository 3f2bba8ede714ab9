"""Rows in order of time that grow and shrink at the end, and statistics over runs of rows."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sunstream.physics.arrays import Floats, Ints

Columns = TypeVar("Columns", bound=NamedTuple)

_ROUND_UP = 0.4  # added to a share of a count before it is rounded down


class RowHistory(Generic[Columns]):
    """Its columns are a named tuple of arrays. The first is the time in ms, which a float holds exactly."""

    def __init__(self, columns: type[Columns]) -> None:
        self._columns = columns
        self._room = np.zeros((len(columns._fields), 0))
        self._length = 0

    def __len__(self) -> int:
        return self._length

    @property
    def rows(self) -> Columns:
        """Views, which `replace_from` may write over."""
        return self._columns._make(self._room[:, : self._length])

    def count_before(self, time_ms: float) -> int:
        """How many rows are earlier than this time."""
        return int(self._room[0, : self._length].searchsorted(time_ms))

    def truncate(self, length: int) -> None:
        self._length = min(self._length, length)

    def replace_from(self, index: int, new: Columns) -> None:
        """Keep the rows before `index`, and put these after them."""
        length = index + len(new[0])
        if length > self._room.shape[1]:
            # Spare room keeps the cost of a new row from growing with the history.
            room = np.zeros((len(self._room), length + length // 4))
            room[:, :index] = self._room[:, :index]
            self._room = room
        self._room[:, index:length] = new
        self._length = length


def runs(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """A row for each `values[start:stop]`, padded on the right with NaN."""
    width = int((stops - starts).max(initial=1))
    index = starts[:, None] + np.arange(width)
    rows = values.take(index, mode="clip")
    rows[index >= stops[:, None]] = np.nan
    return rows


def trimmed_count(count: Ints, share: float) -> Ints:
    """How many of `count` sorted values are left out at each end."""
    return (count * share + _ROUND_UP).astype(np.int64)


def trimmed_mean(rows: Floats, share: float) -> Floats:
    """Of each row's numbers, without that share of the highest and of the lowest. NaN if it has none."""
    count = np.isfinite(rows).sum(axis=1)
    cut = trimmed_count(count, share)
    place = np.arange(rows.shape[1])
    kept = (place >= cut[:, None]) & (place < (count - cut)[:, None])
    # A running sum adds in one order however wide the padding is; `sum` does not.
    total = np.cumsum(np.where(kept, np.sort(rows, axis=1), 0), axis=1)[:, -1]
    return np.where(count > 0, total / np.maximum(count - 2 * cut, 1), np.nan)


def quantile(rows: Floats, share: float) -> Floats:
    """The value of each row that about that share of its numbers are below. NaN if it has none."""
    count = np.isfinite(rows).sum(axis=1)
    place = (share * np.maximum(count - 1, 0) + 0.5).astype(np.int64)
    return np.take_along_axis(np.sort(rows, axis=1), place[:, None], axis=1)[:, 0]
