"""Housekeeping's margins and spans, on both sides of the figures that the docs give."""

import struct

import pytest

from tests.instruments.housekeeping import support as x
from tests.instruments.housekeeping.test_consumer import LIMITS, episodes, run_of, tally

DAY_S = 86_400


@pytest.mark.parametrize(
    ("limits", "values"),
    [
        ("[-10, 40]", [41, 39.01, 39]),
        ("[-10, 40]", [-11, -9.01, -9]),
        ("[-inf, -50]", [-49, -50.99, -51]),
        ("[50, inf]", [49, 50.99, 51]),
    ],
)
def test_the_margin_is_two_percent_of_the_span_or_of_a_lone_limits_size(tmp_path, limits, values):
    station = x.station(tmp_path, limits=f"{{ TEMP_A = {limits} }}")
    assert episodes(run_of(station, [x.thermal(*each) for each in enumerate(values)])) == [(0, 2, values[0])]


def test_a_sample_on_a_limit_is_not_beyond_it(tmp_path):
    assert episodes(run_of(x.station(tmp_path, limits=LIMITS), [x.thermal(1, 0), x.thermal(2, 100)])) == []


@pytest.mark.parametrize(("later_s", "status"), [(90 * DAY_S, "final"), (90 * DAY_S + 60, "provisional")])
def test_a_newest_bin_over_90_days_on_closes_no_bin_and_ends_no_episode(tmp_path, later_s, status):
    run = run_of(x.station(tmp_path, limits=LIMITS), [x.thermal(0, 110)], [x.thermal(later_s, 50)])
    assert [(each["status"], each["bin_s"]) for each in x.bins(run)] == [(status, 60), ("provisional", 60)]
    assert episodes(run) == [(0, later_s if status == "final" else None, 110)]


def test_a_bin_is_excluded_if_it_overlaps_an_exclusion_by_a_moment(tmp_path):
    dates = 'exclusions = [{ from = 2020-01-01T00:01:00Z, to = 2020-01-01T00:02:00Z, reason = "test" }]'
    run = run_of(
        x.station(tmp_path, satellite=dates), [x.thermal(30 + 60 * minute, 1) for minute in range(4)]
    )
    assert [each["exclusion"] for each in x.bins(run)] == [None, "test", "test", None]


@pytest.mark.parametrize(
    ("epoch", "counts", "time"),
    [
        ("1949-12-31", (0, 86_399_999), None),
        ("1949-12-31", (1, 0), "1950-01-01T00:00:00.000Z"),
        ("2099-12-30", (1, 86_399_999), "2099-12-31T23:59:59.999Z"),
        ("2099-12-30", (2, 0), None),
        ("2016-12-31", (0, 86_400_999), "2016-12-31T23:59:59.999Z"),
        ("2016-12-31", (0, 86_401_000), None),
    ],
)
def test_a_time_is_wild_before_1950_from_2100_or_beyond_its_day(tmp_path, epoch, counts, time):
    text = x.xtce(dict.fromkeys(["A", "B", "TEMP_A"], x.integer(32)))
    clock = f'{{ epoch = {epoch}, days = "A", milliseconds = "B" }}'
    run = run_of(
        x.station(tmp_path, text, time=clock, bin_s=0.001), [x.packet(struct.pack(">III", *counts, 1))]
    )
    assert [each["time"] for each in x.bins(run)] == ([time] if time else [])


@pytest.mark.parametrize(("bits", "wild"), [(8, 0), (16, 1)])
def test_all_ones_in_a_count_of_16_bits_or_more_is_an_unset_clock(tmp_path, bits, wild):
    station = x.station(tmp_path, x.xtce({"SECONDS": x.integer(bits), "TEMP_A": x.integer(8)}))
    packets = [x.packet((2**bits - less).to_bytes(bits // 8) + b"\1") for less in (1, 2)]
    run = run_of(station, packets)
    assert (tally(run)["dropped_wild_time"], sum(each["n"] for each in x.bins(run))) == (wild, 2 - wild)


def test_a_time_in_decimal_seconds_is_not_rounded_down_to_the_millisecond_before(tmp_path):
    station = x.station(tmp_path, x.xtce({"SECONDS": x.real(64), "TEMP_A": x.integer(8)}), bin_s=0.001)
    run = run_of(station, [x.packet(struct.pack(">dB", seconds, 1)) for seconds in (1.001, 2.000999)])
    assert [each["time"][-7:] for each in x.bins(run)] == ["01.001Z", "02.000Z"]


def test_a_packet_that_comes_again_is_counted_as_a_duplicate(tmp_path):
    packets = [x.thermal(seconds, 1) for seconds in range(3)]
    counted = tally(run_of(x.station(tmp_path), packets, packets[1:]))
    assert (counted["housekeeping"], counted["duplicates"]) == (3, 2)
