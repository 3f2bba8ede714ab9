"""Windows that last a number of orbits, however often the radiometer is read."""

import numpy as np

from sunstream.engine.alerts.watch import Spell, Windows
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics import robust
from sunstream.physics.arrays import Floats

_SLACK_ORBITS = 0.1  # so that a point which comes a little early still counts as an orbit later
QUIET_ORBITS = 14


def orbits(sim: Sim, count: int) -> Spell:
    """As long as `count` points last at one an orbit."""
    return Spell(count, round((count - 1 - _SLACK_ORBITS) * sim.orbit_period_min * 60_000))


def whole_orbit(sim: Sim) -> Spell:
    """From one orbit's point to the next one's."""
    return orbits(sim, 2)


def throughout(departures: Floats, windows: Windows, spell: Spell) -> Floats:
    """The departure that every point of a window shows. NaN if one has none, or the window is too short."""
    is_point = np.isfinite(windows.time_ms)
    smallest = np.where(is_point, departures, np.inf).min(axis=-1)
    largest = np.where(is_point, departures, -np.inf).max(axis=-1)
    lasted_ms = windows.time_ms[:, -1] - np.fmin.reduce(windows.time_ms, axis=-1)
    return np.where(lasted_ms >= spell.span_ms, robust.agreed(smallest, largest), np.nan)
