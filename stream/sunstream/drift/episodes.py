"""Where episodes start and end.

An episode starts at the first sample at which any scale's change passes its threshold. It ends once that
scale has been calm at two daily samples running, as it is when the series has returned, and also when the
baseline has caught up with a new level. One episode fires at a time, but a step cuts a drift short.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sunstream.drift.judge import Judge
from sunstream.drift.onset import find_onset
from sunstream.drift.samples import Resampled, follows_on
from sunstream.drift.scales import Shape
from sunstream.physics.arrays import Floats
from sunstream_schemas.times import DAY_MS

_CLEAR_FRACTION = 0.6  # calm is under this share of the threshold at the start
_CALM_DAYS = 2
_HABIT_MS = 45 * DAY_MS  # after this long, a change that the scale has since learnt is calm too
_SIZE_MARGIN = 1.3  # times the last episode's size, which is itself uncertain
_FEWEST_FOR_TREND = 3
_TREND_MS = 10 * DAY_MS  # the trend is that of at most these last days


class DriftLevel(NamedTuple):
    time_ms: int
    level: float
    rate_per_day: float


@dataclass(frozen=True, kw_only=True)
class DriftEpisode:
    shape: Shape
    since_ms: int  # when the change seems to have begun
    expected: float
    threshold: float  # how far from `expected` the level could have been without an episode
    first: DriftLevel  # at its start
    latest: DriftLevel  # at its last daily sample
    ended_ms: int | None = None
    cut_short: bool = False  # by a step, which is the next episode
    furthest: float  # the size of the largest departure from `expected`
    scale: int  # the index of the scale that started it

    @property
    def started_ms(self) -> int:
        return self.first.time_ms

    @property
    def change(self) -> float:
        return self.first.level - self.expected

    @property
    def has_returned(self) -> bool:
        return abs(self.latest.level - self.expected) < _CLEAR_FRACTION * self.threshold


class Trip(NamedTuple):
    """A change that passes its threshold. Trips sort by time, and then with the shortest scale first."""

    time_ms: int
    scale: int  # the index of its judge
    row: int  # of that judge's changes
    threshold: float


def revise(episodes: list[DriftEpisode], judges: Sequence[Judge], days: Resampled, from_ms: float) -> int:
    """Catch up with rows that have changed from a time on. Returns how many episodes it left alone."""
    while episodes and episodes[-1].started_ms >= from_ms:
        episodes.pop()
    untouched = len(episodes)
    if episodes and (episodes[-1].ended_ms is None or episodes[-1].ended_ms >= from_ms):
        untouched -= 1
        episodes[-1] = _follow(episodes[-1], judges, days)
    for trip in _trips(judges, from_ms):
        if episodes and not _starts_another(trip, episodes[-1], judges):
            continue
        if episodes and _fires_at(episodes[-1], trip.time_ms):
            episodes[-1] = _follow(episodes[-1], judges, days, cut_ms=trip.time_ms)
        episodes.append(_follow(_start(trip, judges[trip.scale]), judges, days))
    return untouched


def _trips(judges: Sequence[Judge], from_ms: float) -> list[Trip]:
    trips = []
    for scale, judge in enumerate(judges):
        first = judge.changes.count_before(from_ms)
        if first == len(judge.changes):
            continue
        changes = judge.changes.rows
        thresholds = judge.thresholds(slice(first, None))
        for index in np.flatnonzero(np.abs(changes.change[first:]) > thresholds).tolist():
            row = first + index
            trips.append(Trip(int(changes.time_ms[row]), scale, row, float(thresholds[index])))
    return sorted(trips)


def _fires_at(episode: DriftEpisode, time_ms: int) -> bool:
    return episode.ended_ms is None or time_ms <= episode.ended_ms


def _starts_another(trip: Trip, last: DriftEpisode, judges: Sequence[Judge]) -> bool:
    """Whether a trip starts an episode, and is not just the last one as another scale or day sees it."""
    judge = judges[trip.scale]
    changes = judge.changes.rows
    size = abs(changes.change[trip.row])
    baseline_from_ms = changes.baseline_from_ms[trip.row]
    if _fires_at(last, trip.time_ms):
        is_new_step = judge.scale.shape == "step" and baseline_from_ms > last.started_ms
        return bool(last.shape == "drift" and is_new_step and size > trip.threshold + abs(last.change))
    assert last.ended_ms is not None
    # A baseline that holds part of the last episode may be off by as much as that went.
    return bool(baseline_from_ms > last.ended_ms or size > trip.threshold + _SIZE_MARGIN * last.furthest)


def _start(trip: Trip, judge: Judge) -> DriftEpisode:
    changes = judge.changes.rows
    change = float(changes.change[trip.row])
    expected = float(changes.expected[trip.row])
    window = slice(judge.samples.count_before(changes.baseline_from_ms[trip.row]), trip.row + 1)
    time_ms = judge.samples.rows.time_ms[window]
    value = judge.samples.rows.value[window]
    onset = find_onset(time_ms, value - expected, change)
    shape = judge.scale.shape or onset.shape
    if shape == "step":
        since_ms = int(onset.step_ms)
        rate_per_day = 0.0
    else:
        since_ms = int(onset.ramp_ms)
        moving = time_ms >= since_ms
        rate_per_day = _rate_per_day(time_ms[moving], value[moving])
    reading = DriftLevel(trip.time_ms, expected + change, rate_per_day)
    return DriftEpisode(
        shape=shape,
        since_ms=since_ms,
        expected=expected,
        threshold=trip.threshold,
        first=reading,
        latest=reading,
        furthest=abs(change),
        scale=trip.scale,
    )


def _follow(
    episode: DriftEpisode, judges: Sequence[Judge], days: Resampled, cut_ms: int | None = None
) -> DriftEpisode:
    """The episode as the daily samples after its start leave it, up to any step that cuts it short."""
    start = int(np.searchsorted(days.time_ms, episode.started_ms, side="right"))
    stop = len(days.time_ms)
    if cut_ms is not None:
        stop = int(np.searchsorted(days.time_ms, cut_ms))
    ended_ms = cut_ms
    rows = start + np.flatnonzero(follows_on(days.time_ms, slice(start, stop)))
    calm_after = _days_until_calm(episode, judges, days.time_ms[rows])
    if calm_after is not None:
        rows = rows[:calm_after]
        ended_ms = int(days.time_ms[rows[-1]])
    # The first daily sample still holds points from before the start.
    time_ms = days.time_ms[rows[1:]]
    level = days.value[rows[1:]]
    latest = episode.first
    if len(time_ms):
        trending = time_ms >= time_ms[-1] - _TREND_MS
        rate_per_day = latest.rate_per_day
        if trending.sum() >= _FEWEST_FOR_TREND:
            rate_per_day = _rate_per_day(time_ms[trending], level[trending])
        latest = DriftLevel(int(time_ms[-1]), float(level[-1]), rate_per_day)
    return replace(
        episode,
        latest=latest,
        ended_ms=ended_ms,
        cut_short=cut_ms is not None,
        furthest=float(np.abs(level - episode.expected).max(initial=abs(episode.change))),
    )


def _days_until_calm(episode: DriftEpisode, judges: Sequence[Judge], time_ms: Floats) -> int | None:
    """How many of these daily samples it takes to end the episode."""
    judge = judges[episode.scale]
    if episode.shape == "drift" and judge.scale.period_ms == DAY_MS and judge is not judges[-1]:
        # The scale that sees a drift first sees it least clearly, and noise would soon end the episode.
        judge = judges[episode.scale + 1]
    rows = np.searchsorted(judge.changes.rows.time_ms, time_ms)
    onward = np.sign(episode.change) * judge.changes.rows.change[rows]
    is_old = time_ms - episode.started_ms > _HABIT_MS
    learnt = np.where(is_old, judge.thresholds(rows), np.nan)
    is_loud = onward > np.fmax(_CLEAR_FRACTION * episode.threshold, learnt)
    # A day with too little to compare says nothing, unless the scale may never have enough again.
    is_calm = ~is_loud & (np.isfinite(onward) | is_old)
    calm_so_far = np.cumsum(is_calm)
    calm_since_loud = calm_so_far - np.maximum.accumulate(np.where(is_loud, calm_so_far, 0))
    ends = np.flatnonzero(calm_since_loud >= _CALM_DAYS)
    if not len(ends):
        return None
    return int(ends[0]) + 1


def _rate_per_day(time_ms: Floats, value: Floats) -> float:
    """The median slope between two samples (Theil and Sen), of which there are at least two."""
    earlier, later = np.triu_indices(len(time_ms), 1)
    slopes_per_ms = (value[later] - value[earlier]) / (time_ms[later] - time_ms[earlier])
    return float(np.median(slopes_per_ms)) * DAY_MS
