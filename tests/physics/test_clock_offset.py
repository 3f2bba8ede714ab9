"""Two loggers under one hazy sky, with a known offset between their clocks."""

import numpy as np
import pytest

from sunstream.physics.clock_offset import clock_offset_s
from sunstream.physics.comparison import TimeSeries

HAZE_S = np.arange(-100, 4000, 20)
HAZE = np.random.default_rng(0).normal(900, 3, len(HAZE_S))


def logger(times_s, ahead_s=0):
    times_s = np.asarray(times_s)
    return TimeSeries(1000 * (times_s + ahead_s), np.interp(times_s, HAZE_S, HAZE))


@pytest.mark.parametrize("ahead_s", [-7, 437, 14 * 3600, -14 * 3600])
def test_an_offset_is_found_to_the_second_whichever_logger_is_the_quicker(ahead_s):
    slow = logger(range(0, 3600, 30), ahead_s)
    quick = logger(range(0, 3600, 5))
    assert (clock_offset_s(slow, quick), clock_offset_s(quick, slow)) == (ahead_s, -ahead_s)


def test_clocks_in_step_a_steady_sky_and_a_few_readings_show_no_offset():
    reference = logger(range(0, 3600, 5))
    steady = reference._replace(values=np.full(720, 900.0))
    assert clock_offset_s(logger(range(0, 3600, 30)), reference) is None
    assert clock_offset_s(steady._replace(times_ms=steady.times_ms + 40_000), steady) is None
    assert clock_offset_s(logger(range(0, 19 * 30, 30), 40), reference) is None


def test_readings_beyond_the_references_ends_or_in_its_gaps_are_not_compared():
    reference = logger([*range(1000, 1400, 5), *range(2400, 2800, 5)])
    assert clock_offset_s(logger(range(0, 3600, 10), 3), reference) == 3


@pytest.mark.parametrize(("reference_s", "found"), [(300, None), (600, 3600)])
def test_an_offset_needs_one_rival_to_stand_out_from(reference_s, found):
    # No offset pairs nothing, and three minutes either way pair too little unless the reference goes on.
    assert clock_offset_s(logger(range(0, 300, 5), 3600), logger(range(0, reference_s, 5))) == found


@pytest.mark.parametrize(("count", "found"), [(22, None), (23, 40)])
def test_twenty_jumps_are_needed_each_over_an_eighth_of_a_short_series(count, found):
    instrument = logger(1000 + 5 * np.arange(count), 40)
    assert clock_offset_s(instrument, logger(range(0, 3600, 5))) == found
