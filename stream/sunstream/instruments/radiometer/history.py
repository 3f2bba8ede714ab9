"""The few numbers that are kept of each of a channel's measurements, and its screening by its neighbours."""

from collections.abc import Sequence

import numpy as np

from sunstream.instruments.radiometer.settings import Sim
from sunstream.instruments.radiometer.solar import Measurements
from sunstream.physics import ageing
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream.physics.screening import outliers
from sunstream_schemas.times import DAY_MS

_REACH_MS = DAY_MS  # of a neighbour
_SAME_ORBIT_MS = 20 * 60_000
_AGEING_DECIMALS = 6  # a fiftieth of the noise, so that a slight change republishes nothing


class History:
    """One channel's measurements, as parallel arrays in order of time."""

    def __init__(self) -> None:
        self.time_ms: Ints = np.empty(0, dtype=np.int64)
        self.log_tsi = np.empty(0)  # NaN where the measurement's own packets have already ruled it out
        self.noise = np.empty(0)  # relative
        self.mismatch = np.empty(0)  # 1 or 0 where the packet's Sun angle could be checked, and else NaN
        self.unchecked_angle_deg = np.empty(0)  # the packet's, where it could not be checked; else NaN
        self.angle_from_elements = np.empty(0, dtype=bool)
        self.departure = np.empty(0)  # from its own neighbours
        self.spare_departure = np.empty(0)  # the spare's, from the other channels
        self.wrong_angle = np.empty(0, dtype=bool)  # as its neighbours show
        self.factor = np.empty(0)
        self.uncertainty = np.empty(0)

    def put(self, batches: Sequence[Measurements]) -> Ints:
        """Returns their times, sorted."""
        time_ms = np.sort(np.concatenate([batch.time_ms for batch in batches]))
        places = np.searchsorted(self.time_ms, time_ms)
        is_new = places == np.searchsorted(self.time_ms, time_ms, side="right")
        if is_new.any():
            self._make_room(places[is_new], time_ms[is_new])
        for batch in batches:
            rows = np.searchsorted(self.time_ms, batch.time_ms)
            # An implausible value stays in: it may be a glitch to name, or the new level of a lasting fault.
            faults = [raised for name, raised in batch.flags.items() if name != "implausible"]
            sound = ~np.logical_or.reduce(faults) & (batch.tsi > 0)
            self.log_tsi[rows] = np.where(sound, np.log(batch.tsi), np.nan)
            self.noise[rows] = batch.precision / batch.tsi
            self.mismatch[rows] = np.where(batch.sun.checked, batch.sun.mismatch, np.nan)
            source = np.array(batch.sun.source, dtype=object)
            unchecked = (source == "packet") & ~batch.sun.checked
            self.unchecked_angle_deg[rows] = np.where(unchecked, batch.sun.angle_deg, np.nan)
            self.angle_from_elements[rows] = source == "elements"
        return time_ms

    def _make_room(self, places: Ints, time_ms: Ints) -> None:
        """Insert a row of zeros in every array, at each of these places."""
        at_the_end = places[0] == len(self.time_ms)  # as most come, and several times as quick
        for name, values in vars(self).items():
            zeros = np.zeros(len(places), values.dtype)
            if at_the_end:
                setattr(self, name, np.concatenate([values, zeros]))
            else:
                setattr(self, name, np.insert(values, places, zeros))
        self.time_ms[places + np.arange(len(places))] = time_ms

    def span(self, first_ms: int, last_ms: int) -> slice:
        return slice(self.time_ms.searchsorted(first_ms), self.time_ms.searchsorted(last_ms, side="right"))

    def screen(self, first_ms: int, last_ms: int, sim: Sim) -> list[int]:
        """Judge again all that a change in this span can reach. Returns the times with a new verdict."""
        seen = self.span(first_ms - 2 * _REACH_MS, last_ms + 2 * _REACH_MS)
        time_ms = self.time_ms[seen]
        departure = _outliers(time_ms, self.log_tsi[seen], self.noise[seen], sim.screening.outlier_ppm / 1e6)
        wrong_angle = self.angle_from_elements[seen] & _amid_mismatches(time_ms, self.mismatch[seen])
        if not sim.is_tracking:  # the orbit plane turns slowly, but a mount's error may jump
            angle_deg = self.unchecked_angle_deg[seen]
            wrong_angle |= (
                _outliers(time_ms, angle_deg, np.zeros(len(time_ms)), sim.screening.sun_angle_deg) != 0
            )
        departure[wrong_angle] = 0  # its cause is known
        reached = (time_ms >= first_ms - _REACH_MS) & (time_ms <= last_ms + _REACH_MS)
        changed = reached & ((departure != self.departure[seen]) | (wrong_angle != self.wrong_angle[seen]))
        self.departure[seen][changed] = departure[changed]
        self.wrong_angle[seen][changed] = wrong_angle[changed]
        return time_ms[changed].tolist()  # type: ignore[no-any-return]

    def sound_readings(self, exposure: Floats) -> ageing.Exposed:
        sound = np.isfinite(self.log_tsi) & (self.departure == 0) & ~self.wrong_angle & np.isfinite(exposure)
        return ageing.Exposed(
            self.time_ms[sound], np.exp(self.log_tsi[sound]), self.noise[sound], exposure[sound]
        )

    def departures(self, rows: slice | Ints) -> Floats:
        own = self.departure[rows]
        return np.where(own != 0, own, self.spare_departure[rows])

    def low_outliers_near(self, time_ms: int) -> list[int]:
        rows = self.span(time_ms - _SAME_ORBIT_MS, time_ms + _SAME_ORBIT_MS)
        return self.time_ms[rows][self.departures(rows) < 0].tolist()  # type: ignore[no-any-return]

    def set_spare_departure(self, departure: Floats) -> list[int]:
        """Returns the times at which it has changed."""
        changed = departure != self.spare_departure
        self.spare_departure = departure
        return self.time_ms[changed].tolist()  # type: ignore[no-any-return]

    def set_ageing(self, correction: ageing.Correction) -> list[int]:
        """Returns the times at which it has changed."""
        factor = np.round(correction.factor, _AGEING_DECIMALS)
        uncertainty = np.round(correction.uncertainty, _AGEING_DECIMALS)
        changed = (factor != self.factor) | (uncertainty != self.uncertainty)
        self.factor = factor
        self.uncertainty = uncertainty
        return self.time_ms[changed].tolist()  # type: ignore[no-any-return]


def _outliers(time_ms: Ints, values: Floats, noise: Floats, limit: float) -> Floats:
    """Among the values that are not NaN."""
    known = np.isfinite(values)
    departure = np.zeros(len(values))
    departure[known] = outliers(time_ms[known], values[known], noise[known], limit, _REACH_MS)
    return departure


def _amid_mismatches(time_ms: Ints, mismatch: Floats) -> Bools:
    """Whether the nearest checked Sun angles, before and after, are wrong. Then so is the clock between."""
    if not (mismatch == 1).any():
        return np.zeros(len(time_ms), dtype=bool)
    checked = np.isfinite(mismatch)
    checked_ms = np.concatenate([[-np.inf], time_ms[checked], [np.inf]])
    wrong = np.concatenate([[False], mismatch[checked] == 1, [False]])
    after = np.searchsorted(checked_ms, time_ms)
    sides = np.stack([after - 1, after])
    near = np.abs(checked_ms[sides] - time_ms) <= _REACH_MS
    return near.any(axis=0) & (wrong[sides] | ~near).all(axis=0)  # type: ignore[no-any-return]
