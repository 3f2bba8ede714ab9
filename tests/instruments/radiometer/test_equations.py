"""A record's numbers, worked from its packets' codes by the formulas of docs/methods.md."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from sunstream.physics.incidence import FieldOfView, Sweep
from tests.engine.support import Run
from tests.instruments.radiometer import by_hand as hand

T = 5.0 * np.arange(1, 61)
REFERENCE_CODE = 30_000
NOISE = "noise = { cavity_codes = 20.0, heater_codes = 0.7, reference_codes = 0.9 }"
BUDGET = {
    "aperture_ppm": 200,
    "absorptance_ppm": 300,
    "resistance_ppm": 400,
    "voltage_ppm": 250,
    "scale_ppm": 600,
    "no_elements_ppm": 700,
}
FIXED_ERROR = np.linalg.norm([200, 300, 400, 2 * 250, 600, 700, 800]) / 1e6
BUDGET_KEYS = "\n".join(f"uncertainty.{key} = {ppm}" for key, ppm in BUDGET.items())


def the_record(kind, heard, station):
    *_, record = Run(heard, station=station).current(kind).values()
    return record


def heater_step_mw(low_code, high_code):
    """Yi 19, and its noise by Yi 21, from numerical derivatives."""

    def step_mw(low, high, reference):
        return 1e3 * (high**2 - low**2) * (hand.VOLTS / reference) ** 2 / hand.OHMS

    codes = np.array([low_code, high_code, REFERENCE_CODE])
    moves = [(step_mw(*codes + nudge) - step_mw(*codes - nudge)) / 2 for nudge in np.diag([0.7, 0.7, 0.9])]
    return step_mw(*codes), np.linalg.norm(moves)


def settled(samples, tau_s):
    """The level, its noise for one code of the samples', the squared residuals, and their freedom."""
    late = 3 * tau_s <= T
    decay = np.exp(-T / tau_s)
    terms = np.column_stack([np.ones(60), decay, T * decay])[late]
    (level, *_), (squares,), *_ = np.linalg.lstsq(terms, np.array(samples)[late])
    return level, np.linalg.norm(np.linalg.pinv(terms)[0]), squares, late.sum() - 3


def reading_w_m2(look, cavity):
    """Yi 17, and its noise."""
    phases = [settled(each, cavity["time_constant_s"]) for each in (look.samples_open, look.samples_closed)]
    levels, per_code, squares, freedom = np.transpose(phases)
    noise_codes = np.sqrt((squares.sum() + 10 * 20**2) / (freedom.sum() + 10))
    step_mw, step_noise_mw = heater_step_mw(look.heater_open_code, look.heater_closed_code)
    imbalance_codes = levels[0] - levels[1]
    noises_mw = [
        step_noise_mw,
        *(cavity["sensitivity_mw_per_code"] * noise_codes * per_code),
        imbalance_codes * cavity["sensitivity_uncertainty_mw_per_code"],
    ]
    power_mw = step_mw + imbalance_codes * cavity["sensitivity_mw_per_code"]
    return hand.w_m2(power_mw), hand.w_m2(np.linalg.norm(noises_mw))


def test_a_self_test_gives_scipys_time_constant_and_the_power_over_the_rise(tmp_path):
    def step(t, low, rise, tau):
        return low - rise * np.expm1(-t / tau)

    test = hand.self_test(0, tau_s=21, mw_per_code=0.005, ripple=4, reference_code=REFERENCE_CODE)
    t = np.concatenate([np.zeros(4), T])
    codes = np.array(test.samples_before + test.samples_after)
    best, covariance = curve_fit(step, t, codes, [2500, 15_000, 21], np.ones(64), absolute_sigma=True)
    noise_codes = np.sqrt((((codes - step(t, *best)) ** 2).sum() + 10 * 20**2) / (61 + 10))
    _, rise, tau_s = best
    _, rise_noise, tau_noise_s = noise_codes * np.sqrt(np.diag(covariance))
    power_mw, power_noise_mw = heater_step_mw(test.heater_low_code, test.heater_high_code)

    record = the_record("cavity", [test], hand.station(tmp_path, NOISE))
    assert (record["flags"], record["heat_sink_k"], record["slow_time_constant_s"]) == ([], 290, None)
    assert record["time_constant_s"] == approx(tau_s, abs=1e-5)
    assert record["time_constant_uncertainty_s"] == approx(tau_noise_s, abs=1e-5)
    assert record["sensitivity_mw_per_code"] == approx(power_mw / rise)
    assert record["sensitivity_uncertainty_mw_per_code"] == approx(
        power_mw / rise * np.hypot(power_noise_mw / power_mw, rise_noise / rise), rel=1e-4
    )


@pytest.mark.parametrize("angle_deg", [0, 12])
def test_the_irradiance_and_its_precision_from_the_codes(tmp_path, angle_deg):
    test = hand.self_test(-1, tau_s=21, mw_per_code=0.0042, reference_code=REFERENCE_CODE)
    sun = hand.solar(0, imbalance_codes=4000, sun_angle_mdeg=1000 * angle_deg, reference_code=REFERENCE_CODE)
    cold = hand.cold_space(0.2, imbalance_codes=-200, reference_code=REFERENCE_CODE)
    run = Run([test, sun, cold], station=hand.station(tmp_path, NOISE))
    raw, raw_noise = reading_w_m2(sun, run.record("cavity", test))
    sky, sky_noise = reading_w_m2(cold, run.record("cavity", test))
    light = np.cos(np.radians(angle_deg)) * np.interp(angle_deg, [9.3, 17.2], [1, 0])
    gain = hand.gain(0) / light

    expected = {
        "raw": raw,
        "cold_space": sky,
        "tsi_1au": (raw - sky) * gain,
        "tsi_1au_wrr": (raw - sky) * gain * hand.WRR_OVER_SI,
        "tsi_true_earth": (raw - sky) / light * hand.WRR_FACTOR / hand.WRR_OVER_SI,
        "precision": np.hypot(raw_noise, sky_noise) * gain,
        "incidence_deg": angle_deg,
        "clear_s": 300 if angle_deg < 9.3 else 0,
    }
    record = run.record("tsi", sun)
    assert {name: record[name] for name in expected} == approx(expected, abs=6e-5)


def test_the_distance_is_that_at_the_shutters_closing(tmp_path):
    autumn = 1300  # when it changes fastest
    record = the_record("tsi", hand.measurement(autumn), hand.station(tmp_path))
    assert record["distance_factor"] * hand.WRR_FACTOR / hand.WRR_OVER_SI == approx(
        hand.gain(autumn), abs=2e-8
    )


@pytest.mark.parametrize(("angle_deg", "lacking"), [(8, 0), (9.34, 0.04 / (17.2 - 9.34))])
def test_accuracy_holds_the_budget_the_pointing_and_half_of_the_light_that_is_lacking(
    tmp_path, angle_deg, lacking
):
    heard = [hand.self_test(-1), *hand.measurement(0, sun_angle_mdeg=round(1000 * angle_deg))]
    record = the_record("tsi", heard, hand.station(tmp_path, BUDGET_KEYS))
    pointing = np.tan(np.radians(angle_deg)) * np.radians(0.1)
    relative = np.linalg.norm([FIXED_ERROR, pointing, lacking / 2])
    assert record["accuracy"] == approx(record["tsi_1au"] * relative, abs=1e-4)


@pytest.mark.parametrize(("percent", "imbalance_codes"), [(5, 500), (90, 0)])
def test_with_no_self_test_accuracy_holds_a_share_of_the_term_in_s_and_of_the_effect_of_tau(
    tmp_path, percent, imbalance_codes
):
    station = hand.station(tmp_path, f"{BUDGET_KEYS}\nuncertainty.no_self_test_percent = {percent}")
    record = the_record("tsi", hand.measurement(0, imbalance_codes=imbalance_codes), station)
    term_in_s = hand.gain(0) * hand.w_m2(imbalance_codes * hand.MW_PER_CODE)
    effect_of_tau = 1361 * 30e-6 / 0.03  # 3 % in τ moves the result by 30 ppm
    guessed = percent / 100 * np.hypot(term_in_s, effect_of_tau)
    assert record["accuracy"] == approx(np.hypot(1361 * FIXED_ERROR, guessed), abs=1e-4)


@pytest.mark.parametrize(("earlier", "share"), [([hand.cold_space(-0.8)], 0.005), ([], 0.05)])
def test_accuracy_holds_a_share_of_borrowed_or_modelled_cold_space(tmp_path, earlier, share):
    heard = [hand.self_test(-1), *earlier, hand.solar(0)]
    record = the_record("tsi", heard, hand.station(tmp_path, BUDGET_KEYS))
    guessed = share * hand.COLD_W_M2 * hand.gain(0)
    assert record["accuracy"] == approx(np.hypot(1361 * FIXED_ERROR, guessed), abs=1e-4)


def test_modelled_cold_space_brings_no_noise(tmp_path):
    measured = the_record("tsi", hand.measurement(0), hand.station(tmp_path))
    modelled = the_record("tsi", [hand.solar(0)], hand.station(tmp_path))
    assert modelled["precision"] == approx(measured["precision"] / np.sqrt(2), abs=1e-4)


def test_a_papers_distance_adds_its_departure_from_the_ephemeris_to_accuracy(tmp_path):
    heard = [hand.self_test(1299), *hand.measurement(1300)]
    record = the_record("tsi", heard, hand.station(tmp_path, f'distance_model = "yang_eq4"\n{BUDGET_KEYS}'))
    departure = record["tsi_1au"] / 1361 - 1
    assert abs(departure) > 300e-6
    assert record["accuracy"] == approx(record["tsi_1au"] * np.hypot(FIXED_ERROR, departure), abs=2e-4)


@pytest.mark.parametrize("model", ["thermal", "yang2010"])
def test_an_obstructed_measurement_is_its_last_sample_over_the_optical_response(tmp_path, model):
    keys = "non_equivalent_time_s = 4.0"
    station = hand.station(tmp_path, BUDGET_KEYS, model=model, channel_keys=keys)
    last_is_100_higher = (*hand.samples(hand.CLOSED_CODES)[:-1], hand.CLOSED_CODES + 100)
    looks = hand.measurement(0, sun_angle_mdeg=31_000, samples_open=last_is_100_higher)
    record = the_record("tsi", [hand.self_test(-1), *looks], station)
    sweep = Sweep(FieldOfView([22], 17.2, 9.3, 101.5), np.array([31.0]), 22)
    optical_tau_s = np.array([hand.TAU_S - 4])
    response = sweep.response(300, optical_tau_s)[0]
    lacking = sweep.clear_response(np.array([300.0]), optical_tau_s).item() / response - 1
    pointing = np.tan(np.radians(record["incidence_deg"])) * np.radians(0.1)
    departure = record["incidence_factor"] * response - 1

    assert record["flags"] == ["obstructed"]
    assert record["raw"] == approx(1361 / hand.gain(0) + hand.COLD_W_M2 + hand.w_m2(0.4), abs=0.01)
    assert (abs(departure) < 1e-6) == (model == "thermal")
    relative = np.linalg.norm([FIXED_ERROR, pointing, lacking / 2, departure])
    assert record["accuracy"] == approx(record["tsi_1au"] * relative, rel=1e-3)


@pytest.mark.parametrize("angle_deg", [22, 27, 31])
def test_a_sweeps_incidence_is_that_at_the_last_sample(tmp_path, angle_deg):
    heard = [hand.self_test(-1), *hand.measurement(0, sun_angle_mdeg=1000 * angle_deg)]
    record = the_record("tsi", heard, hand.station(tmp_path, model="thermal"))
    sweep = Sweep(FieldOfView([22], 17.2, 9.3, 101.5), np.array([float(angle_deg)]), 22)
    assert record["incidence_deg"] == approx(sweep.incidence_deg(300).item(), abs=1e-3)
    assert record["clear_s"] == approx(sweep.clear_s(300).item(), abs=0.1)
    assert 1 / record["incidence_factor"] == approx(sweep.response(300, np.array([hand.TAU_S])).item())


def test_a_self_tests_numbers_are_rounded_well_below_their_noise(tmp_path):
    heard = [hand.self_test(n, tau_s=18 + n / 7, mw_per_code=0.004 + n / 70_001) for n in range(6)]
    records = Run(heard, station=hand.station(tmp_path)).current("cavity").values()
    decimals = {
        "time_constant_s": 5,
        "time_constant_uncertainty_s": 5,
        "sensitivity_mw_per_code": 12,
        "sensitivity_uncertainty_mw_per_code": 12,
    }
    for name, count in decimals.items():
        values = np.array([record[name] for record in records])
        assert (values == values.round(count)).all()
        assert (values != values.round(count - 1)).any()


def test_ageing_multiplies_the_irradiance_and_its_uncertainty_joins_accuracy(tmp_path):
    station = hand.station(tmp_path, f"{BUDGET_KEYS}\nageing.spare_channel = 2", channels=2)
    spare = hand.measurement(0, 1390, channel=2)
    late = hand.measurement(4000, 1330)
    run = Run([hand.self_test(-1), *spare, *hand.measurement(0, 1330), *late], station=station)
    record = run.record("tsi", late[0])
    unwatched = 3e-6 * 4000 * 101.5 / 1440
    assert (record["tsi_1au"], record["ageing_factor"]) == (approx(1390, abs=0.002), approx(1390 / 1330))
    assert record["ageing_uncertainty"] == approx(1390 / 1330 * unwatched, abs=2e-6)
    assert record["accuracy"] == approx(1390 * np.hypot(FIXED_ERROR, unwatched), abs=2e-3)


@pytest.mark.parametrize(("half_angle_deg", "angle_deg"), [(21.9, 5), (22, -5)])
def test_a_tables_sun_angle_loses_its_sign_if_no_channel_sees_across_the_plane(
    tmp_path, half_angle_deg, angle_deg
):
    (tmp_path / "angles.csv").write_text(f"time,angle_deg\n{hand.time_of(-1)},-5\n{hand.time_of(1)},-5\n")
    keys = f'sun_angle_table = "angles.csv"\nfull_half_angle_deg = {half_angle_deg}'
    station = hand.station(tmp_path, keys, model="thermal")
    assert the_record("tsi", hand.measurement(0), station)["sun_angle_deg"] == angle_deg
