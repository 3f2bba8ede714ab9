import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import sem

from sunstream.physics import comparison
from sunstream.physics.comparison import TimeSeries

NAN = np.nan


def series(seconds, values):
    return TimeSeries(np.round(np.multiply(seconds, 1000)).astype(np.int64), np.array(values, dtype=float))


def reference_at(seconds, *references, tolerance_ms=None):
    return comparison.mean_of_rows(
        comparison.references_at(series(seconds, []).times_ms, references, tolerance_ms)
    )


def test_a_skipped_second_is_not_filled_by_its_neighbour():
    assert_array_equal(reference_at([0, 1, 2, 3], series([0.2, 2.3, 2.9], [5, 6, 7])), [5, NAN, 6, 7])


def test_a_reading_pairs_once_however_wide_the_tolerance():
    assert_array_equal(reference_at([0, 1, 2], series([1.2], [5]), tolerance_ms=9000), [NAN, 5, NAN])


def test_a_running_reference_must_be_present_and_an_idle_one_need_not():
    one, other = series([0, 1, 2, 9000], [10, 10, 10, 10]), series([0, 2], [12, 12])
    assert_array_equal(reference_at([0, 1, 2, 9000], one, other), [11, NAN, 11, 10])


def test_the_sky_is_the_mean_of_the_backgrounds_near_their_readings():
    skies = [series([0, 100], [2, 4]), series([50], [9])]
    assert_array_equal(comparison.sky_at(np.array([50_000, 10**7]), skies), [6, NAN])


def test_night_and_a_dirty_third_do_not_move_the_ratio():
    random = np.random.default_rng(0)
    reference = np.append(random.normal(0, 1, 1000), np.full(900, 900.0))
    net = 1.0083 * reference + random.normal(0, 0.4, 1900)
    net[1000:1300] *= random.uniform(0.5, 0.99, 300)
    ratio = comparison.mean_ratio(net, reference)
    assert ratio.mean == pytest.approx(1.0083, abs=5e-5)
    assert (ratio.cloud.sum(), ratio.outlier.sum(), ratio.kept.sum()) == (1000, 300, 600)


def test_a_drift_is_not_averaged_away():
    ratio = comparison.mean_ratio(np.linspace(999, 1001, 10_000), np.full(10_000, 1000.0))
    assert ratio.uncertainty > 20 * ratio.sd / 100


def test_references_that_differ_add_half_their_difference():
    assert comparison.disagreement(np.array([[999, 999, 999.0], [1001, NAN, 1001]])) == pytest.approx(1e-3)
    assert comparison.disagreement(np.array([[999, 998.0]])) == 0


def test_darkness_gives_no_ratio():
    with pytest.raises(ValueError, match="fewer than 3"):
        comparison.mean_ratio(np.zeros(9), np.zeros(9))


@pytest.mark.parametrize(
    ("one_s", "other_s", "tolerance_ms"),
    [([0, 4], [0, 6, 12], 2000), ([0], [0, 6], 3000), ([0, 60], [0], 5000)],
)
def test_readings_pair_within_half_the_quicker_interval_and_5_s_at_most(one_s, other_s, tolerance_ms):
    assert comparison.default_tolerance_ms(1000 * np.array(one_s), 1000 * np.array(other_s)) == tolerance_ms


def test_a_reference_is_running_within_15_minutes_of_a_reading_and_the_sky_holds_for_an_hour():
    steady = series([0, 900, 901], [10, 10, 10])
    assert_array_equal(reference_at([0, 900, 901], steady, series([0], [12])), [11, NAN, 10])
    assert_array_equal(comparison.sky_at(np.array([3_600_000, 3_600_001]), [series([0], [2])]), [2, NAN])


def test_sunshine_is_above_half_of_the_95th_percentile():
    assert np.flatnonzero(comparison.is_clear(np.arange(101.0)))[0] == 48


def test_three_readings_give_a_mean_a_sample_deviation_and_a_standard_error():
    ratio = comparison.mean_ratio(np.array([999.0, 1000, 1001]), np.full(3, 500.0))
    assert (ratio.mean, ratio.sd, ratio.uncertainty) == pytest.approx((2, 0.002, 0.002 / 3**0.5))


@pytest.mark.parametrize(("share_of_limit", "outliers"), [(0.99, 0), (1.01, 1)])
@pytest.mark.parametrize(("scatter", "limit"), [(1, 4 * 1.4826 * (1 + 10 / 21)), (0, 1e-4 * 1800)])
def test_an_outlier_is_four_robust_deviations_off_and_100_ppm_at_least(
    share_of_limit, outliers, scatter, limit
):
    net = 1800 + np.array([*[-scatter, scatter] * 8, -scatter, 0, 0, 0, share_of_limit * limit])
    assert comparison.mean_ratio(net, np.full(21, 900.0)).outlier.sum() == outliers


def test_the_standard_error_is_that_of_the_readings_or_of_ten_blocks_whichever_is_larger():
    reference = np.full(40, 1000.0)
    drifting = np.linspace(999, 1001, 40)
    alternating = np.resize([999.0, 1001], 40)
    blocks = drifting.reshape(10, 4).mean(axis=1)
    assert comparison.mean_ratio(drifting, reference).uncertainty == pytest.approx(sem(blocks) / 1000)
    assert comparison.mean_ratio(alternating, reference).uncertainty == pytest.approx(sem(alternating) / 1000)


@pytest.mark.parametrize("noon_hour", [1, 7, 12, 19, 23])
def test_an_observing_day_is_named_for_its_noon_and_is_not_split_at_midnight(noon_hour):
    hours = noon_hour + np.array([-11.9, -1, 0, 0, 1, 11.9])
    hours = np.concatenate([24 * 100 + hours, 24 * 101 + hours])
    assert comparison.observing_days((hours * 3_600_000).astype(np.int64)).tolist() == [100] * 6 + [101] * 6


@pytest.mark.parametrize(("tolerance_ms", "paired"), [(2000, 5), (1999, NAN)])
def test_readings_pair_at_the_tolerance_itself(tolerance_ms, paired):
    assert_array_equal(reference_at([0], series([2], [5]), tolerance_ms=tolerance_ms), [paired])
