"""The points that a chart draws, few enough for a browser.

Measurements are thinned, which picks real records and never averages. Bins are merged into wider bins, which
keeps their lowest and highest samples. static/reduce.js does the same inside a report.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from sunstream.engine.views import Chart, Spread
from sunstream.physics.arrays import Floats, Ints
from sunstream.web.table import ChartPoints
from sunstream_schemas.times import DAY_MS

MAX_POINTS = 800  # in one series

# Each width divides the next, and whole days then double. So merged bins can be merged again without error.
MERGING_WIDTHS_S = (1, 2, 10, 30, 60, 120, 600, 1800, 3600, 7200, 21_600, 43_200)

_PICKS_A_RUN = 4


def measured_series(points: ChartPoints, chart: Chart, *, thin: bool) -> Iterator[dict[str, Any]]:
    """Final, provisional, flagged and valueless points are kept apart, so that none crowds out another."""
    values = points[chart.field]
    # A point's group is a number: its channel, and then a bit for each of the three states.
    groups = points["channel"].astype(np.int64)
    if chart.judged:
        for state in points["flagged"], points["provisional"], np.isnan(values):
            groups = 2 * groups + state
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        drawn = points[members]
        if thin:
            drawn = drawn[thinned(values[members])]
        series = {
            "channel": int(drawn["channel"][0]) or None,
            "provisional": chart.judged and bool(drawn["provisional"][0]),
            "flagged": chart.judged and bool(drawn["flagged"][0]),
            "total": len(members),
            "time_ms": drawn["time_ms"].tolist(),
            "value": drawn[chart.field].tolist(),
        }
        if chart.against:
            series[chart.against] = drawn[chart.against].tolist()
        yield series


def thinned(values: Floats) -> Ints:
    """The indices of the first, last, lowest and highest of each run of neighbours."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values))
    length = math.ceil(len(values) / (MAX_POINTS // _PICKS_A_RUN))
    starts = np.arange(0, len(values), length)
    runs = starts[:, None] + np.arange(length)  # a row of indices for each run
    runs = np.minimum(runs, len(values) - 1)  # the last run is filled up with its last index
    lowest = starts + values[runs].argmin(axis=1)
    highest = starts + values[runs].argmax(axis=1)
    return np.unique(np.concatenate([starts, runs[:, -1], lowest, highest]))


def binned_series(
    points: ChartPoints, field: str, spread: Spread, most_points: int
) -> Iterator[dict[str, Any]]:
    """One series for each channel, and a flagged one for its bins that the station file rules out.

    So a bin that is not to be trusted is never merged into one that is.
    """
    for channel in np.unique(points["channel"]):
        for ruled_out in False, True:
            bins = points[(points["channel"] == channel) & (points["ruled_out"] == ruled_out)]
            if len(bins):
                yield {
                    "channel": int(channel) or None,
                    "provisional": False,
                    "flagged": ruled_out,
                    **_merged(bins, field, spread, most_points),
                }


def _merged(bins: ChartPoints, field: str, spread: Spread, most_points: int) -> dict[str, Any]:
    """A merged bin has the time of the first bin in it."""
    merged_ms, firsts = _merging(np.ascontiguousarray(bins["time_ms"]), most_points)
    sizes = np.diff(firsts, append=len(bins))
    samples = np.maximum(bins[spread.samples], 1)
    merged_samples = np.add.reduceat(samples, firsts)
    weights = samples / np.repeat(merged_samples, sizes)
    return {
        "total": len(bins),
        "merged_ms": merged_ms,
        "time_ms": bins["time_ms"][firsts].tolist(),
        "value": np.add.reduceat(weights * bins[field], firsts).tolist(),
        "lowest": np.minimum.reduceat(bins[spread.lowest], firsts).tolist(),
        "highest": np.maximum.reduceat(bins[spread.highest], firsts).tolist(),
        "samples": merged_samples.astype(np.int64).tolist(),
        "bins": sizes.tolist(),
    }


def _merging(times_ms: Ints, most_points: int) -> tuple[int | None, Ints]:
    """The narrowest width that leaves few enough bins, and the index at which each of them starts."""
    firsts = np.arange(len(times_ms))
    width_ms = None
    widths_ms = _widths_ms()
    while len(firsts) > most_points:
        width_ms = next(widths_ms)
        numbers = times_ms[firsts] // width_ms
        firsts = firsts[np.append(True, np.diff(numbers) > 0)]
    return width_ms, firsts


def _widths_ms() -> Iterator[int]:
    for width_s in MERGING_WIDTHS_S:
        yield 1000 * width_s
    for doublings in count():
        yield DAY_MS * 2**doublings
