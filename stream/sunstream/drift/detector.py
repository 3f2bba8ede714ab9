"""The drift detector: points in, in any order, and episodes out. Live and offline use this one class."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunstream.drift import episodes
from sunstream.drift.episodes import DriftEpisode
from sunstream.drift.history import RowHistory
from sunstream.drift.judge import Judge, Tuning
from sunstream.drift.noise import LearntNoise, learn_noise
from sunstream.drift.samples import Points, Resampled, edit, resample
from sunstream.drift.scales import SCALES, Scale
from sunstream_schemas.times import DAY_MS, HOUR_MS

_LARGEST = 1e100  # a larger value is no measurement, and its square could overflow


class Detector:
    """Edits wait for `update`. Its cost is in proportion to the span from the earliest of them to the end."""

    def __init__(self, tuning: Tuning, scales: Sequence[Scale] = SCALES) -> None:
        self.episodes: list[DriftEpisode] = []
        self.days = RowHistory(Resampled)
        self._hours = RowHistory(Resampled)
        self._points = RowHistory(Points)
        self._samples = {HOUR_MS: self._hours, DAY_MS: self.days}
        self._noise = {period_ms: RowHistory(LearntNoise) for period_ms in self._samples}
        self.judges = [
            Judge(scale, self._samples[scale.period_ms], self._noise[scale.period_ms], tuning)
            for scale in scales
        ]
        self._batches: list[Points] = []
        self._singles: dict[int, float] = {}
        self._breaks_ms: set[int] = set()
        self._moved_breaks_ms: set[int] = set()

    def set(self, time_ms: int, value: float | None) -> None:
        """Add or replace a point. None or NaN removes it."""
        if value is None:
            value = np.nan
        self._singles[time_ms] = value

    def set_many(self, times_ms: ArrayLike, values: ArrayLike) -> None:
        """`set` for each in turn."""
        self._batch_singles()
        batch = Points(np.array(times_ms, dtype=float), np.array(values, dtype=float))
        if len(batch.time_ms):
            self._batches.append(batch)

    def set_breaks(self, times_ms: Collection[int]) -> None:
        """The times of all the steps that have a known cause. Nothing is compared across one."""
        self._moved_breaks_ms |= self._breaks_ms.symmetric_difference(times_ms)
        self._breaks_ms = set(times_ms)

    def update(self) -> int:
        """Returns how many of the episodes, from the first on, are sure to be as they were."""
        changed_ms: list[float] = list(self._moved_breaks_ms)
        self._moved_breaks_ms.clear()
        edited_ms = self._apply_edits()
        if edited_ms is not None and resample(self._hours, self._points.rows, HOUR_MS, edited_ms):
            resample(self.days, self._hours.rows, DAY_MS, edited_ms)
            changed_ms.append(edited_ms)
        if not changed_ms:
            return len(self.episodes)
        from_ms = min(changed_ms)
        first_day = self.days.count_before(from_ms)
        for period_ms, noise in self._noise.items():
            if first_day < max(len(self.days), len(noise)):
                learn_noise(noise, self._samples[period_ms].rows, self.days.rows, first_day)
        breaks_ms = np.array(sorted(self._breaks_ms), dtype=float)
        for judge in self.judges:
            judge.revise(from_ms, self.days, breaks_ms)
        return episodes.revise(self.episodes, self.judges, self.days.rows, from_ms)

    def _apply_edits(self) -> float | None:
        """Returns the first time at which the points have changed."""
        self._batch_singles()
        if not self._batches:
            return None
        time_ms, value = np.concatenate(self._batches, axis=1)
        self._batches = []
        value = np.where(np.abs(value) < _LARGEST, value, np.nan)
        return edit(self._points, Points(time_ms, value))

    def _batch_singles(self) -> None:
        """Points that came one by one join the batches, so that all edits keep their order."""
        if self._singles:
            time_ms = np.array(list(self._singles), dtype=float)
            value = np.array(list(self._singles.values()), dtype=float)
            self._batches.append(Points(time_ms, value))
            self._singles = {}
