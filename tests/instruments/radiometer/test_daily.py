"""Daily means, against numpy's statistics of the day's published measurements."""

import numpy as np
import pytest

from sunstream_schemas.times import DAY_MS, to_ms
from tests.engine.support import Run, messages, pick, shifted, without


def first_orbits(count):
    """The first channel's self-test, and its looks at the Sun and at cold space in so many orbits."""
    return [m for m in messages() if m.channel == 1][: 1 + 2 * count]


def weighted_sd(values, weights):
    """The weighted deviation of a sample, so with n / (n − 1)."""
    variance = np.cov(values, aweights=weights, ddof=0)
    return np.sqrt(variance * len(values) / (len(values) - 1))


def test_the_spread_of_two_measurements_is_their_distance_over_root_two():
    run = Run(first_orbits(2))
    first, second = run.current("tsi").values()
    (day,) = run.current("tsi-daily").values()
    apart_s = (to_ms(second["time"]) - to_ms(first["time"])) / 1000
    assert day["n"] == 2
    assert day["sd"] == pytest.approx(abs(second["tsi_1au"] - first["tsi_1au"]) / 2**0.5, rel=0.01)
    assert day["time_sd_s"] == pytest.approx(apart_s / 2**0.5, rel=0.01)


def test_a_day_has_the_weighted_means_and_sample_deviations_of_its_measurements():
    run = Run(messages()[:21])
    used = list(run.current("tsi").values())
    (day,) = run.current("tsi-daily").values()
    weights = np.array([r["precision"] for r in used]) ** -2
    times_ms = [to_ms(r["time"]) - to_ms(day["date"]) for r in used]
    assert day["n"] == len(used) == 9
    for mean, spread in ("tsi_1au", "sd"), ("tsi_true_earth", "sd_true_earth"):
        values = [r[mean] for r in used]
        assert day[mean] == pytest.approx(np.average(values, weights=weights), abs=5.1e-5)
        assert day[spread] == pytest.approx(weighted_sd(values, weights), abs=5.1e-5)
    mean_ms = to_ms(day["time"]) - to_ms(day["date"])
    assert mean_ms == pytest.approx(np.average(times_ms, weights=weights), abs=0.51)
    assert day["time_sd_s"] == pytest.approx(weighted_sd(times_ms, weights) / 1000, abs=0.051)


@pytest.mark.parametrize(("days_later", "status"), [(1, "final"), (60, "final"), (61, "provisional")])
def test_a_measurement_within_sixty_days_closes_a_day(days_later, status):
    heard = first_orbits(1)
    run = Run(heard, [shifted(pick(heard, "solar"), days_later * DAY_MS)])
    assert run.current("tsi-daily")["FY-3A/2009-08-01"]["status"] == status


def test_a_day_stays_provisional_until_its_last_cold_space_reading_arrives():
    heard = first_orbits(3)
    late = pick(heard, "coldspace", 1)
    run = Run(without(heard, late), [shifted(pick(heard, "solar"), DAY_MS)])
    assert run.current("tsi-daily")["FY-3A/2009-08-01"]["status"] == "provisional"
    run.feed([late])
    assert run.current("tsi-daily")["FY-3A/2009-08-01"]["status"] == "final"
