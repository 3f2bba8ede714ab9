"""The small fits and statistics that the rest is built on, against numpy and scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import linregress

from sunstream.physics import robust
from sunstream.physics.arrays import fit_rows
from sunstream.physics.temperature import is_temperature
from sunstream.physics.trend import degradation_trend, temperature_sensitivity

NAN = np.nan


def test_a_fit_leaves_out_the_samples_that_are_not_used():
    x, y = np.random.default_rng(0).normal(size=(2, 1, 9))
    used = np.arange(9)[None] > 2
    (slope, intercept), (squares,), *_ = np.polyfit(x[used], y[used], 1, full=True)
    fit = fit_rows([np.ones(1), x], y, used)
    assert np.concatenate(fit.coefficients) == approx([intercept, slope])
    assert fit.residuals == approx(used * (y - intercept - slope * x))
    assert (fit.squared_residuals[0], fit.degrees_of_freedom[0]) == (approx(squares), 4)
    assert fit_rows([np.ones(1), x], y, np.arange(9)[None] > 7).degrees_of_freedom[0] == 0


def test_a_mean_and_a_median_need_so_many_numbers():
    rows = np.array([[1, NAN, 8, 3], [NAN, 5, 2, NAN], [NAN, NAN, NAN, 7], [NAN] * 4])
    assert_allclose(robust.mean(rows), [4, 3.5, 7, NAN])
    assert_allclose(robust.mean(rows, fewest=2), [4, 3.5, NAN, NAN])
    assert_allclose(robust.median(rows), [3, 3.5, 7, NAN])


def test_a_line_needs_so_many_whole_points():
    x = np.array([[0, 1, NAN, 3, 4], [0, 1, NAN, NAN, 4]])
    y = np.array([[5, NAN, 9, 11, 13]] * 2)
    assert_allclose(robust.line(x, y, 3), [[5, NAN], [2, NAN]])


def test_a_thermometer_reads_between_100_and_500_k():
    assert [is_temperature(kelvin) for kelvin in (100, 100.1, 499.9, 500)] == [False, True, True, False]


@pytest.mark.parametrize("count", [3, 20])
def test_the_trends_start_and_stability_are_scipys(count):
    hours = np.linspace(2, 9, count)
    degradation = 0.9 - 0.016 * hours + np.random.default_rng(0).normal(0, 4e-4, count)
    line = linregress(hours, degradation)
    residuals = degradation - line.intercept - line.slope * hours
    trend = degradation_trend(3600 * hours, degradation)
    assert trend.at_zero == approx((line.intercept, line.intercept_stderr))
    assert trend.stability == approx(residuals.std(ddof=2) / degradation.mean())


def test_events_at_one_exposure_give_no_trend():
    assert np.isnan(degradation_trend(np.full(5, 60.0), np.linspace(1, 0.9, 5)).per_hour).all()


def test_the_temperature_sensitivity_is_that_at_the_reference_temperature_whatever_the_curve_of_ageing():
    days = np.arange(1000.0, 1365, 3)
    warming_k = 20 + 0.5 * ((days > 1170) & (days < 1290))
    signal = 600 * np.exp(-(((days - 900) / 1000) ** 2)) * (1 + 0.01 * warming_k)
    assert temperature_sensitivity(signal, warming_k, days).value == approx(0.01, rel=2e-3)
