"""The comparisons that are made: the latest samples of a series against a baseline of earlier ones."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sunstream.drift.history import runs, trimmed_mean
from sunstream.drift.samples import LONGEST_GAP_MS, Resampled
from sunstream.physics import robust
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.times import DAY_MS, HOUR_MS

Shape = Literal["step", "drift"]

_FEWEST_RECENT = 2  # one wild sample is never a change
_FEWEST_BASELINE = 3
_SHORTEST_LAG_DAYS = 2
_COVERED = 0.7  # the share of a day that samples must span, for their mean to be free of the daily cycle


@dataclass(frozen=True, kw_only=True)
class Scale:
    """Three windows, counted back from a sample in periods. On sparse data each stretches to hold enough."""

    period_ms: int
    recent: int
    skipped: int  # between the other two, so that the baseline does not follow a slow drift
    baseline: int
    margin: float  # its threshold is at least this many times the usual largest change,
    noises: float  # and this many times the noise from one sample to the next
    trimmed: float = 0.25  # the share of a window's samples that is left out at each end
    shape: Shape | None = None  # what its episodes are called, where no fit is needed to tell
    spares_worst: bool = True  # whether its worst event is left out of what it learns
    whole_days: bool = False  # whether each window must cover a day

    @property
    def span_ms(self) -> int:
        return (self.recent + self.skipped + self.baseline) * self.period_ms

    @property
    def lag_days(self) -> int:
        """The latest days are not learnt from, or a fault would raise its own threshold as it grew."""
        return max((self.recent + self.skipped) * self.period_ms // DAY_MS, _SHORTEST_LAG_DAYS)


# The two hourly scales find a gross fault in a calm series at once. The daily ones find most real faults.
SCALES = (
    Scale(
        period_ms=HOUR_MS,
        recent=2,
        skipped=0,
        baseline=10,
        margin=2,
        noises=6,
        trimmed=0.35,
        spares_worst=False,
        shape="step",
    ),
    Scale(
        period_ms=HOUR_MS,
        recent=24,
        skipped=0,
        baseline=48,
        margin=1.5,
        noises=2,
        shape="drift",
        spares_worst=False,
        whole_days=True,
    ),
    Scale(period_ms=DAY_MS, recent=2, skipped=0, baseline=14, margin=1.2, noises=3.5),
    Scale(period_ms=DAY_MS, recent=4, skipped=2, baseline=21, margin=1.2, noises=3.5),
    Scale(period_ms=DAY_MS, recent=7, skipped=14, baseline=21, margin=1.2, noises=3.5),
    Scale(period_ms=DAY_MS, recent=7, skipped=23, baseline=60, margin=1.2, noises=3.5),
)


class Changes(NamedTuple):
    """One scale's comparison at each sample."""

    time_ms: Floats
    change: Floats  # the recent level less the expected; NaN where there is too little to compare
    expected: Floats
    baseline_from_ms: Floats
    apart_ms: Floats  # from the middle of the baseline to the middle of the recent window
    stretch: Floats  # how much further than usual the series may wander, for windows that gaps have stretched


def compare(scale: Scale, samples: Resampled, first: int, breaks_ms: Floats) -> Changes:
    """At each sample from `first` on. No comparison reaches across one of `breaks_ms`, which are in order."""
    time_ms = samples.time_ms
    if first == len(time_ms):
        return Changes(*np.empty((len(Changes._fields), 0)))
    now_ms = time_ms[first:]
    stop = np.arange(first, len(time_ms)) + 1

    def first_within(periods: int, of_ms: Floats) -> Ints:
        """The first sample of so many periods, the last of which holds the time."""
        return np.searchsorted(time_ms, (of_ms // scale.period_ms - periods + 1) * scale.period_ms)

    recent_start = np.minimum(first_within(scale.recent, now_ms), stop - _FEWEST_RECENT)
    baseline_stop = np.minimum(first_within(scale.recent + scale.skipped, now_ms), recent_start)
    baseline_to_ms = time_ms.take(baseline_stop - 1, mode="clip")
    baseline_start = np.minimum(
        first_within(scale.baseline, baseline_to_ms), baseline_stop - _FEWEST_BASELINE
    )
    baseline_from_ms = time_ms.take(baseline_start, mode="clip")
    recent_from_ms = time_ms.take(recent_start, mode="clip")

    expected = trimmed_mean(runs(samples.value, baseline_start, baseline_stop), scale.trimmed)
    recent = runs(samples.value, recent_start, stop)
    change = trimmed_mean(recent, scale.trimmed) - expected
    # Two samples are too few to trim, so both must show the change.
    of_both = robust.agreed(recent[:, 0] - expected, recent[:, 1] - expected)
    change = np.where(stop - recent_start == _FEWEST_RECENT, of_both, change)

    # Across a gap a level moves on with its trend. A step of hours need only outgrow a random walk.
    stretch = np.maximum((now_ms - baseline_from_ms) / scale.span_ms, 1)
    if scale.shape == "step":
        stretch = np.sqrt(stretch)

    known = (baseline_start >= 0) & (now_ms - baseline_from_ms <= scale.span_ms + LONGEST_GAP_MS)
    # A sample holds points from up to a period before its time.
    breaks_before = np.searchsorted(breaks_ms, baseline_from_ms - scale.period_ms, side="right")
    breaks_by_now = np.searchsorted(breaks_ms, now_ms, side="right")
    known &= breaks_before == breaks_by_now
    if scale.whole_days:
        known &= np.minimum(now_ms - recent_from_ms, baseline_to_ms - baseline_from_ms) >= _COVERED * DAY_MS
        known &= now_ms - recent_from_ms < scale.recent * scale.period_ms

    return Changes(
        time_ms=now_ms,
        change=np.where(known, change, np.nan),
        expected=expected,
        baseline_from_ms=baseline_from_ms,
        apart_ms=(recent_from_ms + now_ms - baseline_from_ms - baseline_to_ms) / 2,
        stretch=stretch,
    )
