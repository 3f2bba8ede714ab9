"""A rule with a fixed threshold applied to a series, kept up to date as points come in any order.

A rule gives each point a value from a window of the points up to it. An episode starts at a point whose value
passes the threshold, and ends at the next that has been well inside it for a quiet spell. A point with too
little around it has no value, so one dated years off neither starts nor ends anything.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sunstream.engine.timeline import FOREVER_MS, Timeline
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.alerts import Severity
from sunstream_schemas.times import DAY_MS, iso_date

Row = tuple[float | None, ...]
Point = TypeVar("Point")
_CHUNK_POINTS = 2000


class Spell(NamedTuple):
    """The latest points: enough to reach back `span_ms`, and on sparse data no fewer than `points`."""

    points: int
    span_ms: int = 0

    def start(self, times: Sequence[int], last: int) -> int:
        """The index of its first point; negative if the series is too short."""
        return min(last - self.points + 1, bisect_right(times, times[last] - self.span_ms) - 1)

    def starts(self, times: Ints, lasts: Ints) -> Ints:
        reached = times.searchsorted(times[lasts] - self.span_ms, side="right") - 1
        return np.minimum(lasts - self.points + 1, reached)

    def stop(self, times: Sequence[int], index: int) -> int:
        """The first point whose spell holds neither the point at `index` nor one that was just before it."""
        if index + 1 >= len(times):
            return len(times)
        return min(max(index + self.points, bisect_left(times, times[index + 1] + self.span_ms)), len(times))


ONE_POINT = Spell(1)


class Windows(NamedTuple):
    """For each of n points, the window that ends in it, padded on the left with NaN to a width w."""

    time_ms: Floats  # n × w
    values: Floats  # columns × n × w


# Of the value, channel and window that start an episode. It speaks of the past, and gives the date.
Describe = Callable[[float, int | None, Windows], str]


@dataclass(frozen=True, kw_only=True)
class Rule:
    name: str
    severity: Severity = "warning"
    quantity: str  # what its value is: "the offset"
    unit: str
    threshold: float
    window: Spell
    days: float  # older points are left out of the window
    measure: Callable[[Windows], Floats]  # one value a point; or one row of them for each of `channels`
    describe: Describe
    channels: Sequence[int | None] = (None,)
    clear_fraction: float = 0.5
    quiet: Spell = ONE_POINT


class Episode(NamedTuple):
    channel: int | None
    started_ms: int
    ended_ms: int  # FOREVER_MS while it fires
    value: float
    message: str


class Series(Timeline[Point]):
    """A timeline whose edits wait, to be applied together."""

    def __init__(self) -> None:
        super().__init__()
        self._edits: dict[int, Point | None] = {}

    def set(self, time_ms: int, point: Point | None) -> None:
        """None removes the point."""
        self._edits[time_ms] = point

    def set_each(self, points: Mapping[int, Point | None]) -> None:
        self._edits.update(points)

    def apply(self) -> list[int]:
        """Returns the times that have changed, in order."""
        edits = self._edits
        self._edits = {}
        times_ms = sorted(edits)
        return self.put_each(times_ms, [edits[time_ms] for time_ms in times_ms])


class Watch:
    def __init__(self, rule: Rule, series: Series[Any], row_of: Callable[[Any], Row] = tuple) -> None:
        """`row_of` gives the numbers that the rule reads from a point, unless the point is itself a row."""
        self.rule = rule
        self.series = series
        self._row_of = row_of
        self._trips = [Timeline[float]() for _ in rule.channels]
        self._clears = [Timeline[bool]() for _ in rule.channels]
        self._messages: dict[tuple[int | None, int], str] = {}

    def revise(self, changed: Sequence[int]) -> None:
        """Judge again the points whose verdicts rest on one of these times, which are in order."""
        indices = np.asarray(self.series.times).searchsorted(changed).tolist()
        first = 0  # among the changes
        for following, (index, next_index) in enumerate(pairwise(indices), 1):
            if next_index > index + 1 and next_index > self._reach(index):
                self._judge_in_chunks(changed[first], indices[first], self._reach(index))
                first = following
        self._judge_in_chunks(changed[first], indices[first], self._reach(indices[-1]))

    def episodes(self) -> Iterator[Episode]:
        for channel, trips, clears in zip(self.rule.channels, self._trips, self._clears, strict=True):
            ended_ms = -FOREVER_MS
            while (index := bisect_right(trips.times, ended_ms)) < len(trips):
                started_ms = trips.times[index]
                value = trips.values[index]
                ended_ms = clears.next_time(started_ms)
                message = self._first_words(channel, started_ms, value)
                if ended_ms == FOREVER_MS:
                    message += self._latest_words(trips, started_ms)
                yield Episode(channel, started_ms, ended_ms, value, message)

    def _first_words(self, channel: int | None, started_ms: int, value: float) -> str:
        if (channel, started_ms) not in self._messages:
            point = bisect_left(self.series.times, started_ms)
            windows = self._windows(point, point + 1)
            self._messages[channel, started_ms] = self.rule.describe(value, channel, windows)
        return self._messages[channel, started_ms]

    def _latest_words(self, trips: Timeline[float], started_ms: int) -> str:
        """They give the newest day's first value, so that a firing alert changes once a day at most."""
        day = trips.times[-1] // DAY_MS
        if day == started_ms // DAY_MS:
            return ""
        value = trips.values[bisect_left(trips.times, day * DAY_MS)]
        size = np.format_float_positional(value, precision=3, fractional=False, trim="-")
        return f" On {iso_date(day)} {self.rule.quantity} was {size} {self.rule.unit}."

    def _reach(self, index: int) -> int:
        """The first point whose verdict no change at or just before `index` can touch."""
        times = self.series.times
        if not times:
            return 0
        last_with_new_value = self.rule.window.stop(times, index) - 1
        return self.rule.quiet.stop(times, last_with_new_value)

    def _judge_in_chunks(self, first_ms: int, first: int, stop: int) -> None:
        """The windows of all the points together would take too much memory."""
        while stop - first > _CHUNK_POINTS:
            self._judge(first_ms, first, first + _CHUNK_POINTS)
            first += _CHUNK_POINTS
            first_ms = self.series.times[first]
        self._judge(first_ms, first, stop)

    def _judge(self, first_ms: int, first: int, stop: int) -> None:
        """Replace the verdicts from `first_ms`, where a point may have gone, up to the point at `stop`."""
        rule = self.rule
        all_times = self.series.times
        last_ms = all_times[stop] - 1 if stop < len(all_times) else FOREVER_MS
        self._messages = {
            key: text for key, text in self._messages.items() if not first_ms <= key[1] <= last_ms
        }
        start = first
        values = np.empty((len(rule.channels), 0))
        if stop > first:
            start = max(rule.quiet.start(all_times, first), 0)
            with np.errstate(all="ignore"):
                values = np.atleast_2d(np.round(rule.measure(self._windows(start, stop)), 6))
        times = np.array(all_times[start:stop], dtype=np.int64)
        is_new = np.arange(start, stop) >= first
        for row, trips, clears in zip(values, self._trips, self._clears, strict=True):
            trip = is_new & np.isfinite(row) & (np.abs(row) > rule.threshold)
            clear = is_new & self._has_been_quiet(times, row)
            trips.replace(first_ms, last_ms, times[trip].tolist(), row[trip].tolist())
            clears.replace(first_ms, last_ms, times[clear].tolist(), [True] * int(clear.sum()))

    def _has_been_quiet(self, times: Ints, values: Floats) -> Bools:
        index = np.arange(len(values))
        is_calm = np.abs(values) < self.rule.threshold * self.rule.clear_fraction
        last_loud = np.maximum.accumulate(np.where(is_calm, -1, index))
        return last_loud < self.rule.quiet.starts(times, index)

    def _windows(self, first: int, stop: int) -> Windows:
        rule = self.rule
        start = max(rule.window.start(self.series.times, first), 0)
        times = np.array(self.series.times[start:stop], dtype=np.int64)
        rows = map(self._row_of, self.series.values[start:stop])
        values = np.array(list(zip(*rows, strict=True)), dtype=float)
        lasts = np.arange(first - start, stop - start)
        starts = rule.window.starts(times, lasts)
        index = lasts[:, None] + np.arange(-(lasts - starts).max(), 1)
        held = np.maximum(index, 0)
        inside = index >= np.maximum(starts, 0)[:, None]
        inside &= times[lasts, None] - times[held] <= rule.days * DAY_MS
        columns = np.ascontiguousarray(np.where(inside, values[:, held], np.nan))
        return Windows(np.where(inside, times[held], np.nan), columns)
