"""Each diffuser band's trend and temperature sensitivities, from its published records."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sunstream.ground.pointing import ChannelPointing
from sunstream.physics.arrays import Floats
from sunstream.physics.trend import Estimate, Trend, degradation_trend, temperature_sensitivity
from sunstream_schemas.diffuser import Diffuser
from sunstream_schemas.times import to_ms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNKNOWN = "too few events"


class BandTrend(NamedTuple):
    satellite: str
    band: int
    uv_exposure_s: Floats
    degradation: Floats
    trend: Trend
    sun_view_per_k: Estimate
    diffuser_view_per_k: Estimate

    def facts(self) -> dict[str, Any]:
        facts = {"satellite": self.satellite, "band": self.band, "n": len(self.degradation)}
        estimates = {
            "degradation_at_zero": self.trend.at_zero,
            "slope_per_uv_hour": self.trend.per_hour,
            "sun_view_per_k": self.sun_view_per_k,
            "diffuser_view_per_k": self.diffuser_view_per_k,
        }
        numbers = {"stability_percent": 100 * self.trend.stability}
        for name, estimate in estimates.items():
            numbers |= {name: estimate.value, f"{name}_uncertainty": estimate.uncertainty}
        return facts | {name: round(value, 8) if isfinite(value) else None for name, value in numbers.items()}

    def __str__(self) -> str:
        stability = _UNKNOWN
        if isfinite(self.trend.stability):
            stability = f"{100 * self.trend.stability:.4f} %"
        return (
            f"{self.satellite} band {self.band}: {len(self.degradation)} events\n"
            f"  trend of H           {_in_percent(self.trend.per_hour, 'an hour of UV exposure')}\n"
            f"  stability about it   {stability}\n"
            f"  Sun view             {_in_percent(self.sun_view_per_k, 'a kelvin')}\n"
            f"  diffuser view        {_in_percent(self.diffuser_view_per_k, 'a kelvin')}"
        )


def _in_percent(estimate: Estimate, per: str) -> str:
    if not isfinite(estimate.value):
        return _UNKNOWN
    return f"{100 * estimate.value:+.4f} ± {100 * estimate.uncertainty:.4f} % {per}"


def band_trends(
    records: Iterable[Diffuser], reference_temperatures_k: Mapping[str, float]
) -> list[BandTrend]:
    """Of the unflagged records. Without a reference temperature, a sensitivity is that at the mean one."""
    by_band = defaultdict[tuple[str, int], list[Diffuser]](list)
    for record in records:
        if not record.flags:
            by_band[record.satellite, record.band].append(record)
    trends = []
    for satellite, band in sorted(by_band):
        trends.append(_band_trend(by_band[satellite, band], reference_temperatures_k.get(satellite)))
    return trends


def _band_trend(records: list[Diffuser], reference_k: float | None) -> BandTrend:
    time_ms = np.array([to_ms(record.time) for record in records], dtype=float)
    exposure_s = np.array([record.uv_exposure_s for record in records], dtype=float)
    degradation = np.array([record.degradation for record in records], dtype=float)
    detector_k = np.array([record.detector_k for record in records], dtype=float)
    sun_signal = np.array([record.sun_signal for record in records], dtype=float)
    diffuser_signal = np.array([record.diffuser_signal for record in records], dtype=float)
    if reference_k is None:
        reference_k = float(detector_k.mean())
    warming_k = detector_k - reference_k
    return BandTrend(
        satellite=records[0].satellite,
        band=records[0].band,
        uv_exposure_s=exposure_s,
        degradation=degradation,
        trend=degradation_trend(exposure_s, degradation),
        sun_view_per_k=temperature_sensitivity(sun_signal, warming_k, time_ms),
        diffuser_view_per_k=temperature_sensitivity(diffuser_signal, warming_k, time_ms),
    )


def plot_trends(bands: Sequence[BandTrend], channels: Sequence[ChannelPointing], path: Path) -> None:
    """A panel for the bands and one for the channels, if there are any."""
    from sunstream.ground.figure import saved_figure  # matplotlib is slow to import

    panels = bool(bands) + bool(channels)
    with saved_figure(path, (9, 1 + 4 * panels)) as figure:
        axes = figure.subplots(panels, squeeze=False)[:, 0]
        if bands:
            _draw_bands(axes[0], bands)
        if channels:
            _draw_pointings(axes[-1], channels)


def _draw_bands(axes: "Axes", bands: Sequence[BandTrend]) -> None:
    for each in bands:
        hours = each.uv_exposure_s / 3600
        trend = each.trend
        label = f"{each.satellite} band {each.band}: {100 * trend.per_hour.value:+.3f} % an hour"
        (points,) = axes.plot(hours, each.degradation, ".", label=label)
        line = trend.at_zero.value + trend.per_hour.value * hours
        axes.plot(hours, line, color=points.get_color(), linewidth=1)
    axes.set(xlabel="UV exposure (h)", ylabel="degradation H")
    axes.legend()


def _draw_pointings(axes: "Axes", channels: Sequence[ChannelPointing]) -> None:
    labels = []
    for place, each in enumerate(channels):
        labels.append(f"{each.satellite} channel {each.channel}")
        if each.is_known:
            value, uncertainty = each.fitted_deg
            axes.errorbar(place, value - each.configured_deg, uncertainty, fmt="o", color="C0", capsize=4)
        else:
            labels[-1] += "\n(not known)"
    axes.axhline(0, color="0.4", linewidth=1)
    axes.set_xticks(range(len(labels)), labels)
    axes.set(xlim=(-0.5, len(labels) - 0.5), ylabel="fitted less configured pointing (°)")
