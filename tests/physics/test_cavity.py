"""The cavity's slow pole, settled level and noise, against scipy's fits and filters."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from sunstream.physics.arrays import fit_rows
from sunstream.physics.cavity import fit_step, noise_codes, settled_level, without_slow_pole

T = 5.0 * np.arange(1, 61)
STEP_T = np.concatenate([np.zeros(4), T])
NOISE = np.random.default_rng(1).normal(0, 1.5, 64)


def two_poles(t, low, rise, fast_s, share, slow_s):
    return low + rise * (1 - (1 - share) * np.exp(-t / fast_s) - share * np.exp(-t / slow_s))


def fitted(samples):
    return fit_step(samples[None, :4], samples[None, 4:], 5.0)


def test_a_step_with_a_slow_pole_and_its_uncertainties_are_scipys():
    truth = [2666, 17333, 18, 0.03, 120]
    samples = two_poles(STEP_T, *truth) + NOISE
    best, covariance = curve_fit(two_poles, STEP_T, samples, truth, np.ones(64), absolute_sigma=True)
    _, rise, _, share, slow_s = best
    # The slow part still holds back rise × share × exp(−t / τ₂) at the end. This is its logarithm's gradient.
    gradient = np.array([0, 1 / rise, 0, 1 / share, T[-1] / slow_s**2])
    residuals = samples - two_poles(STEP_T, *best)

    step = fitted(samples)
    found = step.rise_codes, step.time_constant_s, step.slow.share, step.slow.time_constant_s
    assert np.concatenate(found) == approx(best[1:], rel=1e-5)
    assert step.rise_per_noise == approx(covariance[1, 1] ** 0.5, rel=1e-3)
    assert step.time_constant_per_noise == approx(covariance[2, 2] ** 0.5, rel=1e-3)
    assert step.slow.error_per_noise == approx((gradient @ covariance @ gradient) ** 0.5, rel=1e-3)
    assert step.fit.residuals[0] == approx(residuals, abs=1e-3)
    assert (step.fit.squared_residuals[0], step.fit.degrees_of_freedom[0]) == (
        approx(residuals @ residuals),
        59,
    )


@pytest.mark.parametrize(("share", "found"), [(-0.03, 0), (1e-4, 0), (0.002, 0.002), (0.19, 0.19), (0.21, 0)])
def test_a_slow_share_is_evident_positive_and_under_a_fifth(share, found):
    step = fitted(two_poles(STEP_T, 2666, 17333, 18, share, 120) + NOISE)
    assert step.slow.share[0] == approx(found, abs=5e-4)


@pytest.mark.parametrize(("count", "has_slow_pole"), [(24, False), (25, True)])
def test_a_short_self_test_is_fitted_with_one_exponential(count, has_slow_pole):
    samples = two_poles(STEP_T, 2666, 17333, 8, 0.1, 50) + NOISE
    assert (fitted(samples[:count]).slow.share[0] > 0) == has_slow_pole


def test_taking_out_the_slow_pole_leaves_the_main_exponential():
    samples = np.array([two_poles(T, 2666, 17333, 18, share, 120) for share in (0.1, 0)])
    ones = np.ones(2)
    plain = without_slow_pole(samples, 2666 * ones, 5.0, 18 * ones, np.array([0.1, 0]), 120 * ones)
    assert np.abs(samples[0] - samples[1]).max() > 1000
    assert plain[0] == approx(samples[1], abs=2)
    assert plain[1].tolist() == samples[1].tolist()


@pytest.mark.parametrize(("tau_s", "used"), [(18, 50), (20, 49), (99, 12)])
def test_a_level_is_fitted_from_three_time_constants_on_and_to_twelve_samples_at_least(tau_s, used):
    samples = 20000 + NOISE[:60]
    decay = np.exp(-T / tau_s)
    terms = np.column_stack([np.ones(60), decay, T * decay])
    level, *_ = np.linalg.lstsq(terms[-used:], samples[-used:])[0]
    fit = settled_level(samples[None], 5.0, np.array([float(tau_s)]), 0.0)
    assert (fit.coefficients[0][0], fit.degrees_of_freedom[0]) == (approx(level, abs=1e-2), used - 3)


def test_the_noise_pools_the_fits_residuals_with_ten_of_the_expected_size():
    rows = [np.array([row]) for row in ([1.0, 3, 5], [0.0, 0, 6, 6])]
    fits = [fit_rows([np.ones(1)], row, np.isfinite(row)) for row in rows]
    assert noise_codes(fits, expected_codes=3) == approx(np.sqrt((8 + 36 + 10 * 9) / (2 + 3 + 10)))
