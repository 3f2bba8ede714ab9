import numpy as np
import pytest

from benchmarks import papers as tables
from sunstream.physics.arrays import norm
from sunstream.physics.ephemeris import earth
from sunstream.physics.papers import yang_eq4, yang_eq8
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
