"""What each scale learns from a series' past: how large a change must be to be unusual.

The yardstick is the largest change of the last 400 days, with the worst event left out. One event is an
accident, and must not hide the next. What has happened twice is the series' habit, be it a season, an eclipse
or a heater. This assumes no distribution, so a series with heavy tails is not at a disadvantage.
"""

from typing import NamedTuple

import numpy as np

from sunstream.drift.history import RowHistory, runs
from sunstream.drift.samples import Resampled, by_day
from sunstream.drift.scales import Changes, Scale
from sunstream.physics.arrays import Floats
from sunstream_schemas.times import DAY_MS

MEMORY_MS = 400 * DAY_MS  # every season, and some to spare
_FEWEST_DAYS = 2
_SHORTEST_EVENT_DAYS = 2
# A past shorter than so many events and so many days has too little left without its worst.
_EVENTS_TO_SPARE_ONE = 4
_DAYS_TO_SPARE_ONE = 10


class Habit(NamedTuple):
    """One scale's, at each daily sample."""

    time_ms: Floats
    peak: Floats  # the largest change since the daily sample before
    threshold: Floats  # until the next daily sample; NaN while it is being learnt


def learn_habit(
    learnt: RowHistory[Habit], scale: Scale, samples: Resampled, changes: Changes, days: Resampled, first: int
) -> None:
    """Work the rows out again from the daily sample at `first` on."""
    time_ms = days.time_ms[first:]
    starts, stops = by_day(samples, days, first)
    sizes = np.abs(runs(changes.change, starts, stops)) / runs(changes.stretch, starts, stops)
    peak = np.fmax.reduce(sizes, axis=1)
    # The new peaks go in first, since each threshold is learnt from those before it.
    learnt.replace_from(first, Habit(time_ms, peak, threshold=np.zeros(len(time_ms))))
    learnt.rows.threshold[first:] = _thresholds(scale, learnt.rows, time_ms)


def _thresholds(scale: Scale, past: Habit, time_ms: Floats) -> Floats:
    starts = np.searchsorted(past.time_ms, time_ms - MEMORY_MS)
    stops = np.searchsorted(past.time_ms, (time_ms // DAY_MS + 1 - scale.lag_days) * DAY_MS)
    peaks = runs(past.peak, starts, stops)
    count = np.isfinite(peaks).sum(axis=1)

    if scale.spares_worst:
        event_days = max(scale.span_ms / DAY_MS, _SHORTEST_EVENT_DAYS)
        worst_ms = past.time_ms.take(starts + np.fmax(peaks, -1).argmax(axis=1), mode="clip")
        in_worst = np.abs(runs(past.time_ms, starts, stops) - worst_ms[:, None]) <= event_days * DAY_MS
        in_worst[count < _EVENTS_TO_SPARE_ONE * event_days + _DAYS_TO_SPARE_ONE] = False
        peaks[in_worst] = np.nan
    largest = np.fmax.reduce(peaks, axis=1)

    # A short past has shown less of what the series can do.
    caution = 1 + (scale.lag_days - 1) / np.maximum(count, 1)
    return np.where(count >= _FEWEST_DAYS, scale.margin * caution * largest, np.nan)
