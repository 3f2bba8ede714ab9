"""The rule that the irradiance is implausible. Its series has each channel's value on each orbit."""

import numpy as np

from sunstream.engine.alerts.watch import Rule, Windows
from sunstream.engine.alerts.wording import first_time, last_time
from sunstream.instruments.radiometer.alerts.spells import QUIET_ORBITS, orbits, throughout, whole_orbit
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.arrays import Floats


def implausible_rule(sim: Sim) -> Rule:
    low = sim.alerts.irradiance_min_w_m2
    high = sim.alerts.irradiance_max_w_m2
    middle = (low + high) / 2
    window = whole_orbit(sim)

    def departure(windows: Windows) -> Floats:
        """Of the channel nearest the middle of the range: one wild channel is a disagreement."""
        offsets = windows.values - middle
        nearest_channel = np.argsort(np.abs(offsets), axis=0)[:1]
        nearest = np.take_along_axis(offsets, nearest_channel, axis=0)[0]
        return throughout(nearest, windows, window)

    def describe(value: float, _: int | None, windows: Windows) -> str:
        return (
            f"From {first_time(windows)} to {last_time(windows)} the irradiance read "
            f"{middle + value:.1f} W/m² or further from normal; the Sun stays within {low:g} to "
            f"{high:g}. Treat the values published during this episode as wrong."
        )

    return Rule(
        name="irradiance_implausible",
        severity="critical",
        quantity="the distance from the middle of that range",
        unit="W/m²",
        threshold=(high - low) / 2,
        window=window,
        days=30,
        measure=departure,
        describe=describe,
        clear_fraction=0.9,
        quiet=orbits(sim, QUIET_ORBITS),
    )
