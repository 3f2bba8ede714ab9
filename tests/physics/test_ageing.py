"""The ageing correction, against numpy's weighted line and cases that can be worked by hand."""

import numpy as np
import pytest
from pytest import approx

from sunstream.physics.ageing import Ageing, Comparisons, Exposed, compare, count_exposures, wild_ratios
from sunstream_schemas.times import DAY_MS

MINUTE_MS = 60_000
NOISE = 60e-6


def ms(days):
    return np.round(np.asarray(days) * DAY_MS).astype(np.int64)


def comparisons(days, log_ratio, spare_exposure=0.0, noise=NOISE):
    """The working channel's exposure is counted in days."""
    days = np.asarray(days, dtype=float)
    ones = np.ones(len(days))
    return Comparisons(ms(days), log_ratio * ones, noise * ones, days, spare_exposure * ones)


def corrected(compared, days, **options):
    days = np.asarray(days, dtype=float)
    return Ageing([compared]).of_working(compared, ms(days), days, **options)


def readings(minutes, irradiance, noise):
    ones = np.ones(len(minutes))
    return Exposed(np.array(minutes) * MINUTE_MS, irradiance * ones, noise * ones, np.array(minutes) / 10)


@pytest.mark.parametrize(
    ("times", "counts"),
    [
        ([], []),
        ([0, 10, 20, 30], [0, 1, 2, 3]),
        ([0, 10, 30, 40], [0, 1, 3, 4]),
        ([0, 10, 40, 50], [0, 1, 4, 5]),
        ([0, 10, 50, 60], [0, 1, 2, 3]),  # too long a gap to tell
        ([0, 10, 30, 50], [0, 1, 2, 3]),  # a new interval
        ([0, 10, 11, 21], [0, 1, 2, 3]),
    ],
)
def test_a_gap_of_two_or_three_intervals_counts_as_that_many_looks(times, counts):
    assert count_exposures(np.array(times, dtype=np.int64)).tolist() == counts


def test_the_spare_is_compared_with_the_median_of_seven_readings_around_it():
    working = readings(range(-400, 401, 50), 1000 + np.arange(17.0) ** 2, noise=7e-5)
    found = compare(working, readings([15], 1250, noise=3e-5))
    assert found.log_ratio == approx([np.log(1064 / 1250)])
    assert found.noise == approx([np.sqrt(3**2 + 7**2 / 7) * 1e-5])
    assert (found.exposure, found.spare_exposure) == (approx([1.5]), approx([1.5]))


@pytest.mark.parametrize(
    ("minutes", "median"),
    [
        ([-361, -360, 0], 2.5),
        ([0, 20, 21], 1.5),  # the later ones are not all due yet
        ([0, 20, 360], 1.5),
        ([0, 360, 361], 1.5),
        ([0, 100, 200, 999], 2),
        ([-361, 361], None),
        ([], None),
    ],
)
def test_partners_lie_within_six_hours_and_the_later_ones_count_once_all_are_due(minutes, median):
    working = readings(minutes, 1 + np.arange(len(minutes)), NOISE)
    found = compare(working, readings([0], 1, NOISE))
    assert np.exp(found.log_ratio) == approx([] if median is None else [median])


@pytest.mark.parametrize(("apart_days", "departure"), [(135, 1e-3), (136, 0)])
def test_a_ratio_is_judged_by_those_within_five_half_windows(apart_days, departure):
    compared = comparisons([0, apart_days, 2 * apart_days], np.array([0, 1e-3, 0]))
    assert wild_ratios(compared, 350e-6, window_days=54)[1] == departure


@pytest.mark.parametrize(("scatter", "day"), [(0, 0), (0, 40), (3 * NOISE, 0), (3 * NOISE, 68)])
def test_the_curve_is_a_local_line_with_epanechnikovs_weights(scatter, day):
    days = np.arange(0.0, 81, 4)
    log_ratio = 2e-3 * np.expm1(-days / 200) + np.random.default_rng(0).normal(0, scatter, len(days))
    kernel = np.maximum(1 - ((days - day) / 27) ** 2, 0)
    slope, gain = np.polyfit(days - day, log_ratio, 1, w=np.sqrt(kernel))
    share_of_each = np.polyfit(days - day, np.eye(len(days)), 1, w=np.sqrt(kernel))[1]
    misfit = np.sqrt(np.average((log_ratio - gain - slope * (days - day)) ** 2, weights=kernel))
    assert (misfit > NOISE) == (scatter > 0)

    found = corrected(comparisons(days, log_ratio), [day])
    assert np.log(found.factor) == approx([-gain], abs=1e-12)
    assert found.uncertainty == approx(found.factor * np.linalg.norm(share_of_each) * max(NOISE, misfit))


def test_comparisons_of_one_day_weigh_by_their_number():
    days = np.array([0.5, 0.5, 0.5, 0.5, 5.5, 10.5])
    log_ratio = np.array([0, 0, 0, 0, 3e-5, -2e-5])
    weights = np.sqrt(1 - ((days - 5.5) / 27) ** 2)
    share_of_each = np.polyfit(days - 5.5, np.eye(6), 1, w=weights)[1]
    found = corrected(comparisons(days, log_ratio), [5.5])
    assert np.log(found.factor) == approx([-share_of_each @ log_ratio])
    assert found.uncertainty == approx(found.factor * NOISE * np.linalg.norm(share_of_each))


def test_the_spares_own_loss_is_that_of_the_first_channels_at_its_exposure():
    days = np.arange(100.0)
    spare_exposure = days / 10
    first, second, late = (
        comparisons(days + start, 0.01 - loss * (days - spare_exposure), spare_exposure)
        for start, loss in [(0, 1e-5), (0, 3e-5), (1, 9e-5)]
    )
    found = Ageing([first, second, late]).of_spare(np.array([0.0, 10]))
    assert np.log(found.factor) == approx([0, 2e-4])
    assert found.uncertainty == approx([0, 1e-4])


def test_a_working_channel_gets_its_whole_loss_back_and_half_the_spares_as_uncertainty():
    days = np.arange(100.0)
    compared = comparisons(days, -1e-4 * 0.9 * days, spare_exposure=days / 10, noise=0)
    found = corrected(compared, [0, 50, 99])
    assert np.log(found.factor) == approx([0, 50e-4, 99e-4], abs=1e-12)
    assert found.uncertainty == approx(found.factor * [0, 2.5e-4, 4.95e-4], abs=1e-10)


@pytest.mark.parametrize(("count", "half_window_days"), [(9, 40.5), (10, 27)])
def test_with_under_ten_early_comparisons_the_spares_curve_has_a_wider_window(count, half_window_days):
    days = np.append(np.linspace(0, 26, count).round(), [28, 35, 45, 60])
    log_ratio = 2e-3 * np.expm1(-days / 30)

    def gain(day):
        kernel = np.maximum(1 - ((days - day) / half_window_days) ** 2, 0)
        return np.polyfit(days - day, log_ratio, 1, w=np.sqrt(kernel))[1]

    found = Ageing([comparisons(days + 700, log_ratio, spare_exposure=700)]).of_spare(days[1:2])
    assert np.log(found.factor) == approx([gain(0) - gain(days[1])])


def test_with_no_comparison_the_uncertainty_grows_by_3_ppm_a_day():
    found = corrected(comparisons([], 0), [5, 15])
    assert (found.factor.tolist(), found.uncertainty) == ([1, 1], approx([0, 30e-6]))


def test_in_a_file_the_uncertainty_grows_from_the_nearest_comparison():
    found = corrected(comparisons([10, 110], np.array([0, -1e-3]), noise=0), [0, 10, 30, 100, 150])
    assert np.log(found.factor) == approx([0, 0, 2e-4, 9e-4, 1e-3])
    assert found.uncertainty == approx(found.factor * 3e-6 * [10, 0, 20, 10, 40])


def test_live_a_comparison_after_a_long_gap_mends_only_the_last_half_window():
    days = [5, 20, 33, 42, 60, 100, 133, 142, 160, 170]
    found = corrected(comparisons([60, 160], np.array([-3e-4, -9e-4]), noise=0), days, live=True)
    assert np.log(found.factor) == approx(1e-4 * np.array([0, 0, 0, 1, 3, 3, 3, 5, 9, 9]), abs=1e-12)
    unwatched_days = [0, 15, 28, 37 * 2 / 3, 0, 40, 73, 82 * 2 / 3, 0, 10]
    assert found.uncertainty == approx(found.factor * 3e-6 * unwatched_days)
