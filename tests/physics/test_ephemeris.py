"""Element sets and Sun-angle tables, against Kepler's laws and the spans that the docs give."""

import erfa
import numpy as np
import pytest
from pytest import approx
from sgp4.api import Satrec

from sunstream.physics.ephemeris import Orbit, State, SunAngles, sun_to_plane_deg
from sunstream_schemas.times import DAY_MS, HOUR_MS
from tests.files.test_elements import elements

KM_PER_AU = 149_597_870.7
EARLIER = elements(32958, 21763.5)
LATER = elements(32958, 21773.5)
EPOCH_MS = round((21763.5 - 7306) * DAY_MS)  # sgp4 counts from the last day of 1949


def state(position, velocity):
    return State(np.array([position], dtype=float), np.array([velocity], dtype=float))


def test_the_distance_factor_is_r_squared_and_twice_the_doppler_shift_of_earth_and_spacecraft_together():
    light_au_per_day = 299_792.458 * 86_400 / KM_PER_AU
    both = state([1, 4, 0], [0.6, 0, 9]).plus(state([2, 0, 0], [0, 0.8, 0]))
    assert both.distance_factor() == approx(25 * (1 + 2 / light_au_per_day))


@pytest.mark.parametrize("side", [1, -1])
def test_the_suns_angle_to_the_orbit_plane_has_no_sign(side):
    earth = state([0, 3**0.5, side], [1, 0, 0])
    assert sun_to_plane_deg(state([3, 0, 0], [0, 5, 0]), earth) == approx(30)


def test_each_time_takes_the_nearest_element_set_that_is_not_too_old():
    orbit = Orbit([LATER, EARLIER], max_age_days=3)
    days = np.array([-3.01, -3, 4.99, 5.01, 13, 13.01])
    time_ms = EPOCH_MS + np.round(days * DAY_MS).astype(np.int64)
    assert ((orbit.epoch_ms(time_ms) - EPOCH_MS) / DAY_MS).tolist() == [0, 0, 0, 10, 10, 10]
    assert np.isfinite(orbit.sun_angle_deg(time_ms)).tolist() == [False, True, False, False, True, False]
    assert orbit.period_min == approx(1440 / float(EARLIER[1][52:63]))


def test_the_spacecrafts_state_is_sgp4s_turned_to_the_celestial_axes():
    time_ms = EPOCH_MS + 9 * DAY_MS + 5 * HOUR_MS
    days = time_ms / DAY_MS
    _, position_km, velocity_km_s = Satrec.twoline2rv(*LATER).sgp4(2440587.5, days)
    # By another way than the product's: through the Earth's own axes, with the newer model of precession.
    to_earth = erfa.rz(erfa.gmst82(2440587.5, days), np.eye(3))
    to_celestial = erfa.c2t06a(2440587.5, days, 2440587.5, days, 0, 0).T @ to_earth
    found = Orbit([EARLIER, LATER], 90).state(np.array([time_ms]))
    assert found.position_au[0] * KM_PER_AU == approx(to_celestial @ position_km, abs=0.02)
    assert found.velocity_au_per_day[0] * KM_PER_AU / 86_400 == approx(to_celestial @ velocity_km_s, abs=2e-5)


def test_a_sun_angle_table_bridges_ten_days_and_holds_for_two_hours():
    last_ms = 20 * DAY_MS + 1
    table = SunAngles(np.array([0, 10 * DAY_MS, last_ms]), np.array([20.0, 22.0, 30.0]))
    times_ms = [-2 * HOUR_MS - 1, -2 * HOUR_MS, 5 * DAY_MS, 15 * DAY_MS, last_ms + 2 * HOUR_MS]
    np.testing.assert_array_equal(table.at(np.array(times_ms)), [np.nan, 20, 21, np.nan, 30])
