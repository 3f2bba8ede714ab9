"""Rules that hold a channel to its own first values, so that no drift is too slow for them."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from statistics import median

from sunstream.engine.alerts.watch import ONE_POINT, Row, Rule, Series, Watch, Windows
from sunstream.engine.alerts.wording import last_time, middle_time, rose_or_fell, when
from sunstream.engine.timeline import FOREVER_MS
from sunstream.instruments.radiometer.alerts.spells import QUIET_ORBITS, orbits
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics import robust
from sunstream.physics.arrays import Floats
from sunstream_schemas.times import DAY_MS

_BASELINE_DAYS = 30
_COLD_BASELINE_ORBITS = 28
_COLD_WINDOW_ORBITS = 9
_COLD_FEWEST_ORBITS = 7


class Baseline:
    """The median of the first `points` points that lie close together, from a configured time on."""

    def __init__(self, series: Series[Row], column: int, points: int, from_ms: int) -> None:
        self._series = series
        self._column = column
        self._points = points
        self._from_ms = from_ms
        self.value = float("nan")
        self.time_ms = FOREVER_MS  # of its last point; FOREVER_MS until it is complete

    def refresh(self) -> bool:
        """Returns whether it has changed."""
        old = (self.value, self.time_ms)
        times = self._series.times
        self.time_ms = FOREVER_MS
        for first in range(bisect_left(times, self._from_ms), len(times) - self._points + 1):
            last = first + self._points - 1
            if times[last] - times[first] <= _BASELINE_DAYS * DAY_MS:
                rows = self._series.values[first : last + 1]
                self.value = median(row[self._column] or 0.0 for row in rows)
                self.time_ms = times[last]
                break
        return (self.value, self.time_ms) != old

    def ratio(self, windows: Windows) -> Floats:
        """Each value over the baseline, less 1; NaN before the baseline is complete."""
        ratio: Floats = windows.values[self._column] / self.value - 1
        ratio[windows.time_ms[:, -1] < self.time_ms] = float("nan")
        return ratio


class BaselineWatch(Watch):
    def __init__(
        self, make_rule: Callable[[Baseline], Rule], series: Series[Row], baseline: Baseline
    ) -> None:
        super().__init__(make_rule(baseline), series)
        self._baseline = baseline

    def revise(self, changed: Sequence[int]) -> None:
        if self._baseline.refresh():
            changed = sorted({*changed, *self.series.times})
        super().revise(changed)


def cavity_watches(sim: Sim, channel: int, series: Series[Row]) -> list[Watch]:
    """The series has a point for each good self-test: its time constant and its sensitivity."""

    def watch(column: int, name: str, unit: str, percent: float) -> Watch:
        def rule(baseline: Baseline) -> Rule:
            def describe(value: float, _: int | None, windows: Windows) -> str:
                return (
                    f"Channel {channel}'s {name.replace('_', ' ')} had {rose_or_fell(value)} by "
                    f"{abs(value):.1f} %, from {baseline.value:.4g} {unit} on {when(baseline.time_ms)} to "
                    f"{windows.values[column, 0, -1]:.4g} at the self-test of {last_time(windows)}. "
                    "Later measurements use the new value; those since the previous self-test used "
                    "the old one. The cavity's thermal link or sensor may have changed."
                )

            return Rule(
                name=name,
                quantity="the change",
                unit="%",
                threshold=percent,
                window=ONE_POINT,
                days=0,
                measure=lambda windows: 100 * baseline.ratio(windows)[:, -1],
                describe=describe,
                channels=[channel],
            )

        from_ms = sim.alerts.start_ms("baseline_from")
        return BaselineWatch(rule, series, Baseline(series, column, points=1, from_ms=from_ms))

    return [
        watch(0, "time_constant", "s", sim.alerts.time_constant_percent),
        watch(1, "sensitivity", "mW/code", sim.alerts.sensitivity_percent),
    ]


def cold_space_watch(sim: Sim, channel: int, series: Series[Row]) -> Watch:
    """The series has a point for each good cold-space reading, scaled by T⁴ to the heat sink's set point."""

    def rule(baseline: Baseline) -> Rule:
        def describe(value: float, _: int | None, windows: Windows) -> str:
            return (
                f"At {last_time(windows)} channel {channel}'s cold-space signal had {rose_or_fell(value)} by "
                f"{abs(value):.2f} W/m² more than the heat sink explains, since about "
                f"{middle_time(windows)}. Unless the look at the Sun shared the cause, its irradiance was "
                f"off by {-value:+.2f} W/m²."
            )

        return Rule(
            name="cold_space",
            quantity="the change",
            unit="W/m²",
            threshold=sim.alerts.cold_space_w_m2,
            window=orbits(sim, _COLD_WINDOW_ORBITS),
            days=10,
            measure=lambda windows: (
                robust.median(baseline.ratio(windows), _COLD_FEWEST_ORBITS) * baseline.value
            ),
            describe=describe,
            channels=[channel],
            quiet=orbits(sim, QUIET_ORBITS),
        )

    from_ms = sim.alerts.start_ms("baseline_from")
    return BaselineWatch(
        rule, series, Baseline(series, column=0, points=_COLD_BASELINE_ORBITS, from_ms=from_ms)
    )
