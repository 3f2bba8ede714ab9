"""A plot of watched series: the points, their daily level, the expected band and the episodes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from numpy.typing import ArrayLike

from sunstream.ground.figure import saved_figure
from sunstream.ground.recorded import RecordedSeries, WatchedSeries
from sunstream_schemas.times import DAY_MS, to_ms

MAX_PANELS = 24
_GAP_MS = 10 * DAY_MS  # no line is drawn across a longer one


def plot_panels(panels: Sequence[WatchedSeries], limits: Sequence[float], path: Path) -> None:
    with saved_figure(path, (12, 0.5 + 3 * len(panels))) as figure:
        all_axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        for panel, axes in zip(panels, all_axes, strict=True):
            _draw(axes, panel, limits)
        entries: dict[str, Artist] = {}
        for axes in all_axes:
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, markerscale=4)


def _draw(axes: Axes, panel: WatchedSeries, limits: Sequence[float]) -> None:
    series = panel.series
    band = panel.band
    axes.plot(
        _moments(series.times_ms), series.values, ".", color="0.6", ms=2, label="points", rasterized=True
    )
    gaps = np.flatnonzero(np.diff(band.times_ms) > _GAP_MS) + 1
    days = _moments(np.insert(band.times_ms, gaps, band.times_ms[gaps]))
    level, low, high = (np.insert(each, gaps, np.nan) for each in (band.level, band.low, band.high))
    axes.plot(days, level, color="black", linewidth=0.7, label="daily level")
    axes.fill_between(days, low, high, color="tab:blue", alpha=0.25, linewidth=0, label="expected level")
    for alert in panel.alerts:
        ended_ms = to_ms(alert.ended) if alert.ended else series.times_ms.max()
        axes.axvspan(
            *_moments([to_ms(alert.started), ended_ms]), color="tab:orange", alpha=0.4, label="episode"
        )
    for limit in limits:
        axes.axhline(limit, color="tab:red", linestyle="--", linewidth=1, label="limit")
    _zoom_past_wild_points(axes, series, np.concatenate([low, high, limits]))
    axes.set_title(series.title + (" (still learning)" if band.learning else ""), loc="left")
    axes.set_ylabel(series.unit)
    axes.set_xlabel("time (UTC)")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]


def _zoom_past_wild_points(axes: Axes, series: RecordedSeries, also: np.ndarray) -> None:
    """One garbled value must not flatten the rest."""
    shown = np.append(np.percentile(series.values, [0.5, 99.5]), also)
    low = np.nanmin(shown)
    high = np.nanmax(shown)
    bottom, top = axes.get_ylim()
    if high > low:
        axes.set_ylim(max(bottom, low - (high - low)), min(top, high + (high - low)))


def _moments(times_ms: ArrayLike) -> Any:
    return np.asarray(times_ms, dtype=np.int64).astype("datetime64[ms]")
