"""How much a series moves from one sample to the next, and how finely its sensor reads."""

from typing import NamedTuple

import numpy as np

from sunstream.drift.history import RowHistory, quantile, runs
from sunstream.drift.samples import Resampled, by_day, follows_on
from sunstream.drift.thresholds import MEMORY_MS
from sunstream.physics.arrays import Floats

_ONE_SIGMA = 0.683  # the share of a normal distribution within one standard deviation
_STANDARD_ERRORS = 3  # by about so many the noise is raised, since few samples tell it only roughly
_UNSETTLED_DAYS = 3  # a series' first move is not yet its resolution


class LearntNoise(NamedTuple):
    """At each daily sample."""

    time_ms: Floats
    mean_step: Floats  # from sample to sample, since the daily sample before
    noise: Floats  # of one sample, over the remembered past
    resolution: Floats  # NaN if the series has not moved in that time


def learn_noise(learnt: RowHistory[LearntNoise], samples: Resampled, days: Resampled, first: int) -> None:
    """Work the rows out again from the daily sample at `first` on."""
    time_ms = days.time_ms[first:]
    starts, stops = by_day(samples, days, first)
    steps = np.abs(runs(samples.value, starts, stops) - runs(samples.value, starts - 1, stops - 1))
    mean_step = np.nancumsum(steps, axis=1)[:, -1] / (stops - starts)
    mean_step[~follows_on(days.time_ms, slice(first, None))] = np.nan

    oldest = np.searchsorted(days.time_ms, time_ms - MEMORY_MS)
    newest = np.arange(first, len(days.time_ms))
    settled = np.maximum(newest - _UNSETTLED_DAYS, np.minimum(oldest + 1, newest))
    resolution = quantile(runs(days.smallest_step, oldest, settled + 1), 0.5)
    learnt.replace_from(first, LearntNoise(time_ms, mean_step, np.zeros(len(time_ms)), resolution))

    # A step holds the noise of two samples.
    noise = quantile(runs(learnt.rows.mean_step, oldest, newest + 1), _ONE_SIGMA) / np.sqrt(2)
    count = stops - np.searchsorted(samples.time_ms, days.time_ms[oldest])
    learnt.rows.noise[first:] = noise * (1 + _STANDARD_ERRORS / np.sqrt(count))
