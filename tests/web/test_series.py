import msgspec
import numpy as np
import pytest

from sunstream.export.current import EVERYTHING, Selection
from sunstream.web.archive import Archive
from sunstream.web.drawing import Drawing
from sunstream.web.series import MAX_POINTS, thinned
from sunstream.web.span import main_span
from sunstream_schemas.times import DAY_MS
from tests.web.support import START_MS, alert, entries, housekeeping, note, station, tsi


def drawing(records, selection=EVERYTHING):
    archive = Archive().updated(entries(records))
    return Drawing(archive.satellites["SAT"], archive.notes("SAT"), selection)


@pytest.mark.parametrize("size", [MAX_POINTS, MAX_POINTS + 1, 7393, 100_003])
def test_thinning_keeps_the_ends_and_the_outliers(size):
    values = np.random.default_rng(size).normal(size=size)
    outliers = np.arange(5, size, size // 50)
    values[outliers] = np.resize([9, -9], len(outliers))
    kept = thinned(values)
    assert MAX_POINTS / 2 < len(kept) <= MAX_POINTS
    assert {0, size - 1, *outliers} <= set(kept)
    assert (np.diff(kept) > 0).all()


def test_rare_points_are_not_crowded_out():
    rare = [
        tsi(7.5, status="provisional"),
        tsi(8.5, 1361.0, flags=("obstructed",)),
        tsi(9.5, None, flags=("x",)),
    ]
    series = drawing([*map(tsi, range(3000)), *rare]).answer()["series"]
    found = [each for each in series if each["field"] == "tsi_1au"]
    assert [(each["provisional"], each["flagged"], each["total"]) for each in found] == [
        (False, False, 3000),
        (True, False, 1),
        (False, True, 1),
        (False, True, 1),
    ]
    assert len(found[0]["value"]) <= MAX_POINTS


def test_a_chart_whose_field_never_has_a_value_is_left_out():
    def fields(records):
        return {each["field"] for each in drawing(records).answer()["series"]}

    assert fields([tsi(0, None)]) == {"tsi_1au", "heat_sink_k"}
    assert "ageing_factor" in fields([msgspec.structs.replace(tsi(0), ageing_factor=1.001)])


def test_merged_bins_keep_the_mean_of_the_samples_and_their_extremes():
    random = np.random.default_rng(1)
    bins = [
        housekeeping(
            minute, float(random.normal(20)), spread=float(random.random()), n=int(random.integers(1, 9))
        )
        for minute in range(3000)
    ]
    stray = housekeeping(20_000_000)  # decades off, which must not coarsen the rest
    [series] = drawing([*bins, stray]).answer("TEMP")["series"]
    assert (series["total"], series["merged_ms"], len(series["value"])) == (3001, 600_000, 301)
    for index in range(300):
        ten = bins[10 * index : 10 * index + 10]
        assert series["time_ms"][index] == START_MS + 600_000 * index
        assert series["lowest"][index] == min(each.min for each in ten)
        assert series["highest"][index] == max(each.max for each in ten)
        mean = sum(each.n * each.mean for each in ten) / sum(each.n for each in ten)
        assert series["value"][index] == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("flag", ["excluded", "before_launch"])
def test_bins_that_are_ruled_out_are_kept_apart_when_the_rest_are_merged(flag):
    bins = [housekeeping(minute) for minute in range(3000)]
    bins[1003:1006] = [housekeeping(minute, 90.0, flags=(flag,)) for minute in range(1003, 1006)]
    sound, flagged = drawing(bins).answer("TEMP")["series"]
    assert (sound["flagged"], sound["total"], sound["merged_ms"]) == (False, 2997, 600_000)
    assert max(sound["highest"]) == 20.5
    assert (flagged["flagged"], flagged["merged_ms"], flagged["value"]) == (True, None, [90.0] * 3)


def test_a_parameter_has_its_own_limits_and_episodes_alone():
    records = [housekeeping(0, parameter=name) for name in "AB"]
    records += [
        station(note("A", high=1.0), note("B", low=2.0)),
        alert(0, parameter="A"),
        alert(1, 2, parameter="B"),
    ]
    answer = drawing(records).answer("B")
    assert [(each["low"], each["high"], each["expected"]) for each in answer["guides"]] == [(2.0, None, None)]
    assert [each["ended"] for each in answer["episodes"]] == ["2009-05-01T02:00:00.000Z"]


def test_the_expected_band_is_learnt_from_before_the_range_and_holds_the_level_until_a_step():
    values = np.random.default_rng(2).normal(20, 0.1, 100 * 12)
    values[95 * 12 :] += 3
    bins = [housekeeping(120 * index, float(value)) for index, value in enumerate(values)]
    watched = station(note("TEMP", sensitivity=1.0))

    def expected(records, selection=EVERYTHING):
        return drawing([watched, *records], selection).answer("TEMP")["guides"][0]["expected"]

    assert expected(bins[:60])["learning"]
    band = expected(bins, Selection.parse(None, "2009-07-25", "2009-08-04"))
    assert not band["learning"]
    assert len(band["time_ms"]) < 20
    level, low, high = (np.array(band[name]) for name in ("level", "low", "high"))
    assert ((low < level) & (level < high))[level < 20.5].all()
    assert (level > high)[level > 22][0]


MONTH = list(np.arange(0, 30, 0.07))


@pytest.mark.parametrize(
    ("sound", "stray"),
    [
        ([5], []),
        (MONTH, [-18_000]),
        (MONTH, [-40, 90, 50_000]),
        (MONTH, [4000 + 0.07 * orbit for orbit in range(10)]),  # a whole pass on a wrong clock
        ([*MONTH, 200, 200.07, 200.14], []),  # back after an outage
        (MONTH + [2000 + day for day in MONTH], []),  # two campaigns
        (list(range(0, 400, 30)), [9000]),  # monthly events
        ([0, 0.07], [9000]),
    ],
)
def test_the_main_span_leaves_out_stray_times_alone(sound, stray):
    def in_ms(days):
        return (np.sort(days) * DAY_MS).astype(np.int64)

    assert main_span(in_ms(sound + stray)) == tuple(in_ms(sound)[[0, -1]])
