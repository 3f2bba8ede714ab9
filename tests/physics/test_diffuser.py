"""Wang's equations, on tables and spectra whose results can be worked by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from sunstream.physics import diffuser
from sunstream.physics.diffuser import Surface


def table(function, x_deg, y_deg):
    x_deg = np.array(x_deg, dtype=float)
    y_deg = np.array(y_deg, dtype=float)
    return Surface(x_deg, y_deg, function(x_deg[:, None], y_deg))


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_table_is_exact_up_to_a_cubic(degree):
    def polynomial(x, y):
        return x**degree + 2 * y**degree + x * y

    assert table(polynomial, range(degree + 1), range(degree + 1)).at(0.3, 0.8) == approx(
        polynomial(0.3, 0.8)
    )


def test_a_table_holds_at_its_edges_and_not_beyond_and_its_azimuths_may_run_to_360():
    surface = table(np.add, [10, 20], [100, 350])
    assert [surface.at(10, 100), surface.at(20, 350), surface.at(15, -90)] == approx([110, 370, 285])
    assert np.isnan([surface.at(*angles) for angles in [(9.9, 200), (20.1, 200), (15, 99), (15, -9)]]).all()


def test_the_sun_port_is_looked_up_by_north_south_then_east_west_angle():
    geometry = table(lambda north_south, east_west: 100 * north_south + east_west, [-50, 50], [-50, 50])
    assert diffuser.sun_view_factor((3**0.5, 1, -(3**0.5)), geometry) == approx(100 * 30 - 45)


def test_the_diffuser_is_looked_up_in_its_own_frame_and_lit_by_the_cosine():
    brdf = table(lambda zenith, azimuth: 100 * zenith + azimuth, [0, 90], [-180, 180])
    turned = [(0, 0, 1), (-1, 0, 0), (0, -1, 0)]
    zenith_60_azimuth_30 = (-(3**0.5) / 4, -1 / 2, 3 / 4)
    assert diffuser.diffuser_view_factor(zenith_60_azimuth_30, turned, brdf) == approx((100 * 60 + 30) / 2)


def test_a_bands_irradiance_is_the_integral_over_its_response():
    sun = np.array([0.3, 0.44, 0.455, 0.46, 0.49, 0.7]), np.array([900.0, 2000, 500, 2100, 1900, 1400])
    band = np.array([0.45, 0.47, 0.5]), np.array([0.2, 0.9, 0.1])
    corners = [0.455, 0.46, 0.47, 0.49]
    weighted, _ = quad(lambda um: np.interp(um, *sun) * np.interp(um, *band), 0.45, 0.5, points=corners)
    whole, _ = quad(lambda um: np.interp(um, *band), 0.45, 0.5, points=corners)
    assert diffuser.band_irradiance(*sun, *band) == approx(weighted / whole)


def test_wang_1():
    assert diffuser.radiance_w_m2_sr_um(2000, 0.9, 0.2, 1.25) == approx(288)


def test_wang_10():
    cosine_percent = 100 * (1 - np.cos(np.radians(61)) / 0.5)
    assert diffuser.budget_percent(1, 2, 3, 60, 1) == approx(np.sqrt(1 + 4 + 9 + cosine_percent**2))
