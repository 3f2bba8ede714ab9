"""The papers' incidence models and distance series, with their own constants, to reproduce their results."""

from collections.abc import Sequence

import numpy as np

from sunstream.physics.arrays import Floats, Ints

ZHANG_SET_POINT_CODES = 20_000
_ZHANG_FIELD_DEG = 17.2
_ZHANG_SUN_SHARE = 0.9057  # fitted to Table 2, which is not the solution of the paper's equation 16
_YANG_FIELD_DEG = 17.0
_YANG_EARTH_ROTATION_DEG = 1.5
_RATE_DEG_PER_MIN = 3.543
_SWEPT_DEG = 6 * _RATE_DEG_PER_MIN


def _along_track_deg(sun_angle_deg: Floats, pointings_deg: Sequence[float], field_deg: float) -> Floats:
    nearest_deg = np.abs(sun_angle_deg[:, None] - np.asarray(pointings_deg)).min(axis=-1)
    return _SWEPT_DEG - np.sqrt(field_deg**2 - nearest_deg**2)  # type: ignore[no-any-return]


def zhang2011(
    sun_angle_deg: Floats, pointings_deg: Sequence[float], pointing_deg: float
) -> tuple[Floats, Floats]:
    """Zhang 12 and 18: γ in degrees, and the factor."""
    gamma = np.hypot(
        _along_track_deg(sun_angle_deg, pointings_deg, _ZHANG_FIELD_DEG), sun_angle_deg - pointing_deg
    )
    return gamma, 1 / (1 - _ZHANG_SUN_SHARE * (1 - np.cos(np.radians(gamma))))


def zhang_crossing_s(angle_deg: Floats) -> Floats:
    """Zhang, Table 1: when a Sun that passes through the axis is at these angles to it."""
    return (angle_deg + _ZHANG_FIELD_DEG) / _RATE_DEG_PER_MIN * 60


def yang2010(
    sun_angle_deg: Floats, pointings_deg: Sequence[float], pointing_deg: float
) -> tuple[Floats, Floats]:
    """Yang 17: γ in degrees, and the factor."""
    across_deg = pointing_deg - (sun_angle_deg - _YANG_EARTH_ROTATION_DEG)
    gamma = np.hypot(_along_track_deg(sun_angle_deg, pointings_deg, _YANG_FIELD_DEG), across_deg)
    return gamma, 1 / np.cos(np.radians(gamma))


def _year_and_day(time_ms: Ints) -> tuple[Ints, Ints]:
    """1 January is day 1."""
    date = time_ms.astype("datetime64[ms]").astype("datetime64[D]")
    year = date.astype("datetime64[Y]")
    return year.astype(np.int64) + 1970, (date - year).astype(np.int64) + 1


def yang_eq4(time_ms: Ints) -> Floats:
    """Yang 4 and Zhang 6: r² from the number of the day."""
    day = _year_and_day(time_ms)[1]
    return 1 / (1 + 0.0334 * np.cos(np.radians(0.9856 * day - 2.7206)))


def yang_eq8(time_ms: Ints) -> Floats:
    """Yang 6 to 8: r², without the printed root and with the constant's lost zero.

    The paper takes the angle from the packet's exact time, so the day's number holds at its noon and runs on.
    """
    year, day = _year_and_day(time_ms)
    equinox = 79.6764 + 0.2422 * (year - 1985) - (year - 1985) // 4
    theta = 2 * np.pi * (day + time_ms / 86_400_000 % 1 - 0.5 - equinox) / 365.2422
    first = 0.032359 * np.sin(theta) - 0.008349 * np.cos(theta)
    return 1.000423 + first + 0.000086 * np.sin(2 * theta) + 0.000115 * np.cos(2 * theta)


INCIDENCE_MODELS = {"zhang2011": zhang2011, "yang2010": yang2010}
DISTANCE_MODELS = {"yang_eq4": yang_eq4, "yang_eq8": yang_eq8}
