"""Plots of the ground results."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from sunstream.ground.characterise import Characterisation, Radiometer
from sunstream.ground.compare import Comparison, Instrument
from sunstream.ground.figure import saved_figure
from sunstream.physics.bench import double_exponential

MAX_PANELS = 40
_COLOURS = {"optical": "tab:orange", "electrical": "tab:blue"}


def plot_comparison(result: Comparison, path: Path) -> None:
    """The reference, and below it each instrument's ratios with what was rejected."""
    instruments = result.instruments[:MAX_PANELS]
    with saved_figure(path, (10, 2.2 * (1 + len(instruments)))) as figure:
        top, *panels = figure.subplots(1 + len(instruments), sharex=True)
        for instrument, axes in zip(instruments, panels, strict=True):
            times = instrument.times_ms.astype("datetime64[ms]")
            top.plot(times, instrument.reference, ".", color="0.3", markersize=2, rasterized=True)
            _draw_ratios(axes, instrument)
        top.set_title("Reference: " + ", ".join(result.reference_factors), loc="left")
        top.set_ylabel("W/m²")
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
        panels[-1].set_xlabel("time (UTC)")


def plot_characterisation(result: Characterisation, path: Path) -> None:
    """For each radiometer: the curves with their fits, the residuals, and the pulse that the fits predict."""
    radiometers = result.radiometers[:MAX_PANELS]
    with saved_figure(path, (13, 3.6 * len(radiometers))) as figure:
        rows = figure.subplots(len(radiometers), 3, squeeze=False)
        for radiometer, (curves, residuals, pulse) in zip(radiometers, rows, strict=True):
            _draw_curves(curves, residuals, radiometer)
            _draw_pulse(pulse, radiometer)


def _draw_ratios(axes: Axes, instrument: Instrument) -> None:
    ratio = instrument.ratio
    times = instrument.times_ms.astype("datetime64[ms]")
    reach = max(8 * ratio.sd, 2e-4)
    ratios = (instrument.readings - instrument.sky) / np.maximum(instrument.reference, 1e-9)
    shown = np.clip(ratios, ratio.mean - reach, ratio.mean + reach)  # what is further off sits on the edge
    kinds = (
        ("used", ratio.kept, ".", "tab:blue"),
        ("cloud", ratio.cloud, "x", "0.6"),
        ("outliers", ratio.outlier, "x", "tab:red"),
    )
    for label, which, marker, colour in kinds:
        axes.plot(
            times[which],
            shown[which],
            marker,
            color=colour,
            markersize=3,
            rasterized=True,
            label=f"{which.sum()} {label}",
        )
    axes.axhline(ratio.mean, color="black", linewidth=1)
    axes.set_title(f"{instrument.name}: ratio {ratio.mean:.6f}, sd {ratio.sd:.6f}", loc="left")
    axes.set_ylabel("ratio")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _draw_curves(curves: Axes, residuals: Axes, radiometer: Radiometer) -> None:
    for curve, fit in radiometer.curves:
        t_s, size, model = curve.t_s, np.abs(fit.sizes).max(), fit.at(curve.t_s)
        colour = _COLOURS[curve.source]
        label = f"{curve.source}: τ = {fit.time_constant_s.value:.3f} s"
        curves.plot(
            t_s, (curve.signal - model.min()) / size, ".", color=colour, markersize=2, rasterized=True
        )
        curves.plot(t_s, (model - model.min()) / size, color=colour, linewidth=0.8, label=label)
        off = 100 * (curve.signal - model) / size
        residuals.plot(t_s[fit.kept], off[fit.kept], ".", color=colour, markersize=2, rasterized=True)
    curves.set(title=radiometer.name, xlabel="time (s)", ylabel="share of the step")
    residuals.set(title="Measured less fitted", xlabel="time (s)", ylabel="% of the step")
    curves.legend(fontsize="small")


def _draw_pulse(axes: Axes, radiometer: Radiometer) -> None:
    found = radiometer.response
    taus = {"optical_tau_s": found.optical_tau_s.value, "electrical_tau_s": found.electrical_tau_s.value}
    t_s = np.linspace(-0.6, 6, 1000) * found.electrical_tau_s.value
    lag_s = found.lag_s or 0.0
    for delay_s, colour in ((0.0, "tab:red"), (found.delay_s.value, "tab:green")):
        pulse = double_exponential(
            t_s - lag_s, start=100, electrical=0, optical=100, delay_s=delay_s - lag_s, **taus
        )
        axes.plot(t_s, pulse - 100, color=colour, label=f"delay {delay_s:.2f} s")
    axes.set(title="Pulse that the fits predict", xlabel="time (s)", ylabel="% of the step")
    axes.legend(fontsize="small")
