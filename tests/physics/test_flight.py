"""The flight physics against scipy's solvers, ERFA called directly, and SORCE's measurements."""

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

from sunstream.files.elements import read_elements
from sunstream.physics import robust
from sunstream.physics.arrays import fit_rows
from sunstream.physics.cavity import fit_step, sample_times_s, settled_level
from sunstream.physics.ephemeris import Orbit, SunAngles, earth
from sunstream.physics.incidence import FieldOfView, Sweep
from sunstream.physics.substitution import Heater
from sunstream.physics.trend import degradation_trend, temperature_sensitivity
from sunstream_schemas.times import DAY_MS, HOUR_MS, to_ms

FIELD = FieldOfView([22, 27, 32], 17.2, 9.3, 101.5)
T = sample_times_s(60, 5.0)


@pytest.mark.parametrize("tau_s", [4.0, 18.0, 70.0])
def test_the_step_fit_and_its_uncertainty_are_scipys(tau_s):
    def step(t, low, rise, tau):
        return low + rise * (1 - np.exp(-t / tau))

    t = np.concatenate([np.zeros(4), T])
    samples = step(t, 2666, 17333, tau_s) + np.random.default_rng(1).normal(0, 1.5, 64)
    (_, rise, tau), covariance = curve_fit(
        step, t, samples, [2000, 17000, tau_s], np.ones(64), absolute_sigma=True
    )
    fit = fit_step(samples[None, :4], samples[None, 4:], 5.0)
    assert (fit.rise_codes[0], fit.time_constant_s[0]) == pytest.approx((rise, tau), rel=1e-7)
    assert (fit.rise_per_noise[0], fit.time_constant_per_noise[0]) == pytest.approx(
        np.diag(covariance)[1:] ** 0.5, rel=1e-4
    )


@pytest.mark.parametrize(("known_s", "codes"), [(0.69, 1e-6), (0.0, 0.1)])
def test_a_temperature_pulse_does_not_move_the_settled_level(known_s, codes):
    samples = 20000 - 18000 * (np.exp(-T / 17.23) - np.exp(-T / 16.54))
    assert settled_level(samples[None], 5.0, np.array([17.23]), known_s).coefficients[0][0] == pytest.approx(
        20000, abs=codes
    )


@pytest.mark.parametrize(
    ("alpha", "pointing", "tau_s"),
    [(22, 22, 18), (30, 22, 20), (31.2, 22, 18), (21, 32, 14), (27, 27, 3), (27, 32, 60)],
)
def test_the_response_solves_its_equation(alpha, pointing, tau_s):
    sweep = Sweep(FIELD, np.array([float(alpha)]), pointing)
    solved = solve_ivp(
        lambda t, y: (sweep.power(np.array(t))[0] - y) / tau_s,
        (0, 360),
        [0.0],
        rtol=1e-10,
        atol=1e-12,
        max_step=2,
    )
    assert sweep.response(360, np.array([float(tau_s)]))[0] == pytest.approx(solved.y[0, -1], abs=2e-8)


def test_a_rows_fit_does_not_depend_on_its_batch():
    rng = np.random.default_rng(0)
    x, samples = rng.normal(size=(2, 37, 61))
    x[3], x[5] = 0, np.nan
    whole = fit_rows([np.ones(1), x], samples, x != 9).coefficients[1]
    alone = [
        fit_rows([np.ones(1), x[[row]]], samples[[row]], x[[row]] != 9).coefficients[1][0]
        for row in range(37)
    ]
    np.testing.assert_array_equal(whole, alone)


def test_the_heaters_noise_agrees_with_a_monte_carlo():
    heater, rng = Heater(5.1287, 852.89, 1.5, 0.7), np.random.default_rng(0)
    drawn = heater.step_mw(
        rng.normal(12173, 1.5, 100_000), rng.normal(41372, 1.5, 100_000), rng.normal(32767, 0.7, 100_000)
    )[0]
    step_mw, noise_mw = heater.step_mw(np.array(12173.0), np.array(41372.0), np.array(32767.0))
    assert (step_mw, noise_mw) == (pytest.approx(44.91, abs=0.005), pytest.approx(drawn.std(), rel=0.01))


def test_the_interpolated_ephemeris_is_erfas():
    time_ms = to_ms("2009-01-01") + np.random.default_rng(0).integers(0, 1000 * DAY_MS, 300)
    direct = erfa.epv00(2440587.5, (time_ms + 66_184) / DAY_MS)[0]
    state = earth(time_ms)
    assert np.abs(state.position_au - direct["p"]).max() < 5e-9
    assert np.abs(state.velocity_au_per_day - direct["v"]).max() / erfa.DC < 5e-9


def test_the_distance_factor_is_sorces_to_1_ppm_on_every_valid_day(shared):
    rows = np.loadtxt(shared / "outside/sorce_tsi_daily.txt", comments=";")
    rows = rows[rows[:, 4] > 0]
    factor = earth(np.round((rows[:, 2] - 2440587.5) * DAY_MS).astype(np.int64)).distance_factor()
    assert len(rows) > 5000
    assert np.abs(factor / (rows[:, 4] / rows[:, 9]) - 1).max() < 1e-6


def test_element_sets_give_the_recordings_sun_angles_in_any_order_and_none_when_stale(shared):
    sets = read_elements(shared / "recordings/fy3a.tle", None, "FY-3A").sets
    truth = np.genfromtxt(shared / "recordings/mission.truth.csv", delimiter=",", names=True, dtype=None)[
        ::50
    ]
    orbit = Orbit(sets[::-1] + sets[:3], 90)
    angles = orbit.sun_angle_deg(
        np.array([*map(to_ms, truth["time"]), to_ms("2005-01-01"), to_ms("2170-01-01")])
    )
    assert np.abs(angles[:-2] - truth["sun_angle_deg"]).max() < 0.002
    assert np.isnan(angles[-2:]).all()


def test_a_sun_angle_table_bridges_short_gaps_only():
    table = SunAngles(np.array([0, 2, 40]) * DAY_MS, np.array([20.0, 22.0, 30.0]))
    times = np.array([-DAY_MS, -HOUR_MS, DAY_MS, 20 * DAY_MS, 40 * DAY_MS, 41 * DAY_MS])
    np.testing.assert_array_equal(table.at(times), [np.nan, 20, 21, np.nan, 30, np.nan])


def test_robust_statistics_pass_over_nan():
    values = np.array([[1, np.nan, 9, 4], [np.nan, np.nan, np.nan, 2], [np.nan] * 4, [1, 2, 3, 10]])
    np.testing.assert_array_equal(robust.median(values, fewest=2), [4, np.nan, np.nan, 2.5])
    np.testing.assert_array_equal(robust.agreed(np.array([3, -3, 3.0]), np.array([2, -5, -1.0])), [2, -3, 0])


def test_the_trend_and_its_uncertainty_are_numpys():
    hours = np.linspace(0, 1, 50)
    degradation = 1 - 0.016 * hours + np.random.default_rng(0).normal(0, 4e-4, 50)
    (slope, _), covariance = np.polyfit(hours, degradation, 1, cov=True)
    assert degradation_trend(3600 * hours, degradation).per_hour == pytest.approx(
        (slope, covariance[0, 0] ** 0.5)
    )
    assert np.isnan(degradation_trend(hours[:2], degradation[:2]).per_hour.value)


def test_temperature_sensitivity_is_told_from_ageing():
    days = np.arange(0.0, 365, 3)
    warming_k = 8.0 * ((days > 170) & (days < 345))
    signal = 600 * 0.95 ** (days / 365) * (1 + 0.00151 * warming_k)
    assert temperature_sensitivity(signal, warming_k, days).value == pytest.approx(0.00151, abs=1e-6)
