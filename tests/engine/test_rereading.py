"""The packets are the record: no earlier layout leaves a trace in any export."""

import json
import random
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunstream.log import Entry
from sunstream.simulate.mission import to_packet
from tests.engine.support import STATION, Run, entries_of, messages, shifted, station_with

LAYOUT = """[[satellites.FY-3A.layouts]]
apid = {apid}
message = "{message}"
layout = "layouts.py:{name}"
checksum = "{checksum}"
time_scale = "{scale}"
sample_interval_s = {interval}

"""
CODE = """from construct import Computed, Struct, this
from sunstream_schemas.packets import COLD_SPACE, SOLAR
SWAPPED = Struct("all" / SOLAR, "channel" / Computed(4 - this.all.channel))
"""


def layout(apid=258, message="solar", name="SOLAR", checksum="crc16", scale="utc", interval=5.0):
    return LAYOUT.format(**locals())


EDITS = {
    "plain": layout(),
    "time scale": layout(scale="gps"),
    "no checksum": layout(checksum="none"),
    "wrong checksum": layout(checksum="sum8"),
    "interval": layout(interval=4.9),
    "field": layout(name="SWAPPED"),
    "kind": layout(message="coldspace") + layout(259),
}


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    made = {"built in": STATION}
    for name, text in EDITS.items():
        folder = tmp_path_factory.mktemp("station")
        (folder / "layouts.py").write_text(CODE)
        made[name] = station_with(folder, ("[satellites.FY-4A]\n", text + "[satellites.FY-4A]\n"))
    made["constant"] = station_with(tmp_path_factory.mktemp("station"), ("= 1.0066", "= 1.0071"))
    return made


@cache
def packets():
    """A day with an alert in it, and every ninth packet damaged."""
    made = [to_packet(each, count) for count, each in enumerate(messages("FY-3A", 1, "heat-sink-step=2@0.5"))]
    return [packet[:-1] + bytes([packet[-1] ^ 1]) if n % 9 == 4 else packet for n, packet in enumerate(made)]


def new_store(station, heard):
    run = Run(station=station)
    run.ingest(heard)
    return run.exports()


def nameless(entries):
    """As release 1 stored them."""
    for kind, key, value in entries:
        if kind not in ("packets", "station"):
            record = json.loads(value)
            for field in "packet", "layout", "withdrawn":
                record.pop(field, None)
            if kind == "rejects":
                record["id"] = f"old-{record['id']}"
            yield kind, key, json.dumps(record).encode()


@pytest.mark.parametrize("name", EDITS)
def test_a_restart_after_a_change_and_after_changing_back_equals_a_new_store(stations, name):
    run = Run()
    run.ingest(packets())
    before = run.exports()
    run.restart(stations[name])
    assert run.exports() == new_store(stations[name], packets()) != before
    stored = len(run.inputs)
    assert run.restart(stations[name]) == []
    assert len(run.inputs) == stored
    run.restart(STATION)
    assert run.exports() == before


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_no_mix_of_passes_and_configurations_leaves_a_trace(stations, seed):
    """Ingest may run with another station file than the worker, and its entries come in any order."""
    rng = random.Random(seed)
    choices = list(stations.values())
    run = Run(station=rng.choice(choices))
    heard = []
    in_flight = []
    for _ in range(8):
        first = rng.randrange(len(packets()))
        some = packets()[first : first + rng.randrange(1, 30)]
        heard += some
        in_flight += entries_of(some, rng.choice([run.station, rng.choice(choices)]))
        rng.shuffle(in_flight)
        arrived = rng.randrange(len(in_flight) + 1)
        # An entry on a message topic may overtake its packets, but the packets do arrive.
        run.store(in_flight[:arrived])
        in_flight = in_flight[arrived:]
        if rng.random() < 0.4:
            run.restart(rng.choice(choices), allow_retract=True)
    run.store(in_flight)
    expected = new_store(run.station, heard)
    products = ("tsi", "tsi-daily", "cavity", "alerts")
    assert {kind: run.exports()[kind] for kind in products} == {kind: expected[kind] for kind in products}
    run.restart(run.station)
    assert run.exports() == expected


def test_an_ingest_with_an_outdated_station_file_is_put_right_without_a_restart(stations):
    run = Run()
    run.ingest(packets(), station=stations["time scale"])
    run.ingest(packets(), station=stations["wrong checksum"])
    assert run.exports() == new_store(STATION, packets())


def test_a_pass_that_format_1_holds_is_a_duplicate_and_can_then_be_mended(stations):
    run = Run()
    run.store(nameless(entries_of(packets())))
    assert run.ingest(packets()) == []
    assert not run.partition.satellites["FY-3A"].tally["conflicts"]
    assert run.exports() == new_store(STATION, packets())
    run.restart(stations["time scale"])
    assert run.exports() == new_store(stations["time scale"], packets())


def test_a_message_in_use_gives_way_when_its_packet_comes_by_the_old_layout(stations):
    run = Run(station=stations["time scale"])
    run.store(nameless(entries_of(packets())))
    run.ingest(packets(), station=STATION)
    assert run.exports() == new_store(stations["time scale"], packets())


@pytest.mark.parametrize("name", ["time scale", "interval", "field"])
@pytest.mark.parametrize("order", ["worker running", "worker restarted", "old messages last"])
def test_a_pass_of_format_1_is_not_doubled_by_a_layout_that_was_mended_first(stations, name, order):
    run = Run()
    if order != "old messages last":
        run.store(nameless(entries_of(packets())))
    run.restart(stations[name])
    if order == "worker restarted":
        run.inputs += [Entry(*entry) for entry in entries_of(packets(), stations[name])]
        run.restart(stations[name])
    else:
        run.ingest(packets())
    if order == "old messages last":
        run.store(nameless(entries_of(packets())))
    assert run.exports() == new_store(stations[name], packets())
    assert run.restart(stations[name]) == []
    run.restart(STATION)
    assert run.exports() == new_store(STATION, packets())


def test_an_old_message_with_the_same_count_and_samples_at_another_time_is_another_packets():
    solar = next(each for each in messages("FY-3A", 1) if each.kind == "solar")
    run = Run([shifted(solar, -600_000)])
    run.ingest([to_packet(solar, solar.sequence_count)])
    assert len(run.exports()["solar"]) == len(run.exports()["tsi"]) == 2
