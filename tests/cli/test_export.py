import bz2
import csv
import gzip
import json
import lzma
import resource
import subprocess

import pandas
import pytest
import xarray

from tests.export.support import renamed, simulated, store_of
from tests.support import SUNSTREAM, sunstream

NAME = "风云三号"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    own = [*simulated("tsi"), *simulated("tsi-daily")]
    records = [*simulated("solar"), *own, *(renamed(each, NAME) for each in own)]
    return store_of(tmp_path_factory.mktemp("export") / "store", records)


def test_csv_is_plain_utf8_and_marked_only_for_excel(store, tmp_path):
    plain, marked = tmp_path / "plain.csv", tmp_path / "marked.csv"
    assert "--excel" in sunstream("export", "tsi-daily", "--store", store, "-o", plain).stderr
    with plain.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["schema_version"], row["satellite"]) for row in rows] == [("1", "FY-3A"), ("1", NAME)] * 3
    assert not sunstream("export", "tsi-daily", "--store", store, "-o", marked, "--excel").stderr
    assert marked.read_bytes() == b"\xef\xbb\xbf" + plain.read_bytes()


def test_a_selection_as_json_lines_by_the_files_suffix(store, tmp_path):
    day = ("--from", "2009-08-02", "--to", "2009-08-02", "--satellite", "FY-3A")
    sunstream("export", "tsi", "--store", store, *day, "-o", tmp_path / "day.jsonl")
    ids = [json.loads(line)["id"] for line in (tmp_path / "day.jsonl").read_text().splitlines()]
    assert ids == [each.id for each in simulated("tsi") if each.time.startswith("2009-08-02")]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("x.json", lambda path: pandas.DataFrame(json.loads(path.read_bytes()))),
        ("x.tsv", lambda path: pandas.read_csv(path, sep="\t")),
        ("X.XLSX", pandas.read_excel),
        ("x.parquet", pandas.read_parquet),
        ("x.csv.gz", lambda path: pandas.read_csv(gzip.open(path))),  # noqa: SIM115
        (
            "x.jsonl.bz2",
            lambda path: pandas.DataFrame(map(json.loads, bz2.decompress(path.read_bytes()).splitlines())),
        ),
        ("x.xz", lambda path: pandas.read_csv(lzma.open(path))),  # noqa: SIM115
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_name_gives_the_format(store, tmp_path, name, read):
    sunstream("export", "tsi-daily", "--store", store, "--satellite", NAME, "-o", tmp_path / name)
    table = read(tmp_path / name)
    assert list(table["satellite"]) == [NAME] * 3
    assert list(table["tsi_1au"]) == pytest.approx(
        [each.tsi_1au for each in simulated("tsi-daily")], rel=1e-14
    )
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_an_explicit_format_wins_and_a_device_gets_csv(store, tmp_path):
    sunstream("export", "tsi-daily", "--store", store, "--format", "csv", "-o", tmp_path / "x.xls")
    text = sunstream("export", "tsi-daily", "--store", store, "-o", "/dev/stdout").stdout
    assert text.startswith("schema_version,") and text == (tmp_path / "x.xls").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["tsi.xls", "tsi.latest"])
def test_an_unknown_suffix_gets_csv_as_in_release_1_and_a_warning(store, tmp_path, name):
    command = ("export", "tsi-daily", "--store", store)
    assert "will hold CSV" in sunstream(*command, "-o", tmp_path / name).stderr
    assert (tmp_path / name).read_text(encoding="utf-8") == sunstream(*command).stdout


def test_packets_are_refused_a_name_that_promises_a_table(store, tmp_path):
    refused = sunstream("export", "packets", "--store", store, "-o", tmp_path / "x.csv", status=2)
    assert "--format" in refused.stderr
    assert not list(tmp_path.iterdir())


def test_lasp_of_tsi_is_the_daily_means(store):
    chosen = ("--store", store, "--format", "lasp", "--satellite", "FY-3A")
    text = sunstream("export", "tsi", *chosen).stdout
    assert text == sunstream("export", "tsi-daily", *chosen).stdout
    rows = [line.split() for line in text.splitlines() if not line.startswith(";")]
    assert [float(row[4]) for row in rows] == [each.tsi_1au for each in simulated("tsi-daily")]


def test_netcdf_to_a_pipe(store, tmp_path):
    command = [*SUNSTREAM, "export", "tsi", "--store", store, "--format", "netcdf"]
    (tmp_path / "piped.nc").write_bytes(subprocess.check_output(command, timeout=60))
    assert xarray.load_dataset(tmp_path / "piped.nc").sizes["record"] == 2 * len(simulated("tsi"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["alerts", "--format", "netcdf"], "netcdf is for tsi, tsi-daily, cavity, diffuser"),
        (["diffuser", "--format", "lasp"], "export tsi-daily, not diffuser"),
        (["tsi-daily", "--format", "lasp"], "--satellite"),
        (["tsi", "--format", "jsonl", "--excel"], "--excel is for csv"),
    ],
)
def test_a_refusal_leaves_the_old_file(store, tmp_path, arguments, message):
    (old := tmp_path / "old").write_text("old")
    assert message in sunstream("export", *arguments, "--store", store, "-o", old, status=2).stderr
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["old.csv", "old.nc", "old.xlsx", "old.csv.gz"])
def test_a_write_that_fails_midway_leaves_the_old_file(store, tmp_path, name):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    (old := tmp_path / name).write_text("old")
    done = sunstream("export", "tsi", "--store", store, "-o", old, status=1, preexec_fn=small_files)
    assert f"cannot write {old}" in done.stderr
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
