"""Points thinned to at most one sample in each hour or day of UTC.

A sample has the time of the first point in its hour or day, and stands for the points since the sample
before. So it is complete as soon as it exists: the points that follow never change it.
"""

from typing import NamedTuple

import numpy as np

from sunstream.drift.history import RowHistory, trimmed_count
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.times import DAY_MS

LONGEST_GAP_MS = 45 * DAY_MS  # nothing is compared across a longer one, such as a wrong clock leaves
_TRIMMED = 0.15  # of a sample's points, at each end: garbled values go, a heater's cycle is averaged
_BEFORE_ALL_MS = -(2.0**62)


class Points(NamedTuple):
    time_ms: Floats
    value: Floats


class Resampled(NamedTuple):
    """A series' hourly or daily samples."""

    time_ms: Floats
    value: Floats
    smallest_step: Floats  # between two of its points; NaN if none differed


def edit(points: RowHistory[Points], edits: Points) -> float | None:
    """The last edit for a time holds, and NaN removes. Returns the first time that changed."""
    first = points.count_before(edits.time_ms.min())
    old = Points(points.rows.time_ms[first:], points.rows.value[first:])
    time_ms = np.concatenate([old.time_ms, edits.time_ms])
    order = np.argsort(time_ms, kind="stable")
    time_ms = time_ms[order]
    value = np.concatenate([old.value, edits.value])[order]
    is_last_edit = np.append(time_ms[1:] != time_ms[:-1], True)
    kept = is_last_edit & np.isfinite(value)
    new = Points(time_ms[kept], value[kept])
    changed_ms = _first_difference(old, new)
    points.replace_from(first, new)
    return changed_ms


def _first_difference(old: Points, new: Points) -> float | None:
    shared = min(len(old.time_ms), len(new.time_ms))
    differs = (old.time_ms[:shared] != new.time_ms[:shared]) | (old.value[:shared] != new.value[:shared])
    index = shared
    if differs.any():
        index = int(differs.argmax())
    times_ms = [float(each.time_ms[index]) for each in (old, new) if index < len(each.time_ms)]
    return min(times_ms, default=None)


def resample(
    samples: RowHistory[Resampled], source: Points | Resampled, period_ms: int, from_ms: float
) -> bool:
    """Make the samples from a time on again. Returns whether there were, or now are, any."""
    kept = samples.count_before(from_ms)
    last_ms = _BEFORE_ALL_MS
    if kept:
        last_ms = samples.rows.time_ms[kept - 1]
    first = int(np.searchsorted(source.time_ms, last_ms, side="right"))
    time_ms = source.time_ms[first:]
    # The first point of each period is the last of a sample.
    lasts = np.flatnonzero(np.diff(time_ms // period_ms, prepend=last_ms // period_ms))
    if not len(lasts):
        had_more = len(samples) > kept
        samples.truncate(kept)
        return had_more

    used = slice(first, first + lasts[-1] + 1)
    counts = np.diff(lasts, prepend=-1)
    starts = lasts + 1 - counts
    means = _trimmed_means(source.value[used], starts, counts)
    smallest_step = np.fmin.reduceat(_steps(source, used), starts)
    samples.replace_from(kept, Resampled(time_ms[lasts], means, smallest_step))
    return True


def _trimmed_means(values: Floats, starts: Ints, counts: Ints) -> Floats:
    """One for each group of values. The groups lie back to back."""
    group = np.repeat(np.arange(len(counts)), counts)
    ordered = values[np.lexsort((values, group))]
    rank = np.arange(len(group)) - starts[group]
    cut = trimmed_count(counts, _TRIMMED)
    inner = (rank >= cut[group]) & (rank < (counts - cut)[group])
    return np.bincount(group[inner], ordered[inner]) / (counts - 2 * cut)


def _steps(source: Points | Resampled, used: slice) -> Floats:
    """The size of the step to each row from the one before; NaN where there is none."""
    if isinstance(source, Resampled):
        return source.smallest_step[used]
    steps = np.abs(np.diff(source.value[used], prepend=source.value[max(used.start - 1, 0)]))
    return np.where((steps > 0) & follows_on(source.time_ms, used), steps, np.nan)


def follows_on(time_ms: Floats, rows: slice) -> Bools:
    """Whether each of these rows has one before it, with no long gap between."""
    before_ms = -np.inf
    if 0 < rows.start <= len(time_ms):
        before_ms = time_ms[rows.start - 1]
    return np.diff(time_ms[rows], prepend=before_ms) <= LONGEST_GAP_MS


def by_day(samples: Resampled, days: Resampled, first: int) -> tuple[Ints, Ints]:
    """For each daily sample from `first` on, where the samples that it stands for start and stop."""
    edges = np.searchsorted(samples.time_ms, days.time_ms[max(first - 1, 0) :], side="right")
    if first == 0:
        edges = np.append(0, edges)
    return edges[:-1], edges[1:]
