"""Where the Earth and the spacecraft are, relative to the Sun. Times are UTC milliseconds since 1970.

ERFA is called through its ufuncs, which return a status where the wrappers would warn of a wild date.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import erfa
import numpy as np
from sgp4.api import Satrec

from sunstream.physics.arrays import DAY_MS, Floats, Ints, norm

_WIDEST_GAP_MS = 10 * DAY_MS  # in a table of Sun angles
_HELD_MS = DAY_MS // 12
_JD_1970 = 2440587.5
_AU_KM = erfa.DAU / 1e3


class State(NamedTuple):
    """Position and velocity, in the axes of the celestial reference system."""

    position_au: Floats
    velocity_au_per_day: Floats

    def distance_factor(self) -> Floats:
        """r² (1 + 2 v/c): receding from the Sun reddens its photons and spaces them out."""
        r = norm(self.position_au)
        receding = (self.position_au * self.velocity_au_per_day).sum(axis=-1) / r
        return r**2 * (1 + 2 * receding / erfa.DC)  # type: ignore[no-any-return]

    def plus(self, other: "State") -> "State":
        return State(
            self.position_au + other.position_au, self.velocity_au_per_day + other.velocity_au_per_day
        )


def tai_minus_utc_s(day: Ints) -> Floats:
    year, month, date, _, _ = erfa.ufunc.jd2cal(_JD_1970, day)
    return erfa.ufunc.dat(year, month, date, 0.0)[0]  # type: ignore[no-any-return]


@lru_cache(maxsize=1024)
def _midnight(day: float) -> State:
    heliocentric, _barycentric, _status = erfa.ufunc.epv00(_JD_1970, day)
    return State(heliocentric["p"], heliocentric["v"])


def earth(time_ms: Ints) -> State:
    """The series is slow, so it is summed at midnights and interpolated (Hermite), to 0.01 ppm."""
    utc_day, ms = np.divmod(time_ms, DAY_MS)
    terrestrial_s = ms / 1e3 + tai_minus_utc_s(utc_day) + erfa.TTMTAI
    carry, fraction = np.divmod(terrestrial_s / erfa.DAYSEC, 1)
    days, day_of_each = np.unique(utc_day + carry, return_inverse=True)
    p0, v0 = _at_midnights(days, day_of_each)
    p1, v1 = _at_midnights(days + 1, day_of_each)
    x = fraction[:, None]
    square = 3 * (p1 - p0) - 2 * v0 - v1
    cube = v0 + v1 - 2 * (p1 - p0)
    position = p0 + x * (v0 + x * (square + x * cube))
    velocity = v0 + x * (2 * square + 3 * x * cube)
    return State(position, velocity)


def _at_midnights(days: Floats, day_of_each: Ints) -> State:
    states = [_midnight(day) for day in days.tolist()]
    positions = np.array([state.position_au for state in states]).reshape(-1, 3)
    velocities = np.array([state.velocity_au_per_day for state in states]).reshape(-1, 3)
    return State(positions[day_of_each], velocities[day_of_each])


def sun_to_plane_deg(spacecraft: State, earth_state: State) -> Floats:
    """The Sun's angle to the plane of the spacecraft's orbit around the Earth, on whichever side."""
    normal = erfa.ufunc.pxp(*spacecraft)
    sun = earth_state.position_au
    sine = np.abs((normal * sun).sum(axis=-1)) / (norm(normal) * norm(sun))
    return np.degrees(np.arcsin(sine))  # type: ignore[no-any-return]


def _epoch_ms(element_set: Satrec) -> int:
    days: float = element_set.jdsatepoch - _JD_1970 + element_set.jdsatepochF
    return round(days * DAY_MS)


class Orbit:
    """A spacecraft's element sets. Each time takes the set nearest in epoch, if that is near enough."""

    def __init__(self, element_sets: Sequence[tuple[str, str]], max_age_days: float) -> None:
        sets = [Satrec.twoline2rv(*lines) for lines in sorted(element_sets)]
        by_epoch = {_epoch_ms(each): each for each in sets}
        self.epochs_ms = np.array(sorted(by_epoch), dtype=np.int64)
        self._sets = [by_epoch[epoch] for epoch in self.epochs_ms.tolist()]
        self.max_age_ms = max_age_days * DAY_MS

    def __len__(self) -> int:
        return len(self._sets)

    @property
    def period_min(self) -> float:
        """The median of the sets'."""
        return float(np.median([2 * np.pi / each.no_kozai for each in self._sets]))

    def _nearest(self, time_ms: Ints) -> Ints:
        return np.searchsorted((self.epochs_ms[1:] + self.epochs_ms[:-1]) // 2, time_ms)

    def epoch_ms(self, time_ms: Ints) -> Ints:
        return self.epochs_ms[self._nearest(time_ms)]

    def state(self, time_ms: Ints) -> State:
        """Relative to the Earth; NaN where no element set serves."""
        nearest = self._nearest(time_ms)
        recent = np.abs(time_ms - self.epochs_ms[nearest]) <= self.max_age_ms
        day, ms = np.divmod(time_ms, DAY_MS)
        position_km, velocity_km_s = np.full((2, len(time_ms), 3), np.nan)
        for index in np.unique(nearest[recent]):
            rows = recent & (nearest == index)
            error, position, velocity = self._sets[index].sgp4_array(_JD_1970 + day[rows], ms[rows] / DAY_MS)
            position_km[rows] = np.where(error[:, None], np.nan, position)
            velocity_km_s[rows] = velocity
        # SGP4 gives the true equator and mean equinox of date, which turn by 0.2″ a day at most.
        days, each = np.unique(day, return_inverse=True)
        to_teme = erfa.rz(erfa.eqeq94(_JD_1970, days), erfa.pnm80(_JD_1970, days))[each]
        return State(
            erfa.trxp(to_teme, position_km) / _AU_KM, erfa.trxp(to_teme, velocity_km_s) * erfa.DAYSEC / _AU_KM
        )

    def sun_angle_deg(self, time_ms: Ints) -> Floats:
        """The Sun's angle to the orbit plane, on whichever side; NaN where no element set serves."""
        return sun_to_plane_deg(self.state(time_ms), earth(time_ms))


class SunAngles(NamedTuple):
    """The Sun's angle to the orbit plane, as a table sorted by time."""

    time_ms: Ints
    angle_deg: Floats

    def at(self, time_ms: Ints) -> Floats:
        """Interpolated between rows up to 10 days apart, or held for 2 hours beside a row; else NaN."""
        after = np.searchsorted(self.time_ms, time_ms)
        edges = np.concatenate([[-np.inf], self.time_ms, [np.inf]])
        since_ms = time_ms - edges[after]
        until_ms = edges[after + 1] - time_ms
        known = (since_ms + until_ms <= _WIDEST_GAP_MS) | (np.minimum(since_ms, until_ms) <= _HELD_MS)
        return np.where(known, np.interp(time_ms, self.time_ms, self.angle_deg), np.nan)
