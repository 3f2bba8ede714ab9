"""What is published is a function of the set of packets and the configuration."""

import random
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from sunstream_schemas.times import DAY_MS
from tests.engine.support import Run, messages, pick, shifted, station_with, swapped, without


@cache
def troubled():
    """Both satellites, with alerts of every sort, conflicts, bad packets and wild dates."""
    faults = "heat-sink-drift=0.05@1", "heat-sink-step=0.9@6", "channel-offset:2=600@2", "time-constant:1=6@3"
    sim = messages("FY-3A", 8, *faults, "cold-space:3=0.5@4")
    monitor = messages("FY-4A", 40, "detector-step=4@10", "diffuser-loss:1=0.6@25")
    solar, cold, test = (pick(sim, kind, 4) for kind in ("solar", "coldspace", "selftest"))
    extra = [
        replace(solar, heater_open_code=solar.heater_open_code - 3),
        replace(cold, status=1),
        replace(cold, heater_open_code=cold.heater_open_code - 2),
        replace(test, reference_code=0),
        replace(monitor[0], event=7),
        replace(monitor[6], detector_mk=280_000),
        *(
            shifted(each, years * 365 * DAY_MS)
            for each in (solar, cold, test, monitor[9])
            for years in (-5, 40)
        ),
    ]
    return [*sim, *monitor, *extra]


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.1, 0.5]), st.integers(2, 40), st.booleans())
def test_order_duplicates_batches_and_restarts_change_nothing(seed, loss, batches, by_pass):
    rng = random.Random(seed)
    heard = [message for message in troubled() if rng.random() >= loss]
    arrivals = heard + rng.sample(heard, len(heard) // 4)
    if not by_pass:
        rng.shuffle(arrivals)
    cuts = [0, *sorted(rng.sample(range(len(arrivals)), batches)), len(arrivals)]
    run = Run()
    for index in rng.sample(range(batches + 1), batches + 1):
        run.feed(arrivals[cuts[index] : cuts[index + 1]])
        if rng.random() < 0.1:
            assert run.restart() == []
    assert run.current() == Run(heard).current()
    last = {}
    for kind, key, value in run.history:
        assert last.get((kind, key)) != value
        last[kind, key] = value


@pytest.mark.slow
@pytest.mark.parametrize("direction", [1, -1])
def test_one_packet_at_a_time_forwards_or_backwards(direction):
    heard = sorted(troubled(), key=lambda message: message.time)
    whole = Run(heard)
    assert len({alert["rule"] for alert in whole.alerts()}) >= 8
    assert Run(*([message] for message in heard[::direction])).current() == whole.current()


def test_a_measurement_is_provisional_at_once_and_final_with_its_cold_space():
    heard = messages()
    solar, cold = pick(heard, "solar", -1), pick(heard, "coldspace", -1)
    run = Run(without(heard, solar, cold))
    (first,) = (r for r in run.feed([solar]) if r["kind"] == "tsi")
    (second,) = (r for r in run.feed([cold]) if r["kind"] == "tsi")
    assert (first["status"], first["flags"]) == ("provisional", ["cold_space_borrowed"])
    assert (second["status"], second["flags"], second["id"]) == ("final", [], first["id"])
    assert first["tsi_1au"] == pytest.approx(second["tsi_1au"], abs=0.3)
    assert first["accuracy"] > second["accuracy"]
    assert run.feed([solar, cold, replace(solar, sequence_count=9)]) == []
    assert run.partition.satellites["FY-3A"].tally["duplicates"] == 3


def test_a_late_self_test_republishes_its_own_week_and_channel():
    heard = messages("FY-3A", 16)
    test, following = (pick(heard, "selftest", index, channel=2) for index in (1, 2))
    run = Run(without(heard, test))
    again = [r for r in run.feed([test]) if r["kind"] == "tsi"]
    assert len(again) == 99
    assert all(r["channel"] == 2 and test.time < r["time"] < following.time for r in again)


def test_a_conflict_is_counted_flagged_and_won_by_the_nominal_packet():
    heard = messages()
    solar = pick(heard, "solar", 5)
    rival = replace(solar, status=3, heat_sink_mk=1)
    for run in Run([rival], heard, [rival]), Run(heard, [rival]):
        assert run.record("tsi", solar) == Run(heard).record("tsi", solar) | {"flags": ["conflict"]}
        assert run.partition.satellites["FY-3A"].tally["conflicts"] == 1


def test_a_changed_constant_republishes_what_it_affects(tmp_path):
    run = Run(messages(None, 2))
    before = run.current("tsi")
    again = run.restart(station_with(tmp_path, ("wrr_factor = 1.0066", "wrr_factor = 1.0067")))
    assert {r["kind"] for r in again} == {"tsi", "tsi-daily"}
    assert {r["id"] for r in again if r["kind"] == "tsi"} == {
        key for key, r in before.items() if r["channel"] == 2
    }
    assert again[0]["tsi_1au"] / before[again[0]["id"]]["tsi_1au"] == pytest.approx(1.0067 / 1.0066, abs=1e-7)
    assert again[0]["calibration_id"] != before[again[0]["id"]]["calibration_id"]


def test_a_constant_that_is_not_in_use_republishes_nothing(tmp_path):
    edits = ("time_constant_s = 20.1", "time_constant_s = 21"), ("set_point_k = 290.0", "set_point_k = 290.1")
    assert Run(messages()).restart(station_with(tmp_path, *edits)) == []


def test_a_day_whose_only_measurement_becomes_flagged_is_retracted():
    heard = messages()
    solar = pick(heard, "solar")
    run = Run([solar, pick(heard, "coldspace")])
    assert len(run.current("tsi-daily")) == 1
    run.feed(swapped([solar], solar, status=1))
    assert run.current("tsi-daily") == {}
