"""Each test for a glitch, just inside and just outside the threshold that the docs give."""

import numpy as np
import pytest
from scipy.stats import norm, theilslopes

from sunstream.physics.arrays import fit_rows
from sunstream.physics.screening import has_spike, is_one_bit_from, is_stuck, outliers

LIMIT = 350.0


def fit_of_a_level(samples):
    samples = np.array([samples], dtype=float)
    return fit_rows([np.ones(1)], samples, np.ones(samples.shape, dtype=bool))


def departures(values, noise=0.0, reach=100):
    values = np.array(values, dtype=float)
    return outliers(np.arange(len(values)), values, noise * np.ones(len(values)), LIMIT, reach).tolist()


@pytest.mark.parametrize("sigmas", [6.45, 6.55])
@pytest.mark.parametrize("scatter", [0, 4])
def test_a_spike_lies_over_six_and_a_half_sigma_of_the_expected_noise_or_of_the_others(sigmas, scatter):
    count = 100
    spike = sigmas * max(1.5, scatter * np.sqrt(count / (count - 1) + sigmas**2 / count**2))
    residuals = [spike, *(np.resize([scatter, -scatter], count) - spike / count)]
    assert has_spike(fit_of_a_level(residuals), expected_noise=1.5)[0] == (sigmas > 6.5)


@pytest.mark.parametrize("noise_codes", [0.6, 1.5, 3.0])
def test_a_code_is_stuck_once_noise_would_repeat_it_less_than_once_in_a_billion(noise_codes):
    chance_of_one_code = norm.cdf(0.5, scale=noise_codes) - norm.cdf(-0.5, scale=noise_codes)
    shortest = int(np.ceil(np.log(1e-9) / np.log(chance_of_one_code)))
    samples = np.tile(np.arange(60.0), (3, 1))
    samples[0, 5 : 5 + shortest - 1] = -1
    samples[1, 5 : 5 + shortest] = -1
    samples[2, :shortest] = -1
    assert is_stuck(samples, np.full(3, noise_codes)).tolist() == [False, True, True]


def test_eight_equal_codes_are_never_stuck_nor_are_any_without_noise():
    samples = np.array([[0] * 8 + [1, 2], [0] * 9 + [1], [0] * 9 + [1]], dtype=float)
    assert is_stuck(samples, np.array([1000.0, 1000, 0])).tolist() == [False, True, False]


def test_one_bit_may_be_set_or_cleared():
    wanted = np.array([4, 13.4, 5 + 2**31, 6, 13.6])
    assert is_one_bit_from(np.full(5, 5.0), wanted, np.full(5, 0.5)).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("size", "noise", "is_outlier"),
    [(350, 0, False), (351, 0, True), (-351, 0, True), (500, 100, False), (-501, 100, True)],
)
def test_an_outlier_lies_beyond_the_limit_and_five_times_the_usual_noise(size, noise, is_outlier):
    own_noise_is_large = noise * np.array([1, 1, 99, 1, 1])
    assert departures([7, 7, 7 + size, 7, 7], own_noise_is_large) == [0, 0, size * is_outlier, 0, 0]


@pytest.mark.parametrize(("length", "flagged"), [(5, 5), (6, 0)])
def test_a_change_that_lasts_six_orbits_is_no_glitch(length, flagged):
    assert np.count_nonzero(departures([0] * 12 + [5000] * length + [0] * 12)) == flagged


def test_a_value_needs_two_neighbours_within_reach():
    assert departures([0, 5000]) == [0, 0]
    assert departures([0, 5000, 0], reach=1) == [0, 5000, 0]
    assert departures([0, 0, 5000], reach=1) == [0, 0, 0]


@pytest.mark.parametrize("off_the_line", [-351, -349, 349, 351])
def test_the_newest_value_is_spared_if_it_lies_on_its_neighbours_robust_line(off_the_line):
    earlier = [0, 1100, 1900, 3300, 3950]
    on_the_line = theilslopes(earlier, np.arange(-5, 0), method="joint").intercept
    values = [*earlier, on_the_line + off_the_line]
    from_median = values[-1] - np.median(values)
    assert departures(values)[-1] == pytest.approx(from_median if abs(off_the_line) > LIMIT else 0)
