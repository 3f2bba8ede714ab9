"""The Sun's sweep through a channel's field, and what the cavity makes of it. One row is one measurement.

α is the Sun's angle to the orbit plane, A a channel's pointing, γ the Sun's angle to its axis. Times count
from the capture: the moment that the Sun reaches the edge of any channel's full field.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Fit, Floats, fit_rows
from sunstream.physics.cavity import SETTLING_TIME_CONSTANTS, from_time

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_MEMORY_TIME_CONSTANTS = 25  # earlier light has left no trace
_FEWEST_CLEAR = 6  # samples


@dataclass(frozen=True)
class FieldOfView:
    pointings_deg: Sequence[float]
    full_half_angle_deg: float
    clear_half_angle_deg: float
    orbit_period_min: float

    def power(self, cosine: Floats) -> Floats:
        """cos γ × lit γ, where lit falls linearly across the penumbra."""
        full, clear = np.radians([self.full_half_angle_deg, self.clear_half_angle_deg])
        lit = (full - np.arccos(np.minimum(cosine, 1))) / (full - clear)
        return cosine * np.clip(lit, 0, 1)  # type: ignore[no-any-return]


class _Crossings(NamedTuple):
    """When the Sun enters and leaves a cone: at one instant, if it never does."""

    enters_s: Floats
    leaves_s: Floats


class Sweep:
    """On the sphere, cos γ = cos α cos A cos φ + sin α sin A, and φ advances 360° an orbit."""

    def __init__(self, field: FieldOfView, sun_angle_deg: Floats, pointing_deg: float) -> None:
        self._field = field
        self._full = np.radians(field.full_half_angle_deg)
        self._clear = np.radians(field.clear_half_angle_deg)
        self._rate = 2 * np.pi / (60 * field.orbit_period_min)
        alpha = np.radians(sun_angle_deg)[:, None]
        pointing = np.radians(pointing_deg)
        self._swing = np.cos(alpha) * np.cos(pointing)
        self._offset = np.sin(alpha) * np.sin(pointing)
        # The first channel to see the Sun starts the clock for all.
        pointings = np.radians(field.pointings_deg)
        edges = _phase(self._full, np.cos(alpha) * np.cos(pointings), np.sin(alpha) * np.sin(pointings))
        self._closest_s = edges.max(axis=-1, keepdims=True) / self._rate

    def _crossings(self, half_angle: float) -> _Crossings:
        half_s = _phase(half_angle, self._swing, self._offset) / self._rate
        return _Crossings(self._closest_s - half_s, self._closest_s + half_s)

    def cosine(self, t: Floats) -> Floats:
        return self._swing * np.cos(self._rate * (t - self._closest_s)) + self._offset  # type: ignore[no-any-return]

    def incidence_deg(self, time_s: float) -> Floats:
        return np.degrees(np.arccos(np.minimum(self.cosine(np.array(time_s)), 1)))[:, 0]

    def clear_s(self, time_s: float) -> Floats:
        """How long the Sun has been in the unobstructed field; 0 if it is not there."""
        enters_s, leaves_s = self._crossings(self._clear)
        return np.where((time_s < enters_s) | (time_s > leaves_s), 0.0, time_s - enters_s)[:, 0]

    def power(self, t: Floats) -> Floats:
        return self._field.power(self.cosine(t))

    def response(self, time_s: float, tau_s: Floats) -> Floats:
        """Zhang 16, τ dT/dt + T = power, by quadrature between the corners of the power."""
        full = self._crossings(self._full)
        clear = self._crossings(self._clear)
        tau_s = tau_s[:, None]
        earliest_s = np.maximum(time_s - _MEMORY_TIME_CONSTANTS * tau_s, 0)
        corners = [
            np.clip(corner_s, earliest_s, time_s)
            for corner_s in (full.enters_s, clear.enters_s, clear.leaves_s, full.leaves_s)
        ]
        total = np.zeros(len(tau_s))
        for start_s, end_s in pairwise(corners):
            half_s = (end_s - start_s) / 2
            if half_s.any():
                t = start_s + half_s * (_NODES + 1)
                remaining = np.exp((t - time_s) / tau_s)
                total += (half_s / tau_s * _WEIGHTS * self.power(t) * remaining).sum(axis=-1)
        return total

    def clear_response(self, t: Floats, tau_s: Floats) -> Floats:
        """What the response tends to in the unobstructed field: cos γ, late and a little damped."""
        lag = self._rate * tau_s[:, None]
        phi = self._rate * (t - self._closest_s)
        return self._swing * (np.cos(phi) + lag * np.sin(phi)) / (1 + lag**2) + self._offset  # type: ignore[no-any-return]

    def fit_clear(self, signal: Floats, t: Floats, tau_s: Floats) -> Fit:
        """The irradiance on the axis, as the fit's first coefficient, from the samples in the clear field.

        What the penumbra left in the cavity decays as one exponential. Fitting its size makes the result
        independent of the penumbra's shape, which is known only roughly.
        """
        start_s = self._crossings(self._clear).enters_s[:, 0] + SETTLING_TIME_CONSTANTS * tau_s
        used = from_time(t, start_s, _FEWEST_CLEAR)
        first_s = np.where(used, t, np.inf).min(axis=-1, keepdims=True)
        decay = np.exp(np.minimum(first_s - t, 0) / tau_s[:, None])
        return fit_rows([self.clear_response(t, tau_s), decay], signal, used)


def _phase(half_angle: float, swing: Floats, offset: Floats) -> Floats:
    """The φ at which γ equals this angle."""
    return np.arccos(np.clip((np.cos(half_angle) - offset) / swing, -1, 1))  # type: ignore[no-any-return]
