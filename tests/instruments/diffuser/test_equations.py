"""A record's numbers by Wang's equations, and each flag on both sides of the threshold that the docs give."""

import erfa
import numpy as np
import pytest
from pytest import approx
from scipy.stats import sem

from sunstream_schemas.times import DAY_MS, iso_time
from tests.engine.support import Run
from tests.instruments.diffuser import by_hand as hand
from tests.instruments.diffuser.by_hand import counts, event, sun_vector


@pytest.fixture
def records(tmp_path):
    def run(*events, keys=""):
        heard = [message for each in events for message in each]
        return list(Run(heard, station=hand.station(tmp_path, keys)).current("diffuser").values())

    return run


def relative_noise(steps):
    """Of the diffuser's signal over the Sun's, from numerical derivatives."""

    def log_ratio(dark, opening, diffuser, closing):
        return np.log((diffuser - dark) / ((opening + closing) / 2 - dark))

    means = np.array([np.mean(step.counts) for step in steps])
    errors = np.diag([sem(step.counts[0]) for step in steps])
    return np.linalg.norm([log_ratio(*means + error / 100) - log_ratio(*means) for error in errors]) * 100


def test_h_its_signals_and_the_radiance(records):
    later = event(
        180, 0.9, kelvin=298, opening={"counts": counts(38_000)}, closing={"counts": counts(38_400)}
    )
    _, record = records(event(0), later)
    r2_au2 = (erfa.epv00(2440587.5, hand.START_MS / DAY_MS + 180)[0]["p"] ** 2).sum()
    degradation = (18_000 / (1 + 0.005 * 10)) / (38_200 / (1 + 0.002 * 10)) / (20_000 / 40_000)
    expected = {
        "degradation": degradation,
        "sun_signal": 38_200 / hand.GEOMETRY * r2_au2,
        "diffuser_signal": 18_000 / (hand.COS_ZENITH * hand.BRDF) * r2_au2,
        "radiance_w_m2_sr_um": 2000 * degradation * hand.COS_ZENITH * hand.BRDF / r2_au2,
        "detector_k": 298,
        "uv_exposure_s": 180 * 60,
    }
    assert {name: record[name] for name in expected} == approx(expected)


def test_precision_is_the_counts_noise_and_uncertainty_adds_the_references_and_the_budget(records):
    reference = event(0, diffuser={"counts": counts(20_000, 300)})
    suns = {"counts": counts(40_000, 500)}
    later = event(
        1,
        dark={"counts": counts(0, 200)},
        opening=suns,
        diffuser={"counts": counts(10_000, 150)},
        closing=suns,
    )
    _, record = records(reference, later)
    cosine = 1 - np.cos(np.radians(50.1)) / np.cos(np.radians(50))
    parts = [0.005, 0.0016, 0.0013, cosine, relative_noise(reference), relative_noise(later)]
    assert record["precision"] == approx(0.5 * relative_noise(later), abs=1e-6)
    assert record["uncertainty"] == approx(0.5 * np.linalg.norm(parts), abs=1e-6)


def test_a_lone_count_has_the_noise_of_its_rounding(records):
    levels = {"dark": 10, "opening": 50, "diffuser": 30, "closing": 50}
    (record,) = records(event(0, **{name: {"counts": ((code,),)} for name, code in levels.items()}))
    by_each_step = [1 / 20 - 1 / 40, 1 / 80, 1 / 20, 1 / 80]
    assert record["precision"] == approx(np.linalg.norm(by_each_step) / np.sqrt(12), abs=1e-6)


def scattered(share):
    """A diffuser step whose samples have this standard deviation, as a share of its signal."""
    return {"diffuser": {"counts": counts(20_000, round(20_000 * share * np.sqrt(7 / 8)))}}


@pytest.mark.parametrize(
    ("inside", "outside", "flags"),
    [
        (scattered(0.0199), scattered(0.0201), ["noisy"]),
        ({"opening": {"counts": counts(39_210)}}, {"opening": {"counts": counts(39_190)}}, ["noisy"]),
        ({"degradation": 0.201}, {"degradation": 0.199}, ["implausible"]),
        ({"degradation": 1.099}, {"degradation": 1.101}, ["implausible"]),
        ({"dark": {"detector_mk": 298_000}}, {"dark": {"detector_mk": 298_001}}, ["implausible"]),
        ({"kelvin": 388}, {"kelvin": 388.001}, ["implausible", "no_diffuser_step", "no_sun_step"]),
        ({"dark": {"sun": sun_vector(1.009)}}, {"dark": {"sun": sun_vector(0.989)}}, ["bad_sun_vector"]),
        (
            {"dark": {"counts": ((1, 1999),)}},
            {"dark": {"counts": ((0, 2000),)}},
            ["no_dark_step", "saturated"],
        ),
        ({"dark": {"counts": ((1000,) * 7,)}}, {"dark": {"counts": ((1000,) * 8,)}}, ["flat_samples"]),
    ],
)
def test_a_flag_is_raised_just_beyond_its_threshold(records, inside, outside, flags):
    assert [r["flags"] for r in records(event(0), event(1, **inside), event(2, **outside))] == [[], [], flags]


def test_a_step_whose_scatter_is_over_a_fifth_of_it_has_no_signal(records):
    below_the_dark = {"diffuser": {"counts": counts(-500)}}
    found = records(event(0, **scattered(0.199)), event(1, **scattered(0.201)), event(2, **below_the_dark))
    assert ["no_signal" in r["flags"] for r in found] == [False, True, True]


@pytest.mark.parametrize(
    ("step", "fault", "has_value"),
    [
        ("dark", {"sun": sun_vector(2)}, True),
        ("diffuser", {"sun": sun_vector(2)}, False),
        ("diffuser", {"status": 1}, False),
        ("diffuser", {"counts": ((65_534, 65_535),)}, False),
    ],
)
def test_a_step_at_fault_is_left_out_but_the_dark_needs_no_sun(records, step, fault, has_value):
    _, record = records(event(0), event(1, **{step: fault}))
    assert record["degradation"] == (1 if has_value else None)


@pytest.mark.parametrize(("after_ms", "count"), [(599_999, 1), (600_000, 2)])
def test_an_events_steps_lie_within_ten_minutes(records, after_ms, count):
    assert len(records(event(0, closing={"time": iso_time(hand.START_MS + after_ms)}))) == count


@pytest.mark.parametrize(("next_day", "reference_day"), [(364.9, 0), (365, 365)])
def test_the_reference_is_followed_by_another_event_within_a_year(records, next_day, reference_day):
    found = records(event(0), event(next_day), event(400))
    assert {hand.day_of(r["reference_time"]) for r in found} == {reference_day}
