import csv
import importlib
import io
import json
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import openpyxl
import pyarrow.parquet
import pytest
from msgspec.structs import replace

from sunstream.errors import ConfigError
from sunstream.export import workbook
from sunstream.export.formats import foreign_suffix, format_of, output_file
from sunstream.export.parquet import write_parquet
from sunstream.export.text import write_csv
from sunstream.export.workbook import write_workbook
from sunstream_schemas import Alert, Reject, Sdrdm, Tsi, TsiDaily
from sunstream_schemas.codec import encode
from sunstream_schemas.notifications import Notification
from sunstream_schemas.station import SeriesNote, StationUse
from sunstream_schemas.topics import RECORD_TYPES
from tests.export.support import simulated


@pytest.mark.parametrize(
    "name",
    ["x", "x.txt", "x.DAT", "x.csv.tmp", "tsi.2009-08", "tsi.FY-3A", "tsi.v2", "tmp.Xq3bT9kLw2", "/dev/null"],
)
def test_a_name_that_promises_nothing_is_csv(name):
    assert format_of(Path(name)) == "csv"
    assert foreign_suffix(Path(name)) is None


@pytest.mark.parametrize("name", ["x.xls", "x.h5", "x.fits", "x.csv.zip", "x.csv.zst", "x.mat.gz", "x.7z"])
def test_a_format_that_is_not_ours_is_noticed(name):
    assert foreign_suffix(Path(name)) == "." + name.removesuffix(".gz").split(".")[-1]


def test_gzip_holds_no_time_so_that_equal_records_give_equal_bytes(tmp_path):
    with output_file(tmp_path / "x.gz") as draft:
        draft.write_text("a")
    assert (tmp_path / "x.gz").read_bytes()[4:8] == bytes(4)


def as_parquet(tmp_path, record_type, records):
    write_parquet(record_type, records, tmp_path / "x.parquet")
    return pyarrow.parquet.read_table(tmp_path / "x.parquet")


def as_cells(tmp_path, record_type, records):
    write_workbook(record_type, records, tmp_path / "x.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "x.xlsx")[record_type.kind].rows
    return [{name.value: cell for name, cell in zip(header, row, strict=True)} for row in rows]


@pytest.mark.parametrize("kind", [kind for kind in RECORD_TYPES if kind != "packets"])
def test_every_kind_has_its_columns_with_or_without_records(tmp_path, kind):
    record_type = RECORD_TYPES[kind]
    records = simulated(kind)[:3]
    table = as_parquet(tmp_path, record_type, records)
    assert tuple(table.column_names) == record_type.__struct_fields__
    assert table.schema == as_parquet(tmp_path, record_type, []).schema
    assert [row["id"].value or "" for row in as_cells(tmp_path, record_type, records)] == table[
        "id"
    ].to_pylist()


def test_times_nulls_flags_and_lists_keep_their_meaning(tmp_path):
    tsi = replace(simulated("tsi")[0], time="2009-08-01T23:59:58.123Z", flags=("a", "b"), tsi_1au=None)
    moment = datetime(2009, 8, 1, 23, 59, 58, 123_000)
    (row,) = as_parquet(tmp_path, Tsi, [tsi]).to_pylist()
    assert (row["time"], row["flags"], row["tsi_1au"]) == (moment.replace(tzinfo=UTC), "a|b", None)
    assert (row["raw"], row["channel"]) == (tsi.raw, tsi.channel)
    (cells,) = as_cells(tmp_path, Tsi, [tsi])
    assert [cells[name].value for name in ("time", "flags", "tsi_1au")] == [moment, "a|b", None]

    assert as_parquet(tmp_path, TsiDaily, simulated("tsi-daily"))["date"][0].as_py() == date(2009, 8, 1)
    step = replace(simulated("sdrdm")[0], counts=((1, 2), (3,)))
    assert as_parquet(tmp_path, Sdrdm, [step])["counts"].to_pylist() == [[[1, 2], [3]]]
    assert as_cells(tmp_path, Sdrdm, [step])[0]["counts"].value == "[[1, 2], [3]]"


def test_a_nested_record_is_json_text(tmp_path):
    note = SeriesNote(kind="tsi", field="raw", low=1.5)
    use = StationUse(
        id="a", satellite="a", role="ingest", path=None, digest="", instruments=(), series=(note,)
    )
    assert '"low":1.5' in as_parquet(tmp_path, StationUse, [use])["series"][0].as_py()


def test_a_record_inside_a_record_is_json_text_or_null(tmp_path):
    time = "2009-08-01T00:00:00.000Z"
    alert = Alert(
        id="a", satellite="s", rule="r", channel=None, severity="info", status="firing", started=time,
        ended=None, value=1, threshold=0, unit="K", message="m",
    )  # fmt: skip
    records = [Notification(id="a", time=time, posted=True, alert=each) for each in (alert, None)]
    posted, first = as_parquet(tmp_path, Notification, records).to_pylist()
    assert (json.loads(posted["alert"])["rule"], posted["posted"], first["alert"]) == ("r", True, None)
    write_csv("notifications", map(encode, records), out := io.StringIO())
    posted, first = csv.DictReader(io.StringIO(out.getvalue()))
    assert (json.loads(posted["alert"])["rule"], first["alert"]) == ("r", "")


@pytest.mark.parametrize("text", ["=1+1", "#N/A", "0901", "12e345"])
def test_text_stays_text_in_a_workbook(tmp_path, text):
    (cells,) = as_cells(tmp_path, Reject, [Reject(id="a", reason="b\x00", detail=text, data_hex="")])
    assert (cells["detail"].value, cells["detail"].data_type) == (text, "s")


def test_what_excel_cannot_hold_is_said(tmp_path, caplog, monkeypatch):
    reject = Reject(id="a", reason="b", detail="c", data_hex="00" * 20_000)
    as_cells(tmp_path, Reject, [reject])
    assert "data_hex was cut" in caplog.text
    monkeypatch.setattr(workbook, "MAX_RECORDS", 1)
    with pytest.raises(ConfigError, match="--from and --to"):
        write_workbook(Reject, [reject, reject], tmp_path / "x.xlsx")


@pytest.mark.parametrize(
    ("module", "library", "extra"), [("parquet", "pyarrow", "parquet"), ("workbook", "openpyxl", "excel")]
)
def test_without_its_library_a_format_names_its_extra(monkeypatch, module, library, extra):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"sunstream.export.{module}")
    with pytest.raises(ConfigError, match=rf"sunstream\[{extra}\]: pip install {library}"):
        importlib.import_module(f"sunstream.export.{module}")
