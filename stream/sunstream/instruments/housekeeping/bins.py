"""One parameter's samples, gathered into bins that are aligned to the clock.

A sum is kept as an integer with no rounding at all, so no order of arrival can change a mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunstream.engine.timeline import FOREVER_MS
from sunstream.instruments.housekeeping.runs import run_starts
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.times import DAY_MS

# The last bins are taken for a wrong clock's, as long as each lies this far after the one before it.
_STRAY_GAP_MS = 90 * DAY_MS
_SUM_BITS = 63
_FLOAT_BITS = 53
_SPARE_BITS = 16  # so that the totals' unit need seldom change


class BinColumns(NamedTuple):
    start_ms: Ints
    n: Ints
    mean: Floats
    lowest: Floats
    highest: Floats
    is_final: Bools

    def rows(self, span: slice) -> "BinColumns":
        columns: list[Any] = [column[span] for column in self]
        return BinColumns(*columns)


class _GrowingArray:
    """An array that keeps room at its end, so that new bins cost nothing for the old ones."""

    def __init__(self, dtype: type, fill: float) -> None:
        self._room: NDArray[Any] = np.empty(0, dtype)
        self._fill = fill  # of a new row
        self._length = 0

    @property
    def values(self) -> NDArray[Any]:
        return self._room[: self._length]

    def insert(self, places: Ints) -> None:
        """A new row before each of these, which are in order."""
        first = int(places[0])
        tail = np.insert(self.values[first:], places - first, self._fill)
        self._length += len(places)
        if self._length > len(self._room):
            more = np.zeros(self._length + self._length // 4 - first, self._room.dtype)
            self._room = np.concatenate([self._room[:first], more])
        self.values[first:] = tail


class Bins:
    def __init__(self, bin_ms: int) -> None:
        self._bin_ms = bin_ms
        self._start_ms = _GrowingArray(np.int64, fill=0)  # rising; the others run parallel to it
        self._n = _GrowingArray(np.int64, fill=0)
        self._lowest = _GrowingArray(np.float64, fill=np.inf)
        self._highest = _GrowingArray(np.float64, fill=-np.inf)
        self._total = _GrowingArray(object, fill=0)  # in units of 2**-fraction_bits
        self._fraction_bits = 0
        self._changed: list[Ints] = []  # the starts of bins that have taken samples
        self._filling_ms = FOREVER_MS  # the start of the first provisional bin, as last told

    def add(self, times_ms: Ints, values: Floats) -> None:
        """The times are in order, and the values finite."""
        if not len(values):
            return
        indices = times_ms // self._bin_ms
        firsts = run_starts(indices)
        start_ms = indices[firsts] * self._bin_ms
        rows = self._rows(start_ms)
        lowest = self._lowest.values
        highest = self._highest.values
        counts = np.diff(firsts, append=len(values))
        self._n.values[rows] += counts
        lowest[rows] = np.minimum(lowest[rows], np.minimum.reduceat(values, firsts))
        highest[rows] = np.maximum(highest[rows], np.maximum.reduceat(values, firsts))
        self._add_exactly(rows, values, firsts, int(counts.max()))
        self._changed.append(start_ms)

    def count(self, start_ms: int) -> int:
        starts_ms = self._start_ms.values
        row = np.searchsorted(starts_ms, start_ms)
        if row < len(starts_ms) and starts_ms[row] == start_ms:
            return int(self._n.values[row])
        return 0

    @property
    def has_changed(self) -> bool:
        return bool(self._changed)

    @property
    def horizon_ms(self) -> int:
        """The end of the newest bin whose time is believed. There must be a bin."""
        starts_ms = self._start_ms.values
        row = len(starts_ms) - 1
        while row and starts_ms[row] - starts_ms[row - 1] > _STRAY_GAP_MS:
            row -= 1
        return int(starts_ms[row]) + self._bin_ms

    def take_changed(self) -> BinColumns:
        """The bins that have taken samples or changed status since the last call."""
        starts_ms = self._start_ms.values
        filling_ms = self.horizon_ms - self._bin_ms
        first, stop = np.searchsorted(starts_ms, sorted([filling_ms, self._filling_ms]))
        filled = np.searchsorted(starts_ms, np.concatenate(self._changed))
        rows = np.sort(np.concatenate([filled, np.arange(first, stop)]))
        rows = rows[run_starts(rows)]
        self._changed = []
        self._filling_ms = filling_ms
        n = self._n.values[rows]
        # Python's integers divide with one correct rounding.
        mean = self._total.values[rows] / (n.astype(object) << self._fraction_bits)
        return BinColumns(
            start_ms=starts_ms[rows],
            n=n,
            mean=mean.astype(np.float64) + 0.0,  # adding 0 turns −0 into 0
            lowest=self._lowest.values[rows] + 0.0,
            highest=self._highest.values[rows] + 0.0,
            is_final=starts_ms[rows] < filling_ms,
        )

    def _rows(self, start_ms: Ints) -> Ints:
        """Where these bins lie, once those that are new have been made."""
        rows = np.searchsorted(self._start_ms.values, start_ms)
        is_new = rows == np.searchsorted(self._start_ms.values, start_ms, side="right")
        if not is_new.any():
            return rows
        for column in self._start_ms, self._n, self._lowest, self._highest, self._total:
            column.insert(rows[is_new])
        rows += np.cumsum(is_new) - is_new  # each has moved by the new ones before it
        self._start_ms.values[rows] = start_ms
        return rows

    def _add_exactly(self, rows: Ints, values: Floats, firsts: Ints, most_samples: int) -> None:
        """Cut the values into digits so short that a bin's can be added in an int64. Most have one or two."""
        digit_bits = min(_SUM_BITS - most_samples.bit_length(), _FLOAT_BITS)
        totals = self._total.values
        rest = values
        while largest := max(rest.max(), -rest.min()):
            place_bits = math.frexp(largest)[1] - digit_bits
            with np.errstate(under="ignore"):
                digits = np.trunc(np.ldexp(rest, -place_bits))
                rest = rest - np.ldexp(digits, place_bits)
            if -place_bits > self._fraction_bits:
                fraction_bits = -place_bits + _SPARE_BITS
                totals <<= fraction_bits - self._fraction_bits
                self._fraction_bits = fraction_bits
            sums: NDArray[Any] = np.add.reduceat(digits.astype(np.int64), firsts).astype(object)
            totals[rows] += sums << (place_bits + self._fraction_bits)
