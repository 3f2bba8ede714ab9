"""The detector on series without noise, where the figures of docs/alerts.md give the result exactly."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import trim_mean

from sunstream.drift.band import expected_band
from tests.drift.support import day, ms, ramp, watch

DAYS = np.arange(150.0)
HOURS = np.arange(24 * 20) / 24


def pulse(days, first, size, length=3):
    return size * ((days >= first) & (days < first + length))


def spans(alerts):
    return [(day(alert.started), alert.ended and day(alert.ended)) for alert in alerts]


@pytest.mark.parametrize(("size", "sensitivity"), [(1.5, 1), (1.51, 1), (-1.51, 1), (0.76, 2), (2.9, 0.5)])
def test_a_series_that_has_never_moved_may_move_by_one_and_a_half_over_the_sensitivity(size, sensitivity):
    found = watch(DAYS, 20 + size * (DAYS >= 140), sensitivity=sensitivity)
    expected = [("step", 141, size, 1.5 / sensitivity)] * (abs(size) > 1.5 / sensitivity)
    assert [(a.rule, day(a.started), a.value, a.threshold) for a in found] == expected


def test_a_sensor_may_move_by_one_and_a_half_of_its_steps():
    values = 20 + pulse(DAYS, 10, 0.25, length=1) + pulse(DAYS, 60, 0.25, length=1)
    (alert,) = watch(DAYS, values + 0.4 * (DAYS >= 140))
    assert alert.threshold == 0.375


@pytest.mark.parametrize(("size", "count"), [(0.09, 0), (0.11, 1)])
def test_with_a_floor_a_step_is_found_on_the_second_day_at_its_second_sample(size, count):
    found = watch(HOURS, 20 + size * (HOURS >= 1.5), floor=(0.1, 1))
    assert [(day(a.started), a.threshold) for a in found] == [(approx(1.5 + 1 / 24), 0.1)] * count


@pytest.mark.parametrize(("rate", "count"), [(0.009, 0), (0.05, 1)])
def test_with_a_floor_no_slower_drift_is_reported(rate, count):
    found = watch(HOURS, 20 + ramp(HOURS, 10, rate), floor=(9, 0.01))
    assert [a.threshold for a in found] == [approx(0.01 * 1.5)] * count  # its windows are 1.5 days apart


def test_a_days_level_leaves_out_the_highest_and_lowest_15_percent_of_hours_and_of_points():
    random = np.random.default_rng(0)
    hours = random.exponential(size=(24, 20))
    times = (np.arange(24 * 20) + 1) / (24 * 20)
    band = expected_band(ms(np.append(0, times)), np.append(0, hours))
    assert band.level[-1] == approx(trim_mean(trim_mean(hours, 0.15, axis=1), 0.15))


def test_the_band_of_a_series_that_has_never_moved():
    band = expected_band(ms(DAYS), np.full(150, 20.0), sensitivity=2)
    assert (band.low[-1], band.level[-1], band.high[-1], band.learning) == (19.25, 20, 20.75, False)


@pytest.mark.parametrize(
    ("earlier", "is_habit"), [([400], False), ([200, 400], True), ([60, 400], False), ([140, 400], True)]
)
def test_what_has_happened_twice_in_400_days_is_habit_and_the_threshold_is_a_fifth_larger(earlier, is_habit):
    days = np.arange(505.0)
    values = 0.01 * (days % 2) + sum(pulse(days, first, 10) for first in earlier)
    band = expected_band(ms(days), values)
    # Scales that trim a window of seven days see less of a pulse of three, so the band is narrower than 12.
    assert (band.high[-1] > 3) == is_habit
    alert = watch(days, values + 13 * (days >= 503))[-1]
    assert day(alert.started) == 504
    assert alert.threshold == (approx(12, rel=0.02) if is_habit else approx(0, abs=0.1))


@pytest.mark.parametrize(("gap_days", "count"), [(50, 1), (150, 0)])
def test_nothing_is_compared_across_a_long_gap(gap_days, count):
    days = np.concatenate([DAYS, 150 + gap_days + DAYS[:20]])
    assert len(watch(days, 20 + 4.0 * (days > 150))) == count


@pytest.mark.parametrize(
    ("then", "ended", "words"), [(0.89, 143, "it had returned, to 20.9."), (0.91, 144, "become its normal.")]
)
def test_an_episode_ends_under_six_tenths_of_its_threshold_on_two_days_running(then, ended, words):
    days = DAYS[:146]
    (alert,) = watch(days, 20 + pulse(days, 140, 5, length=2) + then * (days >= 142))
    assert spans([alert]) == [(141, ended)]
    assert alert.message.endswith(words)


@pytest.mark.parametrize(
    ("sign", "limits", "words"),
    [
        (1, (0, 30), "That left 6.0 V to its limit of 30 V."),
        (-1, (9, 30), "That left 7.0 V to its limit of 9 V."),
        (1, (0, 23), "That was above its limit of 23 V."),
        (-1, (17, None), "That was below its limit of 17 V."),
        (-1, (None, 30), ""),
    ],
)
def test_the_message_of_a_step(sign, limits, words):
    (alert,) = watch(DAYS[:144], 20 + 4.0 * sign * (DAYS[:144] >= 140), name="Bus", unit="V", limits=limits)
    moved, side = ("risen", "above") if sign > 0 else ("fallen", "below")
    assert (
        alert.message
        == (
            f"Bus had {moved} by 4.0 V at 2020-05-21 00:00 UTC, in a step at about 2020-05-20 00:00 UTC. "
            "Its usual level was 20.0 V, give or take 1.5 V. "
            f"On 2020-05-23 it was at {20 + 4 * sign}.0 V, 4.0 V {side} that. {words}"
        ).rstrip()
    )


@pytest.mark.parametrize(
    ("rate", "limits", "trend", "words"),
    [
        (0.5, (0, 50.2), "warming", "would reach its limit of 50.2 K on about 2020-07-09."),
        (-0.5, (-0.2, 99), "cooling", "would reach its limit of -0.2 K on about 2020-06-19."),
        (0.5, (0, 540), "warming", "would take years to reach its limit of 540 K."),
    ],
)
def test_the_message_of_a_drift(rate, limits, trend, words):
    (alert,) = watch(DAYS, 20 + ramp(DAYS, 130, rate), unit="K", limits=limits)
    assert f"{trend} by 0.5 K a day since about 2020-05-10 00:00 UTC." in alert.message
    assert f"On 2020-05-29 it was at {20 + 19 * rate:.2f} K, 9.50 K" in alert.message
    assert alert.message.endswith(f"and {trend} by 0.5 K a day. At that rate it {words}")


def test_the_latest_trend_is_that_of_the_last_ten_days():
    days = np.arange(165.0)
    (alert,) = watch(days, 20 + ramp(days, 130, 0.5) + ramp(days, 154, 0.2))
    assert alert.message.endswith("rising by 0.7 a day.")
