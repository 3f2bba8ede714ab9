"""The diffuser monitor's alert rules on events without noise: each one's value, start and end."""

import numpy as np
import pytest
from pytest import approx

from tests.engine.support import Run
from tests.instruments.diffuser import by_hand as hand


@pytest.fixture
def alerts(tmp_path):
    def run(field, values):
        """An event a day, with these values of one field."""
        heard = [message for day, value in enumerate(values) for message in hand.event(day, **{field: value})]
        found = Run(heard, station=hand.station(tmp_path)).alerts()
        return [(a["rule"], hand.day_of(a["started"]), hand.day_of(a["ended"]), a["value"]) for a in found]

    return run


def of_rules(alerts, *rules):
    return [alert for alert in alerts if alert[0] in rules]


@pytest.mark.parametrize(
    ("change_k", "rule", "ended"),
    [
        (3, None, None),
        (-3.1, "detector_temperature", 12),
        (5, "detector_temperature", 12),
        (5.1, "yaw_flip", 11),
        (-11, "yaw_flip", 11),
        (-11.1, "detector_temperature", 15),
    ],
)
def test_a_jump_of_the_detector_is_named_by_its_size_and_ends_as_the_median_of_seven_follows(
    alerts, change_k, rule, ended
):
    found = of_rules(alerts("kelvin", [288] * 7 + [288 + change_k] * 10), "yaw_flip", "detector_temperature")
    assert found == ([(rule, 7, ended, change_k)] if rule else [])


@pytest.mark.parametrize(("kelvins", "count"), [([288] * 2 + [292], 0), ([288] * 3 + [292], 1)])
def test_a_jump_is_measured_from_three_events_at_least(alerts, kelvins, count):
    assert len(of_rules(alerts("kelvin", kelvins), "detector_temperature")) == count


@pytest.mark.parametrize(("change_k", "count"), [(3.9, 0), (-4.1, 1)])
def test_a_jump_is_eight_times_the_usual_step_between_events(alerts, change_k, count):
    kelvins = [288, 288.5] * 3 + [288, 288 + change_k]
    assert len(of_rules(alerts("kelvin", kelvins), "detector_temperature")) == count


def test_the_diffusers_limit_is_passed_twice_running_and_clears_after_three_events_under_nine_tenths(alerts):
    losses_percent = np.array([0, 7, 4.9, 6, 5.1, 4.6, 4.4, 4.4, 4.4, 4.4])
    found = of_rules(alerts("degradation", 1 - losses_percent / 100), "diffuser_limit")
    assert found == [("diffuser_limit", 4, 8, 5.1)]


def test_a_diffuser_that_brightens_raises_nothing(alerts):
    assert alerts("degradation", [1] * 20 + [1.08] * 3) == []


@pytest.mark.parametrize(
    ("sound_events", "shortfall_percent", "started"), [(22, 0.31, 23), (22, 0.29, None), (15, 0.31, 19)]
)
def test_the_trend_is_the_median_shortfall_of_three_events_from_a_line_through_ten_earlier_ones_at_least(
    alerts, sound_events, shortfall_percent, started
):
    days = np.arange(25)
    degradation = 1 - 0.001 * days - shortfall_percent / 100 * (days >= sound_events)
    expected = [("diffuser_trend", started, None, approx(shortfall_percent))]
    assert alerts("degradation", degradation) == (expected if started else [])


def test_over_half_of_eight_events_must_be_flagged(alerts):
    statuses = [0] * 6 + [1] * 5 + [0] * 8
    assert alerts("dark", [{"status": status} for status in statuses]) == [("diffuser_flagged", 10, 17, 62.5)]
