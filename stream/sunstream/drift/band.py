"""The range in which the detector expects a series' level, for drawing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunstream.drift.detector import Detector
from sunstream.drift.judge import Tuning
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.times import DAY_MS

# A longer scale adds little, so a series counts as learnt without it.
_MAIN_SPAN_MS = 45 * DAY_MS


class Band(NamedTuple):
    """One row a day. It bounds the level over a day or more, so single points may lie outside it."""

    times_ms: Ints
    low: Floats  # NaN where nothing has been learnt
    high: Floats
    learning: bool  # whether, at the series' end, the main scales have no threshold yet
    level: Floats  # the series' own daily sample


def expected_band(times_ms: ArrayLike, values: ArrayLike, sensitivity: float = 1.0) -> Band:
    """Points come in any order. The band at a time depends on some 500 days before it."""
    detector = Detector(Tuning(sensitivity))
    detector.set_many(times_ms, values)
    detector.update()
    return band_of(detector)


def band_of(detector: Detector) -> Band:
    """The range that every scale would accept. Where they have none in common, the shorter ones hold."""
    days = detector.days.rows
    low = np.full(len(days.time_ms), np.nan)
    high = low.copy()
    for judge in detector.judges:
        if judge.scale.shape == "step":
            continue  # it compares hours, not levels
        changes = judge.changes.rows
        rows = np.searchsorted(changes.time_ms, days.time_ms)
        reach = np.where(np.isfinite(changes.change[rows]), judge.thresholds(rows), np.nan)
        narrower_low = np.fmax(low, changes.expected[rows] - reach)
        narrower_high = np.fmin(high, changes.expected[rows] + reach)
        overlap = narrower_low < narrower_high
        low = np.where(overlap, narrower_low, low)
        high = np.where(overlap, narrower_high, high)
    main_judges = [judge for judge in detector.judges if judge.scale.span_ms <= _MAIN_SPAN_MS]
    last_threshold = main_judges[-1].thresholds(slice(-1, None))
    learning = not np.isfinite(last_threshold).any()
    return Band(days.time_ms.astype(np.int64), low, high, learning, days.value.copy())
