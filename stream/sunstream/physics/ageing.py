"""A cavity's ageing, from its ratio to a spare that is seldom opened.

The logarithm of that ratio is the working channel's change of gain less the spare's. It is smoothed by a
line against exposure, fitted afresh around each day of comparison. So the curve may have any shape, and a new
comparison revises only the weeks around it. The corrected channel takes the spare's scale.

Exposure may be in any unit, the same for all channels. Gains are logarithms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunstream.physics import robust
from sunstream.physics.arrays import DAY_MS, Bools, Floats, Ints, in_quadrature
from sunstream.physics.screening import NEIGHBOURS, outliers

WINDOW_DAYS = 54.0
FASTEST_PPM_PER_DAY = 3.0  # about that of VIRGO's PMO6V in its first years
_SAME_ORBIT_MS = 20 * 60_000
_PARTNERS = 3  # readings of the working channel on each side of the spare's...
_PARTNERS_WITHIN_MS = DAY_MS // 4  # ...and so near that the Sun has not changed
_ENOUGH_EARLY_DAYS = 10  # of comparison, to fix the first slope; with fewer, its window is widened
_SPARSE_WIDENING = 1.5
_SPARE_ERROR = 0.5  # of the spare's own change, since cavities do not age alike
_MOST_MISSED = 2


class Exposed(NamedTuple):
    """One channel's sound readings, sorted by time."""

    time_ms: Ints
    irradiance: Floats
    noise: Floats  # relative
    exposure: Floats


class Comparisons(NamedTuple):
    """A working channel against the spare, at those of the spare's times at which both saw the Sun."""

    time_ms: Ints
    log_ratio: Floats
    noise: Floats
    exposure: Floats
    spare_exposure: Floats

    def only(self, kept: Bools) -> "Comparisons":
        return Comparisons._make(values[kept] for values in self)


class Correction(NamedTuple):
    factor: Floats  # multiplies the reading
    uncertainty: Floats  # of the factor


class GainCurve(NamedTuple):
    """The smoothed gain, with a point for each day of comparison. It is held beyond its ends."""

    time_ms: Floats
    exposure: Floats
    gain: Floats
    uncertainty: Floats

    def at(self, exposure: Floats) -> Floats:
        return np.interp(exposure, self.exposure, self.gain)


def count_exposures(time_ms: Ints) -> Floats:
    """How many looks at the Sun each look had before it, from the sorted times of those that were heard.

    A gap of two or three times the intervals on both sides of it is taken to hide that many looks. So one
    late packet does not change the count of all that follow.
    """
    gaps = np.diff(time_ms).astype(float)
    steps = np.ones(len(gaps))
    intervals = np.rint(gaps[1:-1] / np.maximum(gaps[:-2], gaps[2:]))
    steps[1:-1] = np.where((intervals > 1) & (intervals <= _MOST_MISSED + 1), intervals, 1)
    return np.concatenate([[0.0], np.cumsum(steps)])[: len(time_ms)]


def compare(working: Exposed, spare: Exposed) -> Comparisons:
    """Each of the spare's readings against the median of the working channel's around it.

    The later of those count only once all are due, so that a live curve is revised twice and not every orbit.
    """
    if not len(working.time_ms):
        return Comparisons(spare.time_ms[:0], *np.empty((4, 0)))
    last_together = np.searchsorted(working.time_ms, spare.time_ms + _SAME_ORBIT_MS, side="right") - 1
    index = last_together[:, None] + np.arange(-_PARTNERS, _PARTNERS + 1)
    exists = (index >= 0) & (index < len(working.time_ms))
    index = np.where(exists, index, 0)
    after_ms = working.time_ms[index] - spare.time_ms[:, None]
    all_due = working.time_ms[-1] > spare.time_ms + _PARTNERS_WITHIN_MS
    latest_ms = np.where(all_due, _PARTNERS_WITHIN_MS, _SAME_ORBIT_MS)
    near = exists & (after_ms >= -_PARTNERS_WITHIN_MS) & (after_ms <= latest_ms[:, None])

    def middle(values: Floats) -> Floats:
        return robust.median(np.where(near, values[index], np.nan))

    count = near.sum(axis=-1)
    comparisons = Comparisons(
        time_ms=spare.time_ms,
        log_ratio=np.log(middle(working.irradiance) / spare.irradiance),
        noise=in_quadrature(spare.noise, middle(working.noise) / np.sqrt(np.maximum(count, 1))),
        exposure=np.interp(spare.time_ms, working.time_ms, working.exposure),
        spare_exposure=spare.exposure,
    )
    return comparisons.only(count > 0)


def wild_ratios(comparisons: Comparisons, limit: float, window_days: float) -> Floats:
    """How far each ratio that is a glitch lies from those around it; 0 for the others."""
    reach_ms = round(NEIGHBOURS * window_days * DAY_MS / 2)
    return outliers(comparisons.time_ms, comparisons.log_ratio, comparisons.noise, limit, reach_ms)


class Ageing:
    """The ageing of a spare, and of the working channels whose comparisons are given.

    Far from any comparison, the uncertainty grows as if the cavity aged at `fastest_ppm_per_day`.
    """

    def __init__(
        self,
        comparisons: Sequence[Comparisons],
        window_days: float = WINDOW_DAYS,
        fastest_ppm_per_day: float = FASTEST_PPM_PER_DAY,
    ) -> None:
        self._window_days = window_days
        self._fastest_per_ms = fastest_ppm_per_day / 1e6 / DAY_MS
        ratios = [_early_curve(each, window_days) for each in comparisons if len(each.time_ms)]
        first_day = min((curve.time_ms[0] // DAY_MS for curve in ratios), default=None)
        self._earliest = [curve for curve in ratios if curve.time_ms[0] // DAY_MS == first_day]

    def of_spare(self, exposure: Floats) -> Correction:
        gain = self._spare_gain(exposure)
        return Correction(np.exp(-gain), _SPARE_ERROR * np.abs(gain))

    def of_working(
        self, comparisons: Comparisons, time_ms: Ints, exposure: Floats, *, live: bool = False
    ) -> Correction:
        """For readings sorted by time. `live`, no comparison reaches further back than the window is long."""
        if not len(comparisons.time_ms):
            return Correction(np.ones(len(time_ms)), self._fastest_per_ms * (time_ms - time_ms[:1]))
        spare_gain = self._spare_gain(comparisons.spare_exposure)
        curve = _smooth(comparisons._replace(log_ratio=comparisons.log_ratio + spare_gain), self._window_days)
        spare_error = _SPARE_ERROR * np.interp(curve.time_ms, comparisons.time_ms, spare_gain)
        curve = curve._replace(uncertainty=in_quadrature(curve.uncertainty, spare_error))

        after = np.searchsorted(curve.time_ms, time_ms)
        since_ms = time_ms - np.concatenate([[time_ms[0] if live else -np.inf], curve.time_ms])[after]
        until_ms = np.concatenate([curve.time_ms, [np.inf]])[after] - time_ms
        if live:
            reach_ms = self._window_days * DAY_MS / 2
            curve = _held_in_gaps(curve, reach_ms, time_ms, exposure)
            unwatched_ms = since_ms * np.minimum(until_ms / reach_ms, 1)
        else:
            unwatched_ms = np.minimum(since_ms, until_ms)
        factor = np.exp(-curve.at(exposure))
        watched = np.interp(time_ms, curve.time_ms, curve.uncertainty)
        return Correction(factor, factor * in_quadrature(watched, self._fastest_per_ms * unwatched_ms))

    def _spare_gain(self, exposure: Floats) -> Floats:
        """As the channels that were compared with it first had changed, at the same exposure."""
        gain = np.zeros(len(exposure))
        for curve in self._earliest:
            gain += (curve.at(exposure) - curve.gain[0]) / len(self._earliest)
        return gain


def _early_curve(comparisons: Comparisons, window_days: float) -> GainCurve:
    """The curve whose start gives the spare's own change, and so bears on every later record.

    To first order, a ratio is the change of gain at the difference of the two exposures.
    """
    days = np.unique(comparisons.time_ms // DAY_MS)
    if np.searchsorted(days, days[0] + window_days / 2) < _ENOUGH_EARLY_DAYS:
        window_days *= _SPARSE_WIDENING
    return _smooth(
        comparisons._replace(exposure=comparisons.exposure - comparisons.spare_exposure), window_days
    )


def _held_in_gaps(curve: GainCurve, reach_ms: float, time_ms: Ints, exposure: Floats) -> GainCurve:
    """Through a long gap the curve stays as it was, or at 0, until `reach_ms` before the next comparison."""
    ends = np.flatnonzero(np.diff(curve.time_ms, prepend=time_ms[0]) > reach_ms)
    held_ms = curve.time_ms[ends] - reach_ms
    held = GainCurve(
        time_ms=held_ms,
        exposure=np.interp(held_ms, time_ms, exposure),
        gain=np.concatenate([[0], curve.gain])[ends],
        uncertainty=np.concatenate([[0], curve.uncertainty])[ends],
    )
    return GainCurve._make(np.insert(values, ends, more) for values, more in zip(curve, held, strict=True))


def _smooth(comparisons: Comparisons, window_days: float) -> GainCurve:
    """A local line through each day's mean, with Epanechnikov's weights in time."""
    day = np.unique(comparisons.time_ms // DAY_MS, return_inverse=True)[1]
    count = np.bincount(day)
    time_ms, log_ratio, noise, exposure, _ = (np.bincount(day, values) / count for values in comparisons)

    half_ms = window_days * DAY_MS / 2
    first = np.searchsorted(time_ms, time_ms - half_ms, side="right")
    stop = np.searchsorted(time_ms, time_ms + half_ms)
    index = first[:, None] + np.arange((stop - first).max())
    inside = index < stop[:, None]
    index = np.where(inside, index, 0)
    kernel = inside * count[index] * (1 - ((time_ms[index] - time_ms[:, None]) / half_ms) ** 2)
    kernel /= kernel.sum(axis=-1, keepdims=True)

    def mean(values: Floats) -> Floats:
        return (kernel * values).sum(axis=-1, keepdims=True)  # type: ignore[no-any-return]

    apart = exposure[index] - exposure[:, None]
    centred = apart - mean(apart)
    spread = mean(centred**2)
    leverage = np.divide(centred, spread, out=np.zeros_like(centred), where=spread > 0)
    weights = kernel * (1 - mean(apart) * leverage)
    ratios = log_ratio[index]
    gain = (weights * ratios).sum(axis=-1)
    residuals = ratios - gain[:, None] - mean(leverage * ratios) * apart
    # Where the line misfits, as across a step, the residuals tell more than the noise.
    variance = np.maximum(noise[index] ** 2 / count[index], mean(residuals**2))
    uncertainty = np.sqrt((weights**2 * variance).sum(axis=-1))
    return GainCurve(time_ms, np.maximum.accumulate(exposure), gain, uncertainty)
