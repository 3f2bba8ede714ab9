"""Bins, limits and drift, through a partition."""

import json
import struct
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunstream.engine import satellite
from sunstream.instruments.housekeeping import limits, series
from sunstream.instruments.housekeeping.bins import Bins
from sunstream.link.batch import PacketBatch
from sunstream.link.digests import digests_of
from sunstream_schemas.times import iso_time, to_ms
from tests.engine.support import Run
from tests.instruments.housekeeping import support as x

START_MS = to_ms("2020-01-01")
LIMITS = "{ TEMP_A = [0, 100] }"


def run_of(station, *batches):
    run = Run(station=station)
    for batch in batches:
        run.ingest(batch, "S")
    return run


def seconds(time):
    return time and (to_ms(time) - START_MS) / 1000


def episodes(run):
    limits = [each for each in run.alerts() if each["rule"] == "housekeeping_limit"]
    return [(seconds(each["started"]), seconds(each["ended"]), each["value"]) for each in limits]


def tally(run):
    return +run.partition.satellites["S"].tally


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30), st.integers(1, 9))
def test_a_mean_is_the_exact_mean_rounded_once(values, batch):
    bins = Bins(1000)
    for start in range(0, len(values), batch):
        some = np.array(values[start : start + batch])
        bins.add(np.zeros(len(some), np.int64), some)
    found = bins.take_changed()
    assert found.mean.tolist() == [float(sum(map(Fraction, values)) / len(values))]
    assert (found.n[0], found.lowest[0], found.highest[0]) == (len(values), min(values), max(values))


def test_packets_that_differ_in_any_bit_or_in_length_have_other_digests():
    flipped = [(1 << bit).to_bytes(21) for bit in range(21 * 8)]
    swapped = [b"a" * 8 + b"b" * 8, b"b" * 8 + b"a" * 8]
    packets = [*flipped, *swapped, *(bytes(length) for length in range(7, 30))]
    digests = digests_of(PacketBatch.of(packets)).tolist()
    assert len(set(digests)) == len(packets)
    assert digests_of(PacketBatch.of(packets[::-1])).tolist() == digests[::-1]


def test_bins_are_aligned_to_the_clock_and_the_newest_is_provisional(tmp_path):
    samples = [(59, 1.0), (60, 2.0), (119, 5.0), (240, -0.0)]
    run = run_of(x.station(tmp_path, unit='"degC"'), [x.thermal(*each) for each in samples])
    fields = ("n", "mean", "min", "max", "unit", "status")
    assert {seconds(each["time"]): tuple(map(each.get, fields)) for each in x.bins(run)} == {
        0: (1, 1, 1, 1, "degC", "final"),
        60: (2, 3.5, 2, 5, "degC", "final"),
        240: (1, 0, 0, 0, "degC", "provisional"),
    }
    assert b"-0.0" not in b"".join(run.exports()["housekeeping"])


def test_a_limit_is_judged_on_each_sample_with_hysteresis(tmp_path):
    values = [50, 100, 100.5, 99, 100.2, 98, 50, -1, 1.9, 2, 101]
    run = run_of(x.station(tmp_path, limits=LIMITS), [x.thermal(*each) for each in enumerate(values)])
    assert episodes(run) == [(2, 5, 100.5), (7, 9, -1), (10, None, 101)]
    below = run.alerts()[1]
    assert (below["parameter"], below["threshold"], below["status"]) == ("TEMP_A", 0, "resolved")
    assert below["message"] == "TEMP_A read -1 at 2020-01-01 00:00 UTC, below its limit of 0."


def test_a_late_sample_splits_an_episode_or_moves_its_start(tmp_path):
    run = run_of(x.station(tmp_path, limits=LIMITS), [x.thermal(10, 110), x.thermal(9000, 120)])
    assert episodes(run) == [(10, None, 110)]
    run.ingest([x.thermal(20, 50)], "S")
    assert episodes(run) == [(10, 20, 110), (9000, None, 120)]
    run.ingest([x.thermal(5, 105)], "S")
    assert episodes(run) == [(5, 20, 105), (9000, None, 120)]


@pytest.mark.parametrize("seed", range(8))
def test_small_blocks_and_records_in_bulk_publish_what_single_records_do(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    dates = """exclusions = [{ from = 2020-01-01T00:10:00Z, to = 2020-01-01T00:20:00Z, reason = "test" }]"""
    station = x.station(tmp_path, satellite=dates, limits=LIMITS)
    times_s = np.sort(rng.integers(0, 6000, 240))
    packets = [x.thermal(time_s, rng.choice([-5, 1, 50, 50, 110, 120])) for time_s in times_s.tolist()]
    passes = [packets[first : first + 30] for first in rng.permutation(range(0, 240, 20))]

    def outcome():
        run = run_of(station, *passes)
        return run.history, run.partition.latest.newest(START_MS + 700_000), run.partition.latest.newest()

    monkeypatch.setattr(satellite, "_FEWEST_IN_BULK", 10**9)
    expected = outcome()
    monkeypatch.setattr(satellite, "_FEWEST_IN_BULK", 1)
    monkeypatch.setattr(series, "_BATCH_RECORDS", 5)
    monkeypatch.setattr(limits, "_BLOCK_SAMPLES", 4)
    assert outcome() == expected


def test_faults_are_counted_once_and_cost_no_other_value(tmp_path):
    station = x.station(tmp_path, limits=LIMITS)
    good = [x.thermal(1, 10, 3), x.thermal(61, 110, 3)]
    bad = [x.packet(bytes(9)), x.thermal(2**32 - 1, 50), x.thermal(2**32 - 9, 50), x.thermal(2, np.inf, 5)]
    run = run_of(station, good + bad, bad)
    assert x.bins(run) == x.bins(run_of(station, good))
    assert [each["mean"] for each in x.bins(run, "TEMP_B")] == [4, 3]
    dropped = {key: n for key, n in tally(run).items() if key.startswith("dropped")}
    assert dropped == {"dropped_short_packet": 1, "dropped_wild_time": 2, "dropped_not_a_number": 1}


def test_a_packet_dated_years_ahead_neither_ends_an_alert_nor_closes_a_bin(tmp_path):
    run = run_of(x.station(tmp_path, limits=LIMITS), [x.thermal(1, 110), x.thermal(10**9, 50)])
    assert episodes(run) == [(1, None, 110)]
    assert [each["status"] for each in x.bins(run)] == ["provisional"] * 2


def test_times_that_the_station_file_rules_out_are_flagged_and_raise_no_alert(tmp_path):
    dates = """launched = 2020-01-02
    exclusions = [{ from = 2020-01-03T00:00:30Z, to = 2020-01-03, reason = "bake-out" }]"""
    samples = [(5, 110), (86400, 50), (2 * 86400 + 40, 110), (3 * 86400, 120)]
    run = run_of(x.station(tmp_path, satellite=dates, limits=LIMITS), [x.thermal(*each) for each in samples])
    assert [(each["flags"], each["exclusion"]) for each in x.bins(run)] == [
        (["before_launch"], None),
        ([], None),
        (["excluded"], "bake-out"),
        ([], None),
    ]
    assert episodes(run) == [(3 * 86400, None, 120)]


@pytest.mark.parametrize(
    ("time", "scale", "counts", "expected"),
    [
        ('epoch = 1980-01-06, seconds = "A"', "gps", (1261872018, 0), "2020-01-01T00:00:00.000Z"),
        (
            'epoch = 1958-01-01, seconds = "A", fraction = "B", fraction_bits = 16',
            "tai",
            (1956528037, 0x4000),
            "2020-01-01T00:00:00.250Z",
        ),
        (
            'epoch = 2000-01-01T12:00:00Z, days = "A", milliseconds = "B"',
            "utc",
            (1, 7),
            "2000-01-02T12:00:00.007Z",
        ),
        (
            'epoch = 2016-12-31, days = "A", milliseconds = "B"',
            "utc",
            (0, 86400500),
            "2016-12-31T23:59:59.999Z",
        ),
        (
            'epoch = "2010-01-01", seconds = "A", microseconds = "B"',
            "utc",
            (3, 290999),
            "2010-01-01T00:00:03.290Z",
        ),
    ],
)
def test_time_codes(tmp_path, time, scale, counts, expected):
    text = x.xtce(dict.fromkeys(["A", "B", "TEMP_A"], x.integer(32)))
    station = x.station(tmp_path, text, time=f"{{ {time} }}", time_scale=f'"{scale}"', bin_s=0.001)
    packets = [x.packet(struct.pack(">III", *counts, 1))]
    assert [each["time"] for each in x.bins(run_of(station, packets))] == [expected]
    (instrument,) = station.satellites["S"].instruments
    assert iso_time(int(instrument.packet_times_ms(x.APID, packets)[0])) == expected


CONFIGURATIONS = st.fixed_dictionaries(
    {
        "bin_s": st.sampled_from([7, 60, 3600]),
        "limits": st.sampled_from([None, LIMITS, '{ "TEMP*" = [-inf, 40] }']),
        "time_scale": st.sampled_from(['"utc"', '"gps"']),
        "parameters": st.sampled_from(['["TEMP*"]', '["TEMP_A"]']),
    }
)
PACKETS = st.builds(
    x.thermal,
    st.integers(3590, 3625) | st.sampled_from([0, 7300, 10**8, 10**9, 2**32 - 1]),
    st.sampled_from([0.1, 1e16, -1e16, 1 / 3, 41.0, 99.0, 101.0, -0.0, 0.0, float("nan")]),
    st.integers(30, 50),
    st.integers(0, 1),
)


@given(
    st.lists(st.tuples(st.lists(PACKETS, max_size=12), st.none() | CONFIGURATIONS), max_size=6),
    CONFIGURATIONS,
)
def test_what_is_published_depends_only_on_the_set_of_packets_and_the_station_file(
    tmp_path_factory, steps, last
):
    folder = tmp_path_factory.mktemp("rule")
    final = x.station(folder, **last)
    run = Run(station=final)
    for packets, changed in steps:
        run.ingest(packets + packets[::3], "S")
        if changed:
            run.restart(x.station(folder, **changed))
    if run.station is not final:
        run.restart(final)
    fresh = run_of(final, sorted({packet for packets, _ in steps for packet in packets}))
    assert run.exports() == fresh.exports()
    assert run.restart(final) == []


def lost(run):
    return [loss.kind for loss in run.partition.satellites["S"].losses]


def test_bins_are_held_when_the_log_has_lost_their_packets(tmp_path):
    run = run_of(x.station(tmp_path), [x.thermal(1, 10)], [x.thermal(2, 20)])
    del run.inputs[0]
    assert run.restart(run.station) == []
    assert lost(run) == ["housekeeping"]
    run.inputs.clear()
    assert run.restart(x.station(tmp_path, bin_s=30)) == []
    assert lost(run) == ["housekeeping"]


def test_a_new_station_file_that_drops_samples_is_no_loss(tmp_path):
    run = run_of(x.station(tmp_path), [x.thermal(1, 10), x.thermal(2, 20)])
    narrow = x.real(64, inside=x.default(x.spline([(0, 0), (15, 30)])))
    run.restart(x.station(tmp_path, x.xtce({"SECONDS": x.integer(32), "TEMP_A": narrow})))
    assert lost(run) == []
    assert [(each["n"], each["mean"]) for each in map(json.loads, run.exports()["housekeeping"])] == [(1, 20)]


@pytest.mark.parametrize(("watched", "alerted"), [(None, {"TEMP_A"}), ('["TEMP_B"]', set()), ("[]", set())])
def test_a_watched_parameter_that_drifts_raises_an_alert(tmp_path, watched, alerted):
    hours = np.arange(120 * 24)
    values = 20 + np.random.default_rng(1).normal(0, 0.05, len(hours)) + 0.2 * np.maximum(hours / 24 - 100, 0)
    packets = [x.thermal(3600 * hour, value) for hour, value in zip(hours.tolist(), values, strict=True)]
    alerts = run_of(x.station(tmp_path, bin_s=3600, drift_parameters=watched), packets).alerts()
    assert {each["parameter"] for each in alerts} == alerted
    assert all(99 < seconds(each["started"]) / 86400 < 110 for each in alerts)
