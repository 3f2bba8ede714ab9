"""The Sun's sweep, against vectors on the sphere and scipy's solvers."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from sunstream.physics.incidence import FieldOfView, Sweep

POINTINGS_DEG = [22, 27, 32]
FIELD = FieldOfView(POINTINGS_DEG, 17.2, 9.3, 101.5)
DEG_PER_S = 360 / (101.5 * 60)
T = 5.0 * np.arange(1, 73)


def direction(latitude_deg, longitude_deg):
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    return np.array(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


class Pass:
    """The Sun as a vector that turns about the orbit's pole."""

    def __init__(self, sun_deg, pointing_deg):
        self.sun_deg = sun_deg
        self.pointing_deg = pointing_deg
        self.start_deg = min(self._enters_deg(each) for each in POINTINGS_DEG)

    def _enters_deg(self, pointing_deg):
        return brentq(lambda longitude_deg: self._apart_deg(pointing_deg, longitude_deg) - 17.2, -90, 0)

    def _apart_deg(self, pointing_deg, longitude_deg):
        chord = np.linalg.norm(direction(self.sun_deg, longitude_deg) - direction(pointing_deg, 0))
        return np.degrees(2 * np.arcsin(chord / 2))

    def angle_deg(self, time_s):
        return self._apart_deg(self.pointing_deg, self.start_deg + DEG_PER_S * time_s)

    def cosine(self, time_s):
        return np.cos(np.radians(self.angle_deg(time_s)))

    def clear_from_s(self):
        return brentq(lambda time_s: self.angle_deg(time_s) - 9.3, 0, -self.start_deg / DEG_PER_S)


def sweep_of(sun_deg, pointing_deg):
    return Sweep(FIELD, np.array([float(sun_deg)]), pointing_deg)


@pytest.mark.parametrize(("sun_deg", "pointing_deg"), [(22, 22), (30, 22), (25, 32)])
def test_the_angle_the_light_and_the_time_in_the_clear_field(sun_deg, pointing_deg):
    sweep = sweep_of(sun_deg, pointing_deg)
    truth = Pass(sun_deg, pointing_deg)
    for time_s in 1.0, 90.0, 360.0, 900.0:
        lit = np.interp(truth.angle_deg(time_s), [9.3, 17.2], [1, 0])
        assert sweep.incidence_deg(time_s)[0] == approx(truth.angle_deg(time_s))
        assert sweep.power(np.array(time_s)).item() == approx(lit * truth.cosine(time_s))
    clear_s = [sweep.clear_s(time_s)[0] for time_s in (90.0, 360.0, 900.0)]
    assert clear_s == [0, approx(360 - truth.clear_from_s()), 0]


@pytest.mark.parametrize("tau_s", [18.0, 200.0])
def test_in_the_clear_field_the_response_tends_to_the_cosine_seen_through_the_time_constant(tau_s):
    truth = Pass(30, 27)
    lagged, _ = quad(lambda x: truth.cosine(300 - x * tau_s) * np.exp(-x), 0, 30)
    assert sweep_of(30, 27).clear_response(np.array([300.0]), np.array([tau_s])).item() == approx(lagged)


@pytest.mark.parametrize("tau_s", [18.0, 90.0])
def test_the_fit_starts_three_time_constants_into_the_clear_field_and_absorbs_any_decay(tau_s):
    sweep = sweep_of(30, 27)
    taus_s = np.array([tau_s])
    signal = 1361 * sweep.clear_response(T, taus_s) - 9000 * np.exp(-T / tau_s)
    fit = sweep.fit_clear(signal, T, taus_s)
    settled = np.count_nonzero(Pass(30, 27).clear_from_s() + 3 * tau_s <= T)
    assert fit.coefficients[0][0] == approx(1361)
    assert np.count_nonzero(fit.weights[0]) == max(settled, 6)
