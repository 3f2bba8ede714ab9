"""The papers' incidence models and distance series, with their own constants, to reproduce their results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import DAY_MS, Floats, Ints

ZHANG_SET_POINT_CODES = 20_000
_ZHANG_FIELD_DEG = 17.2
_ZHANG_SUN_SHARE = 0.9057  # fitted to Table 2, which is not the solution of the paper's equation 16
_YANG_FIELD_DEG = 17.0
_YANG_EARTH_ROTATION_DEG = 1.5
_RATE_DEG_PER_MIN = 3.543
_OBSERVATION_MIN = 6
_SWEPT_DEG = _OBSERVATION_MIN * _RATE_DEG_PER_MIN


class PaperIncidence(NamedTuple):
    """At the end of the observation."""

    gamma_deg: Floats  # from the channel's axis to the Sun
    factor: Floats  # which multiplies the reading


def _along_track_deg(sun_angle_deg: Floats, pointings_deg: Sequence[float], field_deg: float) -> Floats:
    """How far the Sun has passed the axes, on a flat sky, 6 minutes after the nearest channel captured it."""
    nearest_deg = np.abs(sun_angle_deg[:, None] - np.asarray(pointings_deg)).min(axis=-1)
    ahead_at_capture_deg: Floats = np.sqrt(field_deg**2 - nearest_deg**2)
    return _SWEPT_DEG - ahead_at_capture_deg


def zhang2011(sun_angle_deg: Floats, pointings_deg: Sequence[float], pointing_deg: float) -> PaperIncidence:
    """Zhang 12 and 18, for the channel at `pointing_deg` among all the `pointings_deg`."""
    along_deg = _along_track_deg(sun_angle_deg, pointings_deg, _ZHANG_FIELD_DEG)
    gamma_deg = np.hypot(along_deg, sun_angle_deg - pointing_deg)
    shortfall = _ZHANG_SUN_SHARE * (1 - np.cos(np.radians(gamma_deg)))
    return PaperIncidence(gamma_deg, 1 / (1 - shortfall))


def zhang_crossing_s(angle_deg: Floats) -> Floats:
    """Zhang, Table 1: when a Sun that passes through the axis is at these angles to it."""
    return (angle_deg + _ZHANG_FIELD_DEG) / _RATE_DEG_PER_MIN * 60


def yang2010(sun_angle_deg: Floats, pointings_deg: Sequence[float], pointing_deg: float) -> PaperIncidence:
    """Yang 17, for the channel at `pointing_deg` among all the `pointings_deg`."""
    along_deg = _along_track_deg(sun_angle_deg, pointings_deg, _YANG_FIELD_DEG)
    across_deg = pointing_deg - (sun_angle_deg - _YANG_EARTH_ROTATION_DEG)
    gamma_deg = np.hypot(along_deg, across_deg)
    return PaperIncidence(gamma_deg, 1 / np.cos(np.radians(gamma_deg)))


def _year(time_ms: Ints) -> Ints:
    year = time_ms.astype("datetime64[ms]").astype("datetime64[Y]")
    return year.astype(np.int64) + 1970


def _day_of_year(time_ms: Ints) -> Ints:
    """1 January is day 1."""
    date = time_ms.astype("datetime64[ms]").astype("datetime64[D]")
    days_before: Ints = (date - date.astype("datetime64[Y]")).astype(np.int64)
    return days_before + 1


def yang_eq4(time_ms: Ints) -> Floats:
    """Yang 4 and Zhang 6: r² in AU², from the number of the day."""
    return 1 / (1 + 0.0334 * np.cos(np.radians(0.9856 * _day_of_year(time_ms) - 2.7206)))


def yang_eq8(time_ms: Ints) -> Floats:
    """Yang 6 to 8: r² in AU², without the printed root and with the constant's lost zero.

    The paper takes the angle from the packet's exact time, so the day's number holds at its noon and runs on.
    """
    years = _year(time_ms) - 1985
    equinox_day = 79.6764 + 0.2422 * years - years // 4
    day = _day_of_year(time_ms) + time_ms / DAY_MS % 1 - 0.5
    theta = 2 * np.pi * (day - equinox_day) / 365.2422
    yearly = 0.032359 * np.sin(theta) - 0.008349 * np.cos(theta)
    return 1.000423 + yearly + 0.000086 * np.sin(2 * theta) + 0.000115 * np.cos(2 * theta)


INCIDENCE_MODELS = {"zhang2011": zhang2011, "yang2010": yang2010}
DISTANCE_MODELS = {"yang_eq4": yang_eq4, "yang_eq8": yang_eq8}
