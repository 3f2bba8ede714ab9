"""The diffuser monitor's geometry, and the diffuser's radiance and uncertainty (Wang 2019)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sunstream.physics.arrays import Floats

Vector = Sequence[float]

_CUBIC = 3


class Surface:
    """A table over two angles, interpolated by cubic splines and never extrapolated."""

    def __init__(self, x_deg: Floats, y_deg: Floats, values: Floats) -> None:
        self._x_deg = x_deg
        self._y_deg = y_deg
        self._values = values

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import RectBivariateSpline  # slow to import, and many runs hold no event

        x_order = min(_CUBIC, len(self._x_deg) - 1)
        y_order = min(_CUBIC, len(self._y_deg) - 1)
        return RectBivariateSpline(self._x_deg, self._y_deg, self._values, kx=x_order, ky=y_order)

    def at(self, x_deg: float, y_deg: float) -> float:
        """NaN beyond the table."""
        if y_deg < self._y_deg[0]:  # azimuths may be tabulated from 0 to 360
            y_deg += 360
        if self._x_deg[0] <= x_deg <= self._x_deg[-1] and self._y_deg[0] <= y_deg <= self._y_deg[-1]:
            return float(self._spline.ev(x_deg, y_deg))
        return math.nan


def sun_view_factor(sun: Vector, geometry: Surface) -> float:
    """Wang 2: the Sun port's transmission, by north-south and east-west angle."""
    x, y, z = sun
    north_south_deg = math.degrees(math.atan2(y, x))
    east_west_deg = math.degrees(math.atan2(z, x))
    return geometry.at(north_south_deg, east_west_deg)


def diffuser_view_factor(sun: Vector, diffuser_from_instrument: Sequence[Vector], brdf: Surface) -> float:
    """Wang 3: cos θ × BRDF, at the diffuser's own angles."""
    x, y, z = (_dot(row, sun) for row in diffuser_from_instrument)
    zenith_rad = math.atan2(math.hypot(x, y), z)
    azimuth_rad = math.atan2(y, x)
    return math.cos(zenith_rad) * brdf.at(math.degrees(zenith_rad), math.degrees(azimuth_rad))


def _dot(one: Vector, other: Vector) -> float:
    return math.fsum(a * b for a, b in zip(one, other, strict=True))


def band_irradiance(sun_um: Floats, sun_w_m2_um: Floats, band_um: Floats, response: Floats) -> float:
    """Wang 1's integrals, ∫ E R dλ / ∫ R dλ, on both grids so that neither's lines are missed."""
    grid = np.union1d(band_um, sun_um[(sun_um > band_um[0]) & (sun_um < band_um[-1])])
    sun = np.interp(grid, sun_um, sun_w_m2_um)
    weight = np.interp(grid, band_um, response)
    # The product of two straight lines is a parabola, which the trapezoid misses by the last term.
    total = np.trapezoid(sun * weight, grid) - (np.diff(sun) * np.diff(weight) * np.diff(grid)).sum() / 6
    return float(total / np.trapezoid(weight, grid))


def radiance_w_m2_sr_um(
    irradiance_w_m2_um: float, degradation: float, view_factor: float, r2_au2: float
) -> float:
    """Wang 1, with H and the BRDF taken as constant across the band."""
    return irradiance_w_m2_um * degradation * view_factor / r2_au2


def cosine_error_percent(zenith_deg: float, error_deg: float) -> float:
    """Wang, section 4.2: what an error in the angle of illumination does to its cosine."""
    return 100 * (1 - math.cos(math.radians(zenith_deg + error_deg)) / math.cos(math.radians(zenith_deg)))


def budget_percent(
    brdf: float, geometry: float, stray_light: float, zenith_deg: float, angle_deg: float
) -> float:
    """Wang 10 and Table 2, at k = 1. The first three parts are in percent."""
    return math.hypot(brdf, geometry, stray_light, cosine_error_percent(zenith_deg, angle_deg))
