"""The detector's windows, thresholds, noise and onsets, each on numbers that can be worked by hand."""

import numpy as np
import pytest
from pytest import approx

from sunstream.drift.history import RowHistory
from sunstream.drift.judge import Floor, Judge, Tuning
from sunstream.drift.noise import LearntNoise, learn_noise
from sunstream.drift.onset import find_onset
from sunstream.drift.samples import Points, Resampled, edit
from sunstream.drift.scales import SCALES, compare
from sunstream_schemas.times import DAY_MS, HOUR_MS

NO_BREAKS = np.empty(0)


def sampled(time_ms, values):
    time_ms = np.asarray(time_ms, dtype=float)
    return Resampled(time_ms, np.asarray(values, dtype=float), np.full(len(time_ms), np.nan))


def history_of(rows):
    history = RowHistory(type(rows))
    history.replace_from(0, rows)
    return history


def without_ends(values, count):
    return np.sort(values)[count : len(values) - count].mean()


@pytest.mark.parametrize(
    ("index", "period_ms", "windows", "left_out"),
    [
        (0, HOUR_MS, (2, 0, 10), (0, 3)),
        (1, HOUR_MS, (24, 0, 48), (6, 12)),
        (2, DAY_MS, (2, 0, 14), (0, 3)),
        (3, DAY_MS, (4, 2, 21), (1, 5)),
        (4, DAY_MS, (7, 14, 21), (2, 5)),
        (5, DAY_MS, (7, 23, 60), (2, 15)),
    ],
)
def test_each_scale_compares_the_windows_that_the_docs_give(index, period_ms, windows, left_out):
    recent, gap, baseline = windows
    values = np.arange(100.0) ** 2
    changes = compare(SCALES[index], sampled(period_ms * np.arange(100), values), 0, NO_BREAKS)
    expected = without_ends(values[-recent - gap - baseline : -recent - gap], left_out[1])
    level = without_ends(values[-recent:], left_out[0])
    if recent == 2:
        level = values[-2]  # the nearer of the two
    assert (changes.expected[-1], changes.change[-1]) == approx((expected, level - expected))
    assert changes.apart_ms[-1] == period_ms * (recent / 2 + gap + baseline / 2)
    assert changes.stretch[-1] == 1


@pytest.mark.parametrize(("short_ms", "is_known"), [(0, True), (1, False)])
def test_the_fast_drifts_latest_window_must_span_seven_tenths_of_a_day(short_ms, is_known):
    time_ms = [*range(0, 2 * DAY_MS, HOUR_MS), 3 * DAY_MS, 3 * DAY_MS + 7 * DAY_MS // 10 - short_ms]
    changes = compare(SCALES[1], sampled(time_ms, np.ones(50)), 0, NO_BREAKS)
    assert np.isfinite(changes.change[-1]) == is_known


@pytest.mark.parametrize(("index", "period_ms", "stretch"), [(0, HOUR_MS, 2**0.5), (2, DAY_MS, 2)])
def test_windows_twice_as_long_allow_twice_the_change_or_root_two_for_a_step(index, period_ms, stretch):
    scale = SCALES[index]
    time_ms = [*(period_ms * np.arange(scale.baseline + 1)), 2 * scale.span_ms]
    changes = compare(scale, sampled(time_ms, np.ones(len(time_ms))), 0, NO_BREAKS)
    assert changes.stretch[-1] == approx(stretch)


def threshold_of(index, values, noise, tuning):
    """At the last of these samples, which come one a period."""
    samples = sampled(SCALES[index].period_ms * np.arange(len(values)), values)
    is_daily = samples.time_ms % DAY_MS == 0
    days = sampled(samples.time_ms[is_daily], samples.value[is_daily])
    zeros = np.zeros(len(days.time_ms))
    learnt = history_of(LearntNoise(days.time_ms, zeros, zeros + noise, zeros))
    judge = Judge(SCALES[index], history_of(samples), learnt, tuning)
    judge.revise(0, history_of(days), NO_BREAKS)
    return judge.thresholds(slice(None))[-1]


@pytest.mark.parametrize(("index", "noises"), list(enumerate([6, 2, 3.5, 3.5, 3.5, 3.5])))
def test_a_threshold_is_at_least_a_few_times_the_noise(index, noises):
    assert threshold_of(index, np.zeros(200), 0.1, Tuning()) == approx(0.1 * noises)


def test_with_a_floor_an_hourly_scale_that_is_still_learning_allows_two_fifths_more_noise():
    assert threshold_of(0, np.zeros(20), 0.1, Tuning(floor=Floor(0.01, 0.01))) == approx(0.1 * 6 * 1.4)


@pytest.mark.parametrize(
    ("index", "change", "margin"), [(0, 5.5, 2), (1, 36, 1.5), (2, 7.5, 1.2), (3, 14.5, 1.2), (4, 28, 1.2)]
)
def test_a_steady_slope_is_habit_with_each_scales_margin(index, change, margin):
    scale = SCALES[index]
    count = 450 * DAY_MS // scale.period_ms
    caution = 1 + (scale.lag_days - 1) / (401 - scale.lag_days)
    assert threshold_of(index, np.arange(count), 0, Tuning()) == approx(change * margin * caution)


def test_the_noise_is_the_usual_step_over_root_two_raised_by_three_standard_errors():
    steps = [0, 5, 1, 9, 3, 7, 2, 8, 4, 6, 10]
    days = sampled(DAY_MS * np.arange(11), np.cumsum(steps))
    learnt = RowHistory(LearntNoise)
    learn_noise(learnt, days, days, 0)
    assert learnt.rows.noise[-1] == approx(7 / 2**0.5 * (1 + 3 / 11**0.5))


@pytest.mark.parametrize("change", [0.5, -4])
def test_an_onset_is_that_of_the_best_step_or_ramp_through_departures_held_to_minus_two_and_three(change):
    random = np.random.default_rng(0)
    time_ms = np.arange(12.0)

    def errors(shapes, departure):
        sizes = [max(shape @ departure / (shape @ shape), 0) for shape in shapes]
        return [np.sum((departure - size * shape) ** 2) for size, shape in zip(sizes, shapes, strict=True)]

    for _ in range(100):
        departure = random.uniform() * (time_ms > 5) + random.standard_cauchy(12) / 4
        held = np.clip(departure, -2, 3)
        steps = errors([1.0 * (time_ms > last) for last in range(11)], held)
        ramps = errors([np.maximum(time_ms - last, 0) for last in range(11)], held)
        is_step = 12 * np.log(min(ramps) / min(steps)) > 4
        expected = (np.argmin(steps) + 1, np.argmin(ramps), "step" if is_step else "drift")
        assert find_onset(time_ms, change * departure, change) == expected


@pytest.mark.parametrize(
    ("time_ms", "values", "changed_ms"),
    [([0, 10], [1, 2], None), ([0, 10], [1, 5], 10), ([0, 15], [1, 3], 15), ([20], [np.nan], 20)],
)
def test_an_edit_tells_the_first_time_at_which_the_points_differ(time_ms, values, changed_ms):
    points = history_of(Points(np.array([0.0, 10, 20]), np.array([1.0, 2, 3])))
    assert edit(points, Points(np.array(time_ms), np.array(values))) == changed_ms
