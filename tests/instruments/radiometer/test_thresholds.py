"""Each flag and each reach, just inside and just outside the threshold that the docs give."""

import numpy as np
import pytest
from pytest import approx

from sunstream_schemas.times import DAY_MS
from tests.engine.support import Run
from tests.instruments.radiometer import by_hand as hand

DAY = DAY_MS / hand.ORBIT_MS  # in orbits
MINUTE = 1 / 101.5


@pytest.fixture
def records(tmp_path):
    def run(heard, kind="tsi", keys="", **options):
        return list(Run(heard, station=hand.station(tmp_path, keys, **options)).current(kind).values())

    return run


def flags_of(records):
    return [" ".join(record["flags"]) for record in records]


def days_apart(cases):
    """A measurement for each, too far from the others to be screened by them."""
    return [message for day, case in enumerate(cases) for message in hand.measurement(2 * day * DAY, **case)]


def test_a_plausible_irradiance_is_from_1320_to_1402_and_a_heat_sink_from_100_to_500_k(records):
    cases = [{"tsi": tsi} for tsi in (1319.9, 1320.1, 1401.9, 1402.1)]
    cases += [{"heat_sink_mk": mk} for mk in (100_000, 100_001, 499_999, 500_000)]
    assert flags_of(records(days_apart(cases))) == ["implausible", "", "", "implausible"] * 2


def test_a_poor_fit_has_residuals_over_five_times_the_configured_noise(records):
    # With three terms fitted to 50 samples, a ripple of 48 codes leaves 49.5, and one of 49 leaves 50.5.
    cases = [{"samples_closed": hand.samples(hand.CLOSED_CODES, ripple)} for ripple in (48, 49)]
    assert flags_of(records(days_apart(cases), keys="noise.cavity_codes = 10")) == ["", "poor_fit"]


def test_a_code_at_either_end_of_the_range_is_saturated(records):
    ends = [
        {"samples_open": (code, *hand.samples(hand.CLOSED_CODES)[1:])} for code in (9, 10, 29_999, 30_000)
    ]
    heard = days_apart([*ends, {"reference_code": 30_000}])
    found = flags_of(records(heard, keys="code_min = 9\ncode_max = 30_000"))
    assert found == ["saturated", "", "", "saturated", "saturated"]


def test_the_two_closed_phases_of_an_orbit_must_agree_to_350_ppm_of_the_sun(records):
    def closed_heater_is_off_by(ppm):
        return {"heater_closed_code": hand.heater_code(hand.CLOSED_MW + 1361e-6 * ppm / hand.w_m2(1))}

    heard = days_apart(map(closed_heater_is_off_by, [-351, -349, 349, 351]))
    assert flags_of(records(heard)) == ["heater_code", "", "", "heater_code"]


def test_a_channel_needs_100_s_in_the_clear_field_and_a_hundredth_of_the_light(records):
    found = records(
        days_apart({"sun_angle_mdeg": mdeg} for mdeg in range(29_800, 30_600, 100)), model="thermal"
    )
    assert (
        {90 < r["clear_s"] < 100 for r in found} == {100 < r["clear_s"] < 110 for r in found} == {True, False}
    )
    assert ["obstructed" in r["flags"] for r in found] == [r["clear_s"] < 100 for r in found]
    faint = records(days_apart({"sun_angle_mdeg": mdeg} for mdeg in (9_300, 9_301, 17_110, 17_120)))
    assert ["obstructed" in r["flags"] for r in faint] == [False, True, True, True]
    assert [r["tsi_1au"] is None for r in faint] == [False, False, False, True]


@pytest.mark.parametrize(
    ("share", "heat_sink_k", "is_used"),
    [
        (0.86, 290, True),
        (0.84, 290, False),
        (1.14, 290, True),
        (1.16, 290, False),
        (1, 580, True),  # the thermometer may be what is wrong
        (16 * 1.14, 580, True),
        (16 * 0.84, 580, False),
    ],
)
def test_cold_space_is_used_within_15_percent_of_the_model(records, share, heat_sink_k, is_used):
    cold = hand.cold_space(0.2, share * hand.COLD_W_M2, heat_sink_mk=1000 * heat_sink_k)
    (record,) = records([hand.solar(0), cold])
    assert record["cold_space"] == approx(hand.COLD_W_M2 * (share if is_used else 1), abs=1e-3)
    assert ("cold_space_modelled" not in record["flags"]) == is_used


@pytest.mark.parametrize(
    ("orbit", "flag"),
    [
        (0.5, ""),
        (0.5001, "cold_space_modelled"),
        (0, "cold_space_borrowed"),
        (-600 * DAY, "cold_space_borrowed"),
        (-600 * DAY - MINUTE, "cold_space_modelled"),
    ],
)
def test_cold_space_serves_the_half_orbit_before_it_and_stands_in_for_600_days(tmp_path, orbit, flag):
    run = Run([hand.solar(0)], [hand.cold_space(orbit)], station=hand.station(tmp_path))
    assert flags_of(run.current("tsi").values()) == [flag]


def test_a_self_test_serves_from_its_own_time_for_600_days(tmp_path):
    looks = [hand.solar(orbit) for orbit in (-MINUTE, 0, 600 * DAY, 600 * DAY + MINUTE)]
    run = Run(looks, [hand.self_test(0)], station=hand.station(tmp_path))
    assert [r["self_test_id"] is not None for r in run.current("tsi").values()] == [False, True, True, False]


def test_a_self_test_is_within_ten_times_the_configured_tau_and_one_and_a_half_times_its_s(records):
    cases = [{"tau_s": tau_s, "sample_interval_s": tau_s / 4} for tau_s in (1.79, 1.81, 179, 181)]
    cases += [{"mw_per_code": hand.MW_PER_CODE * ratio} for ratio in (0.66, 0.67, 1.49, 1.51)]
    heard = [hand.self_test(orbit, **case) for orbit, case in enumerate(cases)]
    assert flags_of(records(heard, "cavity")) == ["implausible", "", "", "implausible"] * 2


def test_a_self_test_must_fix_tau_to_two_percent(records):
    found = records([hand.self_test(codes, rise_codes=codes) for codes in range(48, 90, 3)], "cavity")
    errors = np.array([r["time_constant_uncertainty_s"] / r["time_constant_s"] for r in found])
    assert errors.min() < 0.018 and errors.max() > 0.025
    assert flags_of(found) == np.where(errors < 0.02, "", "poor_fit").tolist()


def test_a_self_test_must_leave_an_optical_time_constant(records):
    heard = [hand.self_test(orbit, tau_s) for orbit, tau_s in enumerate([11.9, 12.1])]
    assert flags_of(records(heard, "cavity", channel_keys="non_equivalent_time_s = 8.0")) == [
        "implausible",
        "",
    ]


def with_the_middle_off_by(ppm, apart=1, start=0, **fields):
    values = [1361, 1361 * np.exp(ppm / 1e6), 1361]
    return [m for n, tsi in enumerate(values) for m in hand.measurement(start + n * apart, tsi, **fields)]


@pytest.mark.parametrize(
    ("ppm", "apart", "is_flagged"),
    [(349, 1, False), (351, 1, True), (-351, 1, True), (900, DAY, True), (900, DAY + MINUTE, False)],
)
def test_an_outlier_lies_350_ppm_from_its_neighbours_within_a_day(records, ppm, apart, is_flagged):
    found = records(with_the_middle_off_by(ppm, apart))
    assert [bool(r["flags"]) for r in found] == [False, is_flagged, False]


@pytest.mark.parametrize("sigmas", [4.9, 5.1])
def test_an_outlier_lies_five_times_the_precision_from_its_neighbours(records, sigmas):
    noisy = "noise.cavity_codes = 50"
    (usual,) = records(hand.measurement(0), keys=noisy)
    found = records(with_the_middle_off_by(sigmas * usual["precision"] / 1361e-6), keys=noisy)
    assert bool(found[1]["flags"]) == (sigmas > 5)


@pytest.mark.parametrize(
    ("other_ppm", "minutes", "flag"),
    [(-900, 20, "dimmed"), (-900, -20, "dimmed"), (-900, 21, "outlier"), (900, 0, "outlier")],
)
def test_a_low_outlier_is_dimmed_if_another_channel_is_low_in_that_orbit(records, other_ppm, minutes, flag):
    other = with_the_middle_off_by(other_ppm, start=minutes * MINUTE, channel=2)
    assert flags_of(records([*with_the_middle_off_by(-900), *other], channels=2)) == ["", flag, ""] * 2


@pytest.mark.parametrize(("sigmas", "flag"), [(3.4, "heater_code"), (-3.4, "heater_code"), (3.6, "outlier")])
def test_a_wrong_bit_must_explain_an_outlier_to_three_and_a_half_sigma(records, sigmas, flag):
    (usual,) = records(hand.measurement(0))
    code = hand.solar(1, 1361 + sigmas * usual["precision"]).heater_open_code ^ 2**18
    heard = [*hand.measurement(0), *hand.measurement(1, heater_open_code=code), *hand.measurement(2)]
    assert flags_of(records(heard)) == ["", flag, ""]


def test_a_late_neighbour_changes_verdicts_a_day_away_by_those_two_days_away(tmp_path):
    heard = with_the_middle_off_by(900, apart=DAY)
    for late in heard[:2], heard[4:]:
        run = Run([m for m in heard if m not in late], late, station=hand.station(tmp_path))
        assert flags_of(run.current("tsi").values()) == ["", "outlier", ""]


@pytest.mark.parametrize("orbit", [0.5 + 2 * DAY, 1.5 - 2 * DAY])
def test_a_measurement_two_days_off_leaves_a_verdict_alone(tmp_path, orbit):
    run = Run(with_the_middle_off_by(900), hand.measurement(orbit), station=hand.station(tmp_path))
    flagged = [r["time"] for r in run.current("tsi").values() if r["flags"] == ["outlier"]]
    assert flagged == [hand.time_of(1)]


@pytest.mark.parametrize(("minutes", "flag"), [(0, "outlier"), (2 * 1440, "")])
def test_the_spare_is_an_outlier_only_beside_another_channel(records, minutes, flag):
    heard = [hand.self_test(-1, channel=channel) for channel in (1, 2)]
    for week in range(7):
        heard += hand.measurement(7 * week * DAY)
        if week == 3:
            heard += hand.measurement(7 * week * DAY + minutes * MINUTE, 1365, channel=2)
        else:
            heard += hand.measurement(7 * week * DAY, channel=2)
    found = records(heard, keys="ageing.spare_channel = 2", channels=2)
    assert flags_of(r for r in found if r["channel"] == 2) == ["", "", "", flag, "", "", ""]
