"""The main job, on recordings that the simulator makes."""

import csv
import gzip
import io
import json
import random
import re
import subprocess
import sys

import pytest

from tests.support import sunstream


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("process")
    sunstream("simulate", "a.cadu", "--days", 3, "--truth", "truth.csv", cwd=folder)
    sunstream("process", "a.cadu", cwd=folder)
    return folder


def tsi(cwd, *options):
    return sunstream("export", "tsi", *options, cwd=cwd).stdout


def test_what_is_simulated_comes_back(folder):
    with (folder / "truth.csv").open() as file:
        truth = {
            (r["time"], r["channel"]): float(r["value"]) for r in csv.DictReader(file) if r["kind"] == "tsi"
        }
    found = {(r["time"], r["channel"]): float(r["tsi_1au"]) for r in csv.DictReader(io.StringIO(tsi(folder)))}
    assert len(found) == 129
    assert found == pytest.approx(truth, abs=0.35)


def test_the_same_file_again_publishes_nothing(folder):
    summary = sunstream("process", "a.cadu", cwd=folder).stdout
    assert "nothing new" in summary
    read = re.search(r"(\d+) packets\n", summary)[1]
    assert f"{read}, left out" in summary


@pytest.mark.parametrize(
    ("made", "read"),
    [
        (
            "--fault symbol-errors=16 --fault marker-errors=2 --fault inverted --fault noise-bytes=99",
            "",
        ),
        ("--link jpss2 --fault bit-offset=3", "--link jpss2"),
        ("--link packets", "--link packets"),
        ("--filler-frames 5", ""),
    ],
)
def test_the_link_does_not_show_in_the_products(folder, tmp_path, made, read):
    sunstream("simulate", "b", "--days", 3, *made.split(), cwd=tmp_path)
    (tmp_path / "b.gz").write_bytes(gzip.compress((tmp_path / "b").read_bytes()))
    sunstream("process", "b.gz", *read.split(), cwd=tmp_path)
    assert tsi(tmp_path) == tsi(folder)


def test_a_file_that_is_no_downlink_fails_by_name_and_the_good_one_is_kept(folder, tmp_path):
    (tmp_path / "notes.txt").write_text("not a downlink\n" * 500)
    done = sunstream("process", "notes.txt", folder / "a.cadu", cwd=tmp_path, status=1)
    assert "notes.txt: no frame or packet found" in done.stderr
    assert "text" in done.stderr.partition("found")[2]
    assert tsi(tmp_path) == tsi(folder)


@pytest.mark.parametrize("command", ["process", "inspect"])
def test_the_wrong_link_profile_is_named(folder, tmp_path, command):
    assert "fy3" in sunstream(command, folder / "a.cadu", "--link", "jpss2", cwd=tmp_path, status=1).stderr
    (tmp_path / "noise").write_bytes(random.Random(0).randbytes(100_000))
    assert "no frame or packet" in sunstream(command, "noise", cwd=tmp_path, status=1).stderr


def test_a_bad_packet_is_a_reject_and_an_unknown_apid_is_shown(tmp_path):
    sunstream("simulate", "p", "--days", 1, "--link", "packets", "--satellite", "FY-3A", cwd=tmp_path)
    data = bytearray((tmp_path / "p").read_bytes())
    data[154 + 30] ^= 1
    (tmp_path / "p").write_bytes(data + b"".join(bytes([8, 9, 0xC0, n, 0, 3, 1, 2, 3, 4]) for n in range(9)))
    summary = sunstream("process", "p", "--link", "packets", cwd=tmp_path).stdout
    assert "1 wrong_crc" in summary
    assert "9 of APID 9" in summary
    reject = json.loads(sunstream("export", "rejects", "--format", "jsonl", cwd=tmp_path).stdout)
    assert bytes.fromhex(reject["data_hex"]) == data[154:308]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("process absent.cadu", "absent.cadu: no such file"),
        ("process . --match *.raw", "the folder . holds no file named *.raw"),
        ("process a.cadu --link fy9", "fy9"),
        ("process a.cadu --config absent.toml", "absent.toml"),
        ("process a.cadu --satellite FY-9", "only FY-3A, FY-4A"),
        ("process tcp://127.0.0.1:9", "sunstream run"),
        ("simulate x --fault gremlins=3", "heat-sink-drift"),
        ("simulate x --fault channel-offset:7=3", "channel or band 7"),
        ("simulate x --start 1990-01-01", "2000 to 2179"),
        ("simulate x --start tomorrow", "--start"),
    ],
)
def test_a_mistake_is_named(folder, arguments, cause):
    assert cause in sunstream(*arguments.split(), cwd=folder, status=2).stderr


def test_help_imports_nothing_heavy():
    heavy = {"numpy", "numba", "aiohttp", "aiokafka", "construct", "asyncio"}
    code = f"import sys, sunstream.cli; print(*{heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )


def test_the_summary_says_when_another_station_file_revises_the_store(folder, tmp_path):
    sunstream("process", folder / "a.cadu", cwd=tmp_path)
    sunstream("init", cwd=tmp_path)
    text = (tmp_path / "station.toml").read_text().partition("[satellites.FY-4A]")[0]
    (tmp_path / "station.toml").write_text(text.replace("1.0066", "1.0067"))
    summary = sunstream("--config", "station.toml", "process", folder / "a.cadu", cwd=tmp_path).stdout
    assert "43 tsi replaced, 3 tsi-daily replaced" in summary
    assert "retracted" not in summary


def test_inspect_never_writes_over_its_recording(folder):
    assert (
        "itself" in sunstream("inspect", "a.cadu", "--packets-out", "./a.cadu", cwd=folder, status=2).stderr
    )


def test_a_satellite_that_the_store_lacks_is_pointed_out(folder):
    assert "FY-3A" in sunstream("export", "tsi", "--satellite", "fy3a", cwd=folder).stderr
