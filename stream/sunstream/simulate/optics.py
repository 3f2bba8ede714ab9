"""The simulated radiometer's light and heat, modelled otherwise than the calibration does.

The cavity is stepped through time, with separate optical and electrical time constants (Yi 12). The penumbra
is the overlap of two circles, not a straight line. One row is one orbit.
"""

from collections.abc import Callable

import numpy as np

from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.arrays import Floats

_STEP_S = 0.5
_SLOW_TAU_S = 120.0  # the time constant of a slow pole

Light = Callable[[float], Floats | float]  # in mW, against the seconds into a phase


class SimulatedCavity:
    """It starts in equilibrium with the heater at `power_mw`, and keeps its state from phase to phase."""

    def __init__(
        self,
        *,
        electrical_tau_s: Floats,
        optical_tau_s: Floats,
        slow_share: Floats,
        sensitivity_mw_per_code: Floats,
        power_mw: float,
    ) -> None:
        self._electrical_tau_s = electrical_tau_s
        self._optical_tau_s = optical_tau_s
        self._slow_share = slow_share
        self._sensitivity_mw_per_code = sensitivity_mw_per_code
        # Each part of its temperature is held as the steady power that would give it.
        orbits = len(optical_tau_s)
        self._electrical_mw = np.full(orbits, power_mw)
        self._optical_mw = np.zeros(orbits)
        self._slow_mw = np.full(orbits, power_mw)

    def run(
        self, count: int, interval_s: float, heater_mw: Floats | float, light_mw: Light = lambda t_s: 0
    ) -> Floats:
        """One phase's samples, in codes."""
        steps = max(round(interval_s / _STEP_S), 1)
        step_s = interval_s / steps
        electrical_gain = -np.expm1(-step_s / self._electrical_tau_s)
        optical_gain = -np.expm1(-step_s / self._optical_tau_s)
        slow_gain = -np.expm1(-step_s / _SLOW_TAU_S)
        samples = []
        for index in range(count * steps):
            absorbed_mw = light_mw((index + 0.5) * step_s)
            self._electrical_mw += electrical_gain * (heater_mw - self._electrical_mw)
            self._optical_mw += optical_gain * (absorbed_mw - self._optical_mw)
            self._slow_mw += slow_gain * (heater_mw + absorbed_mw - self._slow_mw)
            if (index + 1) % steps == 0:
                samples.append(self._codes())
        return np.stack(samples, axis=-1)

    def _codes(self) -> Floats:
        fast_mw = self._electrical_mw + self._optical_mw
        total_mw: Floats = fast_mw + self._slow_share * (self._slow_mw - fast_mw)
        return total_mw / self._sensitivity_mw_per_code


def shutter(since_s: float) -> float:
    """The share of a step for which a shutter that moved this long before its middle has moved."""
    return min(max(since_s / _STEP_S + 0.5, 0), 1)


def sweep(sim: Sim, alpha: Floats, pointing: Floats) -> Callable[[float], Floats]:
    """The share of the Sun's light that enters, against the seconds since its capture.

    Angles are in radians. `alpha` is the Sun's to the orbit plane; on a tracking mount, the pointing error.
    """
    full = np.radians(sim.full_half_angle_deg)
    clear = np.radians(sim.clear_half_angle_deg)
    # The capture comes when the Sun reaches the edge of any channel's field.
    axes = np.radians([channel.pointing_deg for channel in sim.channels])[:, None]
    cos_phi_at_edge = (np.cos(full) - np.sin(alpha) * np.sin(axes)) / (np.cos(alpha) * np.cos(axes))
    phi_at_capture = -np.arccos(np.clip(cos_phi_at_edge, -1, 1)).max(axis=0)
    # In units of the distance between the two.
    field_stop_radius = (np.tan(full) + np.tan(clear)) / 2
    aperture_radius = (np.tan(full) - np.tan(clear)) / 2

    def share(t_s: float) -> Floats:
        if sim.is_tracking:
            cos_gamma = np.cos(alpha)
        else:
            phi = phi_at_capture + 2 * np.pi * t_s / (60 * sim.orbit_period_min)
            cos_gamma = np.cos(alpha) * np.cos(pointing) * np.cos(phi) + np.sin(alpha) * np.sin(pointing)
        cos_gamma = np.clip(cos_gamma, 0, 1)
        lit = _overlap(aperture_radius, field_stop_radius, apart=np.tan(np.arccos(cos_gamma)))
        return cos_gamma * lit

    return share


def _overlap(small: float, large: float, apart: Floats) -> Floats:
    """The share of a small circle that lies within a large one, for these radii and centres so far apart."""
    d = np.clip(apart, large - small, large + small)
    # Half the angle that their common chord spans, seen from each centre.
    in_small = np.arccos(np.clip((d**2 + small**2 - large**2) / (2 * d * small), -1, 1))
    in_large = np.arccos(np.clip((d**2 + large**2 - small**2) / (2 * d * large), -1, 1))
    return (small**2 * in_small + large**2 * in_large - d * small * np.sin(in_small)) / (np.pi * small**2)
