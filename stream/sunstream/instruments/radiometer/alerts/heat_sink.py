"""Rules on the heat sink's temperature. The series has one point an orbit: its channels' median."""

from functools import partial

import numpy as np

from sunstream.drift.judge import Floor
from sunstream.engine.alerts.drift import Watched
from sunstream.engine.alerts.watch import Rule, Windows
from sunstream.engine.alerts.wording import first_time, last_time
from sunstream.instruments.radiometer.alerts.spells import QUIET_ORBITS, orbits, throughout, whole_orbit
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.substitution import cold_space_w_m2


def watched(sim: Sim) -> Watched:
    return Watched(
        label="The heat sink",
        unit="K",
        step_rule="heat_sink_step",
        drift_rule="heat_sink_drift",
        low=sim.heat_sink_set_point_k - sim.alerts.heat_sink_limit_k,
        high=sim.heat_sink_set_point_k + sim.alerts.heat_sink_limit_k,
        sensitivity=sim.alerts.drift_sensitivity,
        floor=Floor(sim.alerts.heat_sink_step_k, sim.alerts.heat_sink_drift_k_per_day),
        drift_as_rate=True,
        effect=partial(_effect, sim),
    )


def limit_rule(sim: Sim) -> Rule:
    """The limit must be passed for a whole orbit, so a heater's cycle or an eclipse does not raise it."""
    set_point_k = sim.heat_sink_set_point_k
    window = whole_orbit(sim)

    def describe(value: float, _: int | None, windows: Windows) -> str:
        return (
            f"From {first_time(windows)} to {last_time(windows)} the heat sink was at least "
            f"{abs(value):.2f} K {'above' if value > 0 else 'below'} its set point of {set_point_k:g} K. "
            f"{_effect(sim, value)}"
        )

    return Rule(
        name="heat_sink_limit",
        severity="critical",
        quantity="the offset",
        unit="K",
        threshold=sim.alerts.heat_sink_limit_k,
        window=window,
        days=30,
        measure=lambda windows: throughout(windows.values[0] - set_point_k, windows, window),
        describe=describe,
        clear_fraction=0.9,
        quiet=orbits(sim, QUIET_ORBITS),
    )


def _effect(sim: Sim, change_k: float) -> str:
    kelvin = sim.heat_sink_set_point_k + np.array([0, change_k])
    before, after = cold_space_w_m2(kelvin, sim.cold_space_half_angle_deg)
    return (
        f"A change of {change_k:+.3f} K moves the cold-space signal by {after - before:+.3f} W/m², which "
        "each orbit's own reading removes; any change in the cavities' response goes uncorrected until the "
        "next self-test."
    )
