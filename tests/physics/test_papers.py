import numpy as np
import pytest

from benchmarks import papers as tables
from sunstream.physics.arrays import norm
from sunstream.physics.ephemeris import earth
from sunstream.physics.papers import yang2010, yang_eq4, yang_eq8
from sunstream_schemas.times import HOUR_MS, to_ms


@pytest.mark.parametrize("section", tables.SECTIONS, ids=lambda section: section.__name__)
def test_the_papers_numbers(section):
    rows = list(section())
    assert rows
    assert [row for row in rows if not row.agrees] == []


@pytest.mark.parametrize(("series", "rms_ppm"), [(yang_eq4, 562), (yang_eq8, 55)])
def test_the_distance_series_are_as_far_from_the_ephemeris_as_expected(series, rms_ppm):
    time_ms = to_ms("2008-01-01") + 7 * HOUR_MS * np.arange(2500)  # the paper's two years, at all hours
    errors = series(time_ms) / norm(earth(time_ms).position_au) ** 2 - 1
    assert 1e6 * np.sqrt(np.mean(errors**2)) == pytest.approx(rms_ppm, rel=0.05)


def test_yang_17_takes_the_earths_rotation_from_the_suns_angle():
    gamma_deg, factor = yang2010(np.array([30.0]), [22, 27, 32], 22)
    assert (gamma_deg[0], factor[0]) == (pytest.approx(7.836, abs=1e-3), pytest.approx(1.009426, abs=3e-6))


@pytest.mark.parametrize(("date", "day"), [("2008-02-10", 41), ("2008-07-04", 186), ("2011-11-20", 324)])
def test_the_distance_series_term_by_term_at_noon(date, day):
    years = int(date[:4]) - 1985
    theta = 2 * np.pi * (day - (79.6764 + 0.2422 * years - int(years / 4))) / 365.2422
    terms = [1, np.sin(theta), np.sin(2 * theta), np.cos(theta), np.cos(2 * theta)]
    noon_ms = np.array([to_ms(date) + 12 * HOUR_MS])
    assert yang_eq8(noon_ms)[0] == pytest.approx(
        np.dot([1.000423, 0.032359, 0.000086, -0.008349, 0.000115], terms)
    )
    assert 1 / yang_eq4(noon_ms)[0] == pytest.approx(1 + 0.0334 * np.cos(np.radians(0.9856 * day - 2.7206)))
