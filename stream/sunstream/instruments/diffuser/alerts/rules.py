"""Rules on the diffuser monitor. Its series have one point an event."""

from typing import NamedTuple

import numpy as np

from sunstream.engine.alerts.drift import Watched
from sunstream.engine.alerts.watch import Describe, Rule, Spell, Windows
from sunstream.engine.alerts.wording import last_time, rose_or_fell, since
from sunstream.instruments.diffuser.alert_settings import SdrdmAlerts
from sunstream.physics import robust
from sunstream.physics.arrays import Floats

# How far back a rule looks. Events may be weeks apart.
SHORT_DAYS = 240
LONG_DAYS = 600

_RECENT_EVENTS = 10  # kept out of the trend, so that it does not follow the fault
_TREND_EVENTS = 30  # before those
_FEWEST_TREND_EVENTS = 10
_COMPARED_EVENTS = 3  # the latest, whose median is set against the trend
_LEVEL_EVENTS = 7  # whose median a jump is measured from
_NOISE_EVENTS = 40
_NOISES = 8  # a jump is this many times the median step between events, or it is the detector's usual noise


class DegradationRow(NamedTuple):
    """A point of the series that `band_rules` read."""

    degradation: float | None
    uv_exposure_s: int


def watched_detector(limits: SdrdmAlerts) -> Watched:
    return Watched(
        label="The diffuser monitor's detector",
        unit="K",
        step_rule="detector_drift",
        drift_rule="detector_drift",
        sensitivity=limits.drift_sensitivity,
    )


def detector_rules(limits: SdrdmAlerts) -> list[Rule]:
    """The series is the detector's temperature. A change of a yaw flip's size is no warning."""

    def change_k(windows: Windows) -> Floats:
        kelvin = windows.values[0]
        change = kelvin[:, -1] - robust.median(kelvin[:, -1 - _LEVEL_EVENTS : -1], fewest=3)
        noise = robust.median(np.abs(np.diff(kelvin[:, :-1], axis=-1)))
        is_noise = np.abs(change) < _NOISES * noise
        return np.where(is_noise, 0, change)

    def yaw_flip_k(windows: Windows) -> Floats:
        change = change_k(windows)
        return np.where(np.abs(change) > limits.yaw_flip_max_k, np.nan, change)

    def other_jump_k(windows: Windows) -> Floats:
        change = change_k(windows)
        # As the median crosses over after a flip, the change passes through smaller sizes.
        jumps = np.abs(np.diff(windows.values[0, :, -1 - _LEVEL_EVENTS :], axis=-1))
        flipped = np.fmax(np.fmax.reduce(jumps, axis=-1), np.abs(change)) > limits.yaw_flip_min_k
        return np.where(flipped & (np.abs(change) <= limits.yaw_flip_max_k), np.nan, change)

    def describer(cause: str) -> Describe:
        return lambda value, _, windows: (
            f"The diffuser monitor's detector had {rose_or_fell(value)} by {abs(value):.1f} K between "
            f"{since(windows, 1)} and {last_time(windows)}, {cause}. H is corrected for temperature, as far "
            "as the configured sensitivities are right."
        )

    return [
        Rule(
            name="yaw_flip",
            severity="info",
            quantity="the change",
            unit="K",
            threshold=limits.yaw_flip_min_k,
            window=Spell(_NOISE_EVENTS),
            days=SHORT_DAYS,
            measure=yaw_flip_k,
            describe=describer("as it does when the spacecraft turns about"),
        ),
        Rule(
            name="detector_temperature",
            quantity="the change",
            unit="K",
            threshold=limits.detector_change_k,
            window=Spell(_NOISE_EVENTS),
            days=SHORT_DAYS,
            measure=other_jump_k,
            describe=describer("which is not the size of a yaw flip"),
            quiet=Spell(2),
        ),
    ]


def band_rules(limits: SdrdmAlerts, band: int) -> list[Rule]:
    """The series is one band's unflagged H, and its UV exposure."""

    def loss_percent(windows: Windows) -> Floats:
        degradation, _ = windows.values
        least_loss: Floats = 1 - degradation.max(axis=-1)
        return 100 * np.maximum(least_loss, 0)

    def below_trend_percent(windows: Windows) -> Floats:
        degradation, exposure_s = windows.values
        hours = (exposure_s - exposure_s[:, -1:]) / 3600
        older = slice(None, -_RECENT_EVENTS)
        latest = slice(-_COMPARED_EVENTS, None)
        at_end, slope = robust.line(hours[:, older], degradation[:, older], fewest=_FEWEST_TREND_EVENTS)
        forecast = at_end[:, None] + slope[:, None] * hours[:, latest]
        shortfall = robust.median(forecast - degradation[:, latest], fewest=_COMPARED_EVENTS)
        return 100 * np.maximum(shortfall, 0)

    return [
        Rule(
            name="diffuser_limit",
            severity="critical",
            quantity="the loss",
            unit="%",
            threshold=limits.degradation_limit_percent,
            window=Spell(2),
            days=SHORT_DAYS,
            measure=loss_percent,
            describe=lambda value, _, windows: (
                f"At {last_time(windows)} the diffuser had lost {value:.2f} % in band {band}, and had been "
                f"past its limit since {since(windows, 1)}. An imager calibrated on it without H reads too "
                "high by the loss."
            ),
            channels=[band],
            clear_fraction=0.9,
            quiet=Spell(3),
        ),
        Rule(
            name="diffuser_trend",
            quantity="the shortfall",
            unit="%",
            threshold=limits.below_trend_percent,
            window=Spell(_RECENT_EVENTS + _TREND_EVENTS),
            days=LONG_DAYS,
            measure=below_trend_percent,
            describe=lambda value, _, windows: (
                f"At {last_time(windows)} the diffuser was {value:.2f} % darker in band {band} than its "
                f"trend until {since(windows, _RECENT_EVENTS)} foretold. Each event's H holds; a forecast of "
                "H does not."
            ),
            channels=[band],
            quiet=Spell(3),
        ),
    ]
