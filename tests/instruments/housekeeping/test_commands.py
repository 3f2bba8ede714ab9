"""Housekeeping as a user meets it: real packets, the commands and the simulator."""

import csv
import io
import json
from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from statistics import fmean

import openpyxl
import pyarrow.parquet
import pytest

import sunstream
from sunstream.link.profile import PROFILES
from sunstream.simulate.downlink import Framer, encode
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from tests import support
from tests.instruments.housekeeping import support as x
from tests.live.support import Place


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text), skipinitialspace=True))


def test_hit_gives_the_missions_own_temperatures_and_its_alert(shared, tmp_path):
    folder = shared / "outside/housekeeping"
    support.sunstream(
        "process", folder / "hit.pkts", "--link", "packets", "--config", folder / "hit.toml", cwd=tmp_path
    )
    expected = defaultdict(list)
    for row in rows_of((folder / "hit.mission.csv").read_text()):
        minute = datetime.strptime(row["SC_TICK"], "%Y%m%d/%H%M%S").strftime("%Y-%m-%dT%H:%M:00.000Z")
        for name in filter(lambda name: "TEMP" in name, row):
            expected[f"HIT_HSKP.{name}", minute].append(float(row[name]))
    rows = rows_of(support.sunstream("export", "housekeeping", cwd=tmp_path).stdout)
    assert {(row["parameter"], row["time"]) for row in rows} == set(expected)
    for row in rows:
        values = expected[row["parameter"], row["time"]]
        found = [float(row[key]) for key in ("n", "mean", "min", "max")]
        assert found == pytest.approx([len(values), fmean(values), min(values), max(values)], abs=1e-4)
    (alert,) = rows_of(support.sunstream("export", "alerts", cwd=tmp_path).stdout)
    assert (alert["parameter"], alert["status"]) == ("HIT_HSKP.TEMP0", "firing")


@pytest.mark.parametrize(
    ("xml", "recording", "time"),
    [
        ("lo.xml", "housekeeping/lo.pkts", 'seconds = "ILO_APP_NHK.SHCOARSE"'),
        ("noaa20.xml", "noaa20_apid11.pkts", '1958-01-01, days = "DOY", milliseconds = "MSEC", micro'),
    ],
)
def test_what_parameters_prints_is_a_working_station_file(shared, tmp_path, xml, recording, time):
    path = shared / "outside" / recording
    printed = support.sunstream("parameters", path, "--xtce", shared / "outside/housekeeping" / xml).stdout
    assert time in printed
    (tmp_path / "station.toml").write_text(printed)
    station = sunstream.load_station(tmp_path / "station.toml")
    bins = sunstream.calibrate(sunstream.decode(path.read_bytes(), station, link="packets"), station)
    assert {each.apid for each in bins} == station.satellites["SATELLITE"].instruments[0].apids


def test_parameters_lists_frames_and_writes_every_sample(tmp_path):
    types = {
        "SECONDS": x.integer(32),
        "MODE": x.enumeration(8, "OFF"),
        "V": x.integer(
            8, inside=x.default(x.spline([(0, 0), (10, 1)])), after="<UnitSet><Unit>V</Unit></UnitSet>"
        ),
        "ODD": x.integer(8, 'encoding="BCD"'),
    }
    (tmp_path / "test.xml").write_text(x.xtce(types))
    packets = [x.packet(bytes([0, 0, 0, n, 0, n, 0])) for n in (5, 11, 2)] + [x.packet(b"other", apid=7)]
    link = PROFILES["snpp"]
    (tmp_path / "pass.cadu").write_bytes(encode(Framer(link, 42, 1).frames(packets), link))
    command = ["parameters", "pass.cadu", "--xtce", "test.xml", "--link", "snpp"]
    printed = support.sunstream(*command, "--output", "samples.csv", cwd=tmp_path).stdout
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert {
        "# APID 7: 1 packet, which the XTCE file does not describe",
        "# dropped: 1 outside_calibrator",
        "# MODE (enumeration)",
        "# V V 0.2 to 0.5",
        "# ODD not supported: the encoding BCD",
        "scid = 42",
    } <= set(lines)
    samples = rows_of((tmp_path / "samples.csv").read_text())
    assert [(row["SECONDS"], row["V"]) for row in samples] == [("5", "0.5"), ("11", ""), ("2", "0.2")]
    (tmp_path / "station.toml").write_text(printed)
    support.sunstream("process", "pass.cadu", "--link", "snpp", "--config", "station.toml", cwd=tmp_path)
    exported = json.loads(
        support.sunstream("export", "housekeeping", "--format", "jsonl", cwd=tmp_path).stdout
    )
    assert (exported["parameter"], exported["n"], exported["mean"], exported["unit"]) == ("V", 2, 0.35, "V")
    assert "only of 7, 100" in support.sunstream(*command, "--apid", 9, cwd=tmp_path, status=1).stderr


def test_samples_are_written_in_the_format_of_their_name(tmp_path):
    (tmp_path / "test.xml").write_text(x.THERMAL.replace("TEMP_B", "=B"))
    (tmp_path / "pass.pkts").write_bytes(x.thermal(1, 2.5, -3) + x.thermal(2, float("nan"), 4))
    command = ["parameters", "pass.pkts", "--xtce", "test.xml", "-o"]
    for name in ("s.xlsx", "s.parquet", "s.jsonl"):
        support.sunstream(*command, name, cwd=tmp_path)
    header, *rows = openpyxl.load_workbook(tmp_path / "s.xlsx", data_only=True).active.values
    for table in (
        [dict(zip(header, row, strict=True)) for row in rows],
        pyarrow.parquet.read_table(tmp_path / "s.parquet").to_pylist(),
        map(json.loads, (tmp_path / "s.jsonl").read_text().splitlines()),
    ):
        assert [(row["apid"], row["TEMP_A"], row["=B"]) for row in table] == [(100, 2.5, -3), (100, None, 4)]
    assert "end the name in .csv" in support.sunstream(*command, "s.xls", cwd=tmp_path, status=2).stderr


def test_the_simulator_sends_housekeeping_and_it_changes_no_measurement():
    station = sunstream.load_station()
    satellite = station.satellites["FY-3A"]
    without = replace(satellite, instruments=[each for each in satellite.instruments if not each.apids])
    scenario = Scenario(days=3, faults=(SimulatedFault.parse("frame-loss=0.1"),))

    def products(simulated):
        data = b"".join(each.data for each in Simulation([simulated], scenario).passes(PROFILES["fy3"]))
        return sunstream.calibrate(sunstream.decode(data, housekeeping=True))

    both = products(satellite)
    assert [each for each in both if each.kind != "housekeeping"] == products(without)
    battery = [each for each in both if getattr(each, "parameter", None) == "battery_temp"]
    assert len(battery) > 25
    assert fmean(each.mean for each in battery) == pytest.approx(12, abs=0.2)


def test_bins_and_alerts_on_kafka_equal_those_on_the_store(tmp_path, broker):
    config = x.station_file(tmp_path, limits="{ TEMP_A = [0, 100] }")
    packets = [x.thermal(7 * n, n * 37 % 113, n, n) for n in range(300)]
    (tmp_path / "all.pkts").write_bytes(b"".join(packets))
    (tmp_path / "late.pkts").write_bytes(b"".join(packets[100:]))
    (tmp_path / "early.pkts").write_bytes(b"".join(packets[150::-1]))
    store, topics = Place(tmp_path), Place(tmp_path, broker)
    for place, name in ((store, "all.pkts"), (topics, "late.pkts"), (topics, "early.pkts")):
        support.sunstream("process", tmp_path / name, "--link", "packets", "--config", config, *place.options)
    expected = store.current("housekeeping", "alerts")
    assert len(expected["housekeeping"]) == 2 * 35
    assert len(expected["alerts"]) > 10
    assert topics.current("housekeeping", "alerts") == expected
