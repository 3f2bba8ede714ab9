"""One scale applied to one series: each change beside its threshold."""

from typing import NamedTuple

import numpy as np

from sunstream.drift.history import RowHistory
from sunstream.drift.noise import LearntNoise
from sunstream.drift.samples import Resampled
from sunstream.drift.scales import Changes, Scale, compare
from sunstream.drift.thresholds import Habit, learn_habit
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.times import DAY_MS

_RESOLUTIONS = 1.5  # a sensor that moves to its next code has not drifted
_ASSUMED_RESOLUTION = 1.0  # of a series that has never moved: a coarse thermometer's, in kelvin
_UNLEARNT = 1.4  # times the threshold of noise, for a series whose habits are not known yet


class Floor(NamedTuple):
    """The smallest changes that matter. With them, a series is judged from its second day on."""

    step: float
    rate_per_day: float


class Tuning(NamedTuple):
    sensitivity: float = 1.0  # every learnt threshold is divided by it
    floor: Floor | None = None


class Judge:
    """A threshold is the largest of three: what the series has done before, its noise, and the floor."""

    def __init__(
        self, scale: Scale, samples: RowHistory[Resampled], noise: RowHistory[LearntNoise], tuning: Tuning
    ) -> None:
        self.scale = scale
        self.samples = samples
        self.changes = RowHistory(Changes)
        self._habit = RowHistory(Habit)
        self._noise = noise
        self._tuning = tuning

    def revise(self, from_ms: float, days: RowHistory[Resampled], breaks_ms: Floats) -> None:
        """Catch up with samples that have changed from a time on."""
        first = self.samples.count_before(from_ms)
        if first < max(len(self.samples), len(self.changes)):
            self.changes.replace_from(first, compare(self.scale, self.samples.rows, first, breaks_ms))
        first_day = days.count_before(from_ms)
        if first_day < max(len(days), len(self._habit)):
            learn_habit(self._habit, self.scale, self.samples.rows, self.changes.rows, days.rows, first_day)

    def thresholds(self, rows: slice | Ints) -> Floats:
        """For these rows of `changes`. NaN while the scale is learning."""
        changes = self.changes.rows
        noise = self._noise.rows
        floor = self._tuning.floor
        day = np.searchsorted(noise.time_ms, changes.time_ms[rows], side="right") - 1

        assumed_resolution = _ASSUMED_RESOLUTION
        if floor:
            assumed_resolution = 0  # the floor already says what is too small to matter
        resolution = noise.resolution[day]
        resolution = np.where(np.isnan(resolution), assumed_resolution, resolution)
        of_noise = np.maximum(self.scale.noises * noise.noise[day], _RESOLUTIONS * resolution)
        of_habit = self._habit.rows.threshold[day]
        if floor and self.scale.period_ms < DAY_MS:
            of_habit = np.where(np.isnan(of_habit), _UNLEARNT * of_noise, of_habit)
        learnt: Floats = np.maximum(of_habit * changes.stretch[rows], of_noise) / self._tuning.sensitivity

        if floor is None:
            return learnt
        if self.scale.shape == "step":
            return np.maximum(learnt, floor.step)
        return np.maximum(learnt, floor.rate_per_day * changes.apart_ms[rows] / DAY_MS)
