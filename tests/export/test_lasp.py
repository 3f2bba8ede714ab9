import io
import re

import numpy as np
import pytest
from msgspec.structs import replace

from sunstream import ConfigError
from sunstream.export.lasp import write_lasp
from sunstream_schemas import TsiDaily

DAY = TsiDaily(
    id="FY-3A/2000-01-01",
    satellite="FY-3A",
    date="2000-01-01",
    time="2000-01-01T18:00:00.000Z",
    status="final",
    tsi_1au=1360.0,
    tsi_true_earth=1400.8,
    precision=0.01,
    accuracy=0.4,
    sd=0.3,
    sd_true_earth=0.309,
    time_sd_s=21600.0,
    n=40,
)


def on(date, **changes):
    return replace(DAY, date=date, time=f"{date}T18:00:00.000Z", **changes)


def written(*means):
    write_lasp(means, out := io.StringIO())
    return out.getvalue()


def definitions(text):
    return re.findall(r"^; (\w+) +[RI]\d +[fei](\d+)", text, re.MULTILINE)


def read(text):
    """By the names and fixed widths that the file's own header gives."""
    names, widths = zip(*definitions(text), strict=True)
    rows = [line for line in text.splitlines() if not line.startswith(";")]
    assert len(rows) == int(re.search(r"DATA RECORDS\*\*\*, number = *(\d+)", text)[1])
    assert {len(row) for row in rows} == {sum(map(int, widths))}
    return np.genfromtxt(rows, delimiter=list(map(int, widths)), names=names, ndmin=1)


def test_a_row_worked_by_hand():
    assert written(DAY).splitlines()[-1] == (
        "20000101.500 2451545.000 2451545.250000 0.2500"
        " 1360.0000 4.000e-01 1.000e-02 3.000e-01 5.000e-01"
        " 1400.8000 4.120e-01 1.030e-02 3.090e-01 5.150e-01 0"
    )


def test_one_reader_parses_sorces_file_and_ours(shared):
    theirs, ours = (
        (shared / "outside/sorce_tsi_daily.txt").read_text(),
        written(on("2003-02-25"), on("2003-02-27")),
    )
    assert definitions(ours) == definitions(theirs) and len(definitions(ours)) == 15
    assert len(read(theirs)) == 5750
    assert read(ours)[1] == read(theirs)[1]  # SORCE, too, lacks that day
    assert read(ours)["nominal_date_jdn"].tolist() == read(theirs)["nominal_date_jdn"][:3].tolist()


def test_missing_days_are_zeros_but_a_wild_date_is_one_row():
    table = read(written(on("0001-01-05"), on("2008-02-27"), on("2008-03-01"), on("2179-01-01")))
    assert (table["nominal_date_yyyymmdd"] - 0.5).tolist() == [
        *(10105, 20080227, 20080228, 20080229, 20080301, 21790101)
    ]
    assert table["tsi_1au"].tolist() == [1360, 1360, 0, 0, 1360, 1360]


def test_a_provisional_day_of_one_measurement():
    lone = on("2009-01-01", status="provisional", sd=None, sd_true_earth=None, time_sd_s=None, precision=0.3)
    (row,) = read(written(lone))
    assert (row["solar_standard_deviation_1au"], row["measurement_uncertainty_1au"]) == (0, 0.5)
    assert row["provisional_flag"] == 1


def test_no_days_give_a_header_alone():
    assert all(line.startswith(";") for line in written().splitlines())
    assert written().endswith("number = 0\n")


def test_several_satellites_need_a_choice():
    with pytest.raises(ConfigError, match="choose FY-3A or FY-3B with --satellite"):
        written(DAY, replace(DAY, satellite="FY-3B"))
