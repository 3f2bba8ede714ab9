"""The radiometer's alert rules on packets without noise: each one's value, start, end and words."""

import re

import numpy as np
import pytest
from pytest import approx

from sunstream_schemas.times import DAY_MS
from tests.engine.support import Run
from tests.instruments.radiometer import by_hand as hand

DAY = DAY_MS / hand.ORBIT_MS  # in orbits


@pytest.fixture
def alerts(tmp_path):
    def run(rule, *batches, **options):
        found = Run(*batches, station=hand.station(tmp_path, **options)).alerts()
        return [alert for alert in found if alert["rule"] == rule]

    return run


def spans(alerts):
    return [(hand.orbit_of(alert["started"]), hand.orbit_of(alert["ended"])) for alert in alerts]


def when(orbit):
    return hand.time_of(orbit)[:16].replace("T", " ") + " UTC"


def heat_sink(kelvins, apart=1):
    return [hand.solar(n * apart, heat_sink_mk=round(1000 * kelvin)) for n, kelvin in enumerate(kelvins)]


def channels(*ppms, tested=True):
    """Each channel's departure from 1361 W/m² on each orbit; None where it has no measurement."""
    heard = [hand.self_test(-1, channel=channel) for channel in range(1, len(ppms) + 1) if tested]
    for channel, departures in enumerate(ppms, 1):
        for orbit, ppm in enumerate(departures):
            if ppm is not None:
                heard += hand.measurement(orbit, 1361 * np.exp(ppm / 1e6), channel=channel)
    return heard


@pytest.mark.parametrize(("sign", "side"), [(1, "above"), (-1, "below")])
def test_the_heat_sinks_limit_is_passed_for_an_orbit_and_clears_after_14_under_nine_tenths(
    alerts, sign, side
):
    offsets_k = sign * np.array([0, 1, 1, 0, 2, 0, 1.5, 1.2, 0.9, *[0.89] * 15])
    (alert,) = alerts("heat_sink_limit", heat_sink(290 + offsets_k))
    assert (spans([alert]), alert["value"], alert["threshold"]) == ([(7, 22)], sign * 1.2, 1)
    effect_w_m2 = hand.COLD_W_M2 * ((1 + sign * 1.2 / 290) ** 4 - 1)
    assert alert["message"].startswith(
        f"From {when(6)} to {when(7)} the heat sink was at least 1.20 K {side} its set point of 290 K. "
        f"A change of {sign * 1.2:+.3f} K moves the cold-space signal by {effect_w_m2:+.3f} W/m²"
    )


@pytest.mark.parametrize(("apart", "count"), [(0.89, 0), (0.91, 1), (30 * DAY, 1), (30.01 * DAY, 0)])
def test_two_hot_readings_count_from_nearly_an_orbit_to_30_days_apart(alerts, apart, count):
    assert len(alerts("heat_sink_limit", heat_sink([292, 292], apart))) == count


def test_a_firing_alert_gives_the_first_value_of_its_newest_day(alerts):
    (alert,) = alerts("heat_sink_limit", heat_sink([292] * 15 + [291.234, 291.1, 291.1]))
    assert alert["message"].endswith(" On 2009-07-05 the offset was 1.23 K.")
    (alert,) = alerts("heat_sink_limit", heat_sink([292] * 15))
    assert " On 2009" not in alert["message"]


@pytest.mark.parametrize(("tsi", "value"), [(1351.9, -10.1), (1352.1, None), (1371.9, None), (1372.1, 10.1)])
def test_the_irradiance_is_implausible_when_even_the_nearest_channel_is_out_of_range(alerts, tsi, value):
    heard = channels([1e6 * np.log(tsi / 1361)] * 2, [1e6 * np.log(1300 / 1361)] * 2)
    found = alerts("irradiance_implausible", heard, channels=2)
    assert [alert["value"] for alert in found] == approx([value] if value else [], abs=1e-3)
    assert all(alert["threshold"] == 10 and f"read {tsi} W/m² or" in alert["message"] for alert in found)


@pytest.mark.parametrize(("after_ppm", "ended"), [(7500, None), (7200, 15)])
def test_an_implausible_irradiance_clears_after_14_orbits_within_nine_tenths(alerts, after_ppm, ended):
    assert spans(alerts("irradiance_implausible", channels([9000] * 2 + [after_ppm] * 15))) == [(1, ended)]


@pytest.mark.parametrize(("ppm", "word"), [(251, "higher"), (-251, "lower"), (249, None)])
def test_a_channel_disagrees_once_the_median_of_15_orbits_passes_250_ppm(alerts, ppm, word):
    heard = channels([0] * 25, [0] * 16 + [ppm] * 9, [0] * 25)
    found = alerts("channel_disagreement", heard, channels=3)
    assert spans(found) == ([(23, None)] if word else [])
    for alert in found:
        assert (alert["channel"], alert["value"]) == (2, approx(ppm, abs=0.2))
        assert f"251 ppm {word} than the rest from about {when(16)} to {when(23)}" in alert["message"]


def test_two_channels_that_always_differed_are_both_named_after_eight_orbits(alerts):
    (alert,) = alerts("channel_disagreement", channels([], [0] * 9, [-600] * 9), channels=3)
    assert (spans([alert]), alert["channel"], alert["value"]) == ([(7, None)], None, approx(600, abs=0.2))
    assert "Channels 2 and 3 differed by 600 ppm" in alert["message"]
    assert "off by about 300 ppm" in alert["message"]


@pytest.mark.parametrize(("jumps_ppm", "named"), [((-190, 410), 2), ((410, -190), 1), ((-210, 390), None)])
def test_of_two_channels_the_one_that_jumped_twice_as_far_is_named(alerts, jumps_ppm, named):
    heard = channels(*([0] * 16 + [ppm] * 9 for ppm in jumps_ppm))
    assert [alert["channel"] for alert in alerts("channel_disagreement", heard, channels=2)] == [named]


@pytest.mark.parametrize(("after_ppm", "ended"), [(130, None), (120, 29)])
def test_a_disagreement_of_two_clears_after_14_orbits_under_half_its_threshold(alerts, after_ppm, ended):
    heard = channels([0] * 31, [300] * 9 + [after_ppm] * 22)
    assert spans(alerts("channel_disagreement", heard, channels=2)) == [(7, ended)]


@pytest.mark.parametrize(("ppm", "count"), [(1490, 0), (-1510, 1)])
def test_before_its_self_test_a_channel_may_differ_six_times_as_far(alerts, ppm, count):
    heard = [*channels([0] * 8, [ppm] * 8, tested=False), hand.self_test(-1, channel=1)]
    assert len(alerts("channel_disagreement", heard, channels=2)) == count


@pytest.mark.parametrize(("change_w_m2", "word"), [(0.21, "risen"), (-0.21, "fallen"), (0.19, None)])
def test_cold_space_is_the_median_of_nine_orbits_against_the_first_28(alerts, change_w_m2, word):
    changes = [0] * 30 + [change_w_m2] * 6
    warm = {"heat_sink_mk": 319_000}
    heard = [hand.cold_space(n, (hand.COLD_W_M2 + each) * 1.1**4, **warm) for n, each in enumerate(changes)]
    found = alerts("cold_space", heard)
    assert spans(found) == ([(34, None)] if word else [])
    for alert in found:
        assert alert["value"] == approx(change_w_m2, abs=1e-3)
        assert (
            f"{word} by 0.21 W/m² more than the heat sink explains, since about {when(30)}"
            in alert["message"]
        )
        assert f"off by {-change_w_m2:+.2f} W/m²" in alert["message"]


@pytest.mark.parametrize(("days", "count"), [(30, 1), (30.1, 0)])
def test_the_baseline_of_cold_space_is_complete_at_28_readings_within_30_days(alerts, days, count):
    orbits = [*range(27), days * DAY]
    changes = [1] * 13 + [0] * 15
    heard = [
        hand.cold_space(days * DAY - n, hand.COLD_W_M2 + each)
        for n, each in zip(orbits, changes, strict=True)
    ]
    assert spans(alerts("cold_space", heard)) == [approx((days * DAY, None))] * count


@pytest.mark.parametrize(
    ("rule", "changed", "words"),
    [
        ("time_constant", {"tau_s": 18 * 1.021}, "risen by 2.1 %, from 18 s on {} to 18.38 at"),
        (
            "sensitivity",
            {"mw_per_code": 0.004 * 0.979},
            "fallen by 2.1 %, from 0.004 mW/code on {} to 0.003916",
        ),
    ],
)
def test_a_self_test_is_held_to_two_percent_of_the_first(alerts, rule, changed, words):
    nearly = hand.self_test(1, 18 * 1.019, 0.004 * 0.981)
    heard = [hand.self_test(0), nearly, hand.self_test(2, **changed), hand.self_test(3), hand.solar(4)]
    (alert,) = alerts(rule, heard)
    assert (spans([alert]), abs(alert["value"])) == ([(2, 3)], approx(2.1, abs=0.01))
    assert words.format(when(0)) in alert["message"]


@pytest.mark.parametrize(
    ("make", "days", "count"),
    [
        (hand.solar, -0.51, 0),
        (hand.solar, -0.5, 1),
        (hand.solar, 60, 1),
        (hand.solar, 60.01, 0),
        (hand.self_test, 0.49, 0),
        (hand.self_test, 0.5, 1),
        (hand.self_test, 60.01, 0),
    ],
)
def test_a_self_test_counts_once_other_data_have_reached_its_date(alerts, make, days, count):
    heard = [hand.self_test(-10 * DAY), hand.self_test(0, tau_s=20), make(days * DAY)]
    assert len(alerts("time_constant", heard)) == count


def test_two_self_tests_in_a_row_must_fail(alerts):
    heard = [hand.self_test(orbit, status=status) for orbit, status in enumerate([1, 0, 1, 1, 1, 0])]
    (alert,) = alerts("self_test_failing", [*heard, hand.solar(6)])
    assert (spans([alert]), alert["value"]) == ([(3, 5)], 2)
    assert f"self-tests of {when(2)} and {when(3)} both failed" in alert["message"]


@pytest.mark.parametrize(
    ("statuses", "span", "percent"),
    [([1] * 15, (14, None), 100), ([0] * 20 + [1] * 15 + [0] * 23, (34, 56), 1500 / 28)],
)
def test_over_half_of_28_orbits_must_be_flagged_and_15_of_them_known(alerts, statuses, span, percent):
    heard = [hand.solar(orbit, status=status) for orbit, status in enumerate(statuses)]
    (alert,) = alerts("measurements_flagged", heard)
    assert (spans([alert]), alert["value"]) == ([span], approx(percent))


@pytest.mark.parametrize(
    ("others_apart", "heard_at", "started"),
    [
        (0.5, [0], 14.5),  # the first other packet after a day
        (3, [0], 42),  # the 14th other packet
        (1, [0, 10], 31),  # twice its usual interval
        (1, [0, 10, 11, 12, 13, 14, 15], 36),
        (1, [0, 10, 11, 12, 13, 14, 15, 16], 31),  # which is the longest of the last six
    ],
)
def test_a_kind_is_missing_after_a_day_14_other_packets_and_twice_its_usual_interval(
    alerts, others_apart, heard_at, started
):
    looks = [hand.solar(orbit) for orbit in [*heard_at, 50]]
    others = [hand.cold_space(orbit) for orbit in np.arange(0, 50, others_apart)]
    (alert,) = alerts("packets_missing", others, looks)
    assert (spans([alert]), alert["parameter"], alert["threshold"]) == ([(started, 50)], "solar", 1)
    assert alert["value"] == round((started - heard_at[-1]) / DAY, 3)


def test_a_disagreement_of_two_ends_when_a_third_channel_says_which_is_wrong(alerts):
    heard = channels([0] * 32, [600] * 32, [None] * 9 + [0] * 23)
    found = alerts("channel_disagreement", heard, channels=3)
    assert [alert["channel"] for alert in found] == [None, 2]
    assert spans(found) == [(7, 29), (16, None)]


@pytest.mark.parametrize("order", [1, -1])
def test_an_orbits_heat_sink_is_the_median_of_each_channels_earliest_reading(alerts, order):
    second = 1000 / hand.ORBIT_MS
    looks = [(3, 0, 291.5), (2, 1, 292), (1, 2, 295), (1, 3, 290)]
    batches = [
        [hand.solar(orbit + seconds * second, channel=channel, heat_sink_mk=round(1000 * kelvin))]
        for orbit in range(2)
        for channel, seconds, kelvin in looks
    ]
    (alert,) = alerts("heat_sink_limit", *batches[::order], channels=3)
    assert (alert["started"], alert["value"]) == (hand.time_of(1 + 2 * second), 2)


@pytest.mark.parametrize(("days", "count"), [(10, 1), (10.01, 0)])
def test_cold_space_is_judged_on_seven_readings_within_ten_days(alerts, days, count):
    usual = [hand.cold_space(orbit) for orbit in range(28)]
    orbits = [20 * DAY, *((20 + days) * DAY - np.arange(6))]
    changed = [hand.cold_space(orbit, hand.COLD_W_M2 + 1) for orbit in orbits]
    assert len(alerts("cold_space", usual, changed)) == count


@pytest.mark.parametrize(("sign", "limit_k"), [(1, 291), (-1, 289)])
def test_a_step_of_the_heat_sink_is_set_against_the_limit_on_its_side(alerts, sign, limit_k):
    (alert,) = alerts("heat_sink_step", heat_sink([290] * 40 + [290 + sign * 0.4] * 4))
    assert re.search(rf"That left 0\.60* K to its limit of {limit_k} K\.", alert["message"])
