"""Ground comparison against reference radiometers (Yang 1 to 3). Times ascend and do not repeat."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import DAY_MS, Bools, Floats, Ints

FEWEST_READINGS = 3
_LONGEST_TOLERANCE_MS = 5_000
_RUNNING_WITHIN_MS = 15 * 60_000  # a reference with a reading this near was running
_SKY_WITHIN_MS = 60 * 60_000
_CLEAR_SHARE = 0.5
_FULL_SUN_PERCENTILE = 95
_SMALLEST_OUTLIER = 1e-4  # readings rounded to 0.1 W/m² can have no scatter at all
_SD_PER_MAD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation
_HANDFUL = 10  # so few readings have twice the limit for outliers
_BLOCKS = 10


class TimeSeries(NamedTuple):
    times_ms: Ints
    values: Floats


class Ratio(NamedTuple):
    """The mean ratio of some readings. Each reading is marked in exactly one of the three masks."""

    mean: float
    sd: float
    uncertainty: float  # of the mean
    cloud: Bools
    outlier: Bools
    kept: Bools


def default_tolerance_ms(one_ms: Ints, other_ms: Ints) -> float:
    """Half the quicker logger's interval, and at most 5 s."""
    halves = [float(np.median(np.diff(times))) / 2 for times in (one_ms, other_ms) if len(times) > 1]
    return min([*halves, _LONGEST_TOLERANCE_MS])


def references_at(times_ms: Ints, references: Sequence[TimeSeries], tolerance_ms: float | None) -> Floats:
    """Each reference's reading, in a row, at each time. A reading pairs once, with the time nearest to it.

    Where a running reference skipped a reading the whole column is NaN, since the mean of the others would
    step by their difference. A reference that was not running is NaN alone.
    """
    readings = np.full((len(references), len(times_ms)), np.nan)
    skipped = np.zeros(len(times_ms), dtype=bool)
    for row, reference in zip(readings, references, strict=True):
        limit_ms = tolerance_ms
        if limit_ms is None:
            limit_ms = default_tolerance_ms(times_ms, reference.times_ms)
        nearest = _nearest(times_ms, reference.times_ms)
        apart_ms = np.abs(reference.times_ms[nearest] - times_ms)
        mutual = _nearest(reference.times_ms, times_ms)[nearest] == np.arange(len(times_ms))
        paired = mutual & (apart_ms <= limit_ms)
        row[paired] = reference.values[nearest[paired]]
        skipped |= ~paired & (apart_ms <= _RUNNING_WITHIN_MS)
    readings[:, skipped] = np.nan
    return readings


def sky_at(times_ms: Ints, backgrounds: Sequence[TimeSeries]) -> Floats:
    """Yang 2, as a mean. The sky changes slowly, so it is interpolated, up to an hour from a reading."""
    rows = []
    for sky in backgrounds:
        near = np.abs(sky.times_ms[_nearest(times_ms, sky.times_ms)] - times_ms) <= _SKY_WITHIN_MS
        rows.append(np.where(near, np.interp(times_ms, sky.times_ms, sky.values), np.nan))
    return mean_of_rows(np.array(rows))


def mean_of_rows(rows: Floats) -> Floats:
    """Yang 1: the mean of what is present in each column, or NaN."""
    count = np.isfinite(rows).sum(axis=0)
    return np.where(count > 0, np.nansum(rows, axis=0) / np.maximum(count, 1), np.nan)


def is_clear(irradiance: Floats) -> Bools:
    """Which readings are in sunshine: above half of the 95th percentile."""
    full_sun = float(np.percentile(irradiance, _FULL_SUN_PERCENTILE))
    return irradiance > max(_CLEAR_SHARE * full_sun, 0.0)


def mean_ratio(net: Floats, reference: Floats, clip_sd: float = 4.0) -> Ratio:
    """Yang 3, for paired readings less the sky, in order of time, leaving out cloud and outliers."""
    clear = is_clear(reference)
    ratios = net / np.where(clear, reference, 1.0)
    kept = clear
    # Each round narrows the scatter that the outliers of the last had widened.
    while kept.sum() >= FEWEST_READINGS:
        centre = np.median(ratios[kept])
        off = np.abs(ratios - centre)
        # The scatter of a handful of readings is itself uncertain, so their limit is wider.
        limit = clip_sd * _SD_PER_MAD * np.median(off[kept]) * (1 + _HANDFUL / kept.sum())
        inside = kept & (off <= max(limit, _SMALLEST_OUTLIER * abs(centre)))
        if inside.sum() == kept.sum():
            return Ratio(
                mean=float(ratios[kept].mean()),
                sd=float(ratios[kept].std(ddof=1)),
                uncertainty=_standard_error(ratios[kept]),
                cloud=~clear,
                outlier=clear & ~kept,
                kept=kept,
            )
        kept = inside
    raise ValueError(f"fewer than {FEWEST_READINGS} readings are left in clear sunshine")


def disagreement(references: Floats) -> float:
    """The relative uncertainty of the references' mean, as their differences show it."""
    together = references[:, np.isfinite(references).sum(axis=0) > 1]
    shares = [row[np.isfinite(row)] for row in together / mean_of_rows(together)]
    levels = [share.mean() for share in shares if len(share)]
    if not levels:
        return 0.0
    return float(np.std(levels, ddof=1) / np.sqrt(len(levels)))


def observing_days(sunlit_ms: Ints) -> Ints:
    """Each reading's day, counted from 1970, such that a site's daylight is never split at midnight UTC.

    A day is named for the UTC date of its middle, which is the readings' mean time of day.
    """
    turns = np.exp(2j * np.pi * (sunlit_ms % DAY_MS) / DAY_MS)
    middle_ms = round(np.angle(turns.mean()) / (2 * np.pi) * DAY_MS) % DAY_MS
    return np.asarray((sunlit_ms - middle_ms + DAY_MS // 2) // DAY_MS)


def _standard_error(ratios: Floats) -> float:
    """Neighbouring readings share their errors, so the scatter of consecutive blocks counts where larger."""
    blocks = [block.mean() for block in np.array_split(ratios, min(_BLOCKS, len(ratios)))]
    of_readings = np.std(ratios, ddof=1) / np.sqrt(len(ratios))
    of_blocks = np.std(blocks, ddof=1) / np.sqrt(len(blocks))
    return float(max(of_readings, of_blocks))


def _nearest(times_ms: Ints, among_ms: Ints) -> Ints:
    """For each time, the index of the nearest one in `among_ms`."""
    return np.searchsorted((among_ms[:-1] + among_ms[1:]) / 2, times_ms).astype(np.int64)
