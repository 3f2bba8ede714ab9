"""One satellite's daily means in the 15 fixed-width columns of LASP's TSI files.

The header's marked blocks and the columns' names are part of that format: its readers go by them.
"""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from math import hypot
from typing import NamedTuple, TextIO

from sunstream.errors import ConfigError
from sunstream_schemas.radiometer import TsiDaily
from sunstream_schemas.times import DAY_MS, iso_date, to_ms

_JD_1970 = 2440587.5
_LONGEST_FILLED_GAP_DAYS = 366  # so that one wild date does not bring decades of zeros


class _LaspColumn(NamedTuple):
    name: str
    fortran_type: str
    fortran_format: str
    meaning: str

    def cell(self, value: float) -> str:
        """Fortran's f12.3 is Python's 12.3f."""
        letter = self.fortran_format[0]
        width = self.fortran_format[1:]
        return f"%{width}{letter}" % value


def _irradiance_columns(suffix: str, place: str) -> list[_LaspColumn]:
    errors = {
        "instrument_accuracy": "its systematic uncertainty",
        "instrument_precision": "its random uncertainty",
        "solar_standard_deviation": "the measurements' spread",
        "measurement_uncertainty": "accuracy and spread in quadrature",
    }
    columns = [_LaspColumn(f"tsi_{suffix}", "R8", "f10.4", f"mean irradiance {place}, W/m^2")]
    for name, meaning in errors.items():
        columns.append(_LaspColumn(f"{name}_{suffix}", "R4", "e10.3", f"{meaning}, W/m^2"))
    return columns


_COLUMNS = (
    _LaspColumn("nominal_date_yyyymmdd", "R8", "f12.3", "the UTC day, at noon"),
    _LaspColumn("nominal_date_jdn", "R8", "f12.3", "that noon as a Julian date"),
    _LaspColumn("avg_measurement_date_jdn", "R8", "f15.6", "the measurements' mean time as a Julian date"),
    _LaspColumn("std_dev_measurement_date", "R4", "f7.4", "their spread in time, days"),
    *_irradiance_columns("1au", "at 1 AU"),
    *_irradiance_columns("true_earth", "at the Earth"),
    _LaspColumn("provisional_flag", "I2", "i2", "1 while more packets are awaited, else 0"),
)
_NOTES = (
    "Each row is a UTC day's unflagged measurements, of all channels, weighted by their precision.",
    "Values are on the SI scale, and uncertainties are 1 sigma. The spread includes instrument noise.",
    "A day of one measurement has a spread of 0, and its precision stands in for it in columns 9 and 14.",
    f"A day without a mean has zeros. A gap of over {_LONGEST_FILLED_GAP_DAYS} days has no rows.",
    "The columns follow LASP's files. These data are not LASP's.",
)


def write_lasp(means: Sequence[TsiDaily], out: TextIO) -> None:
    """`means` are sorted by time."""
    satellites = sorted({mean.satellite for mean in means})
    if len(satellites) > 1:
        raise ConfigError(
            f"a lasp file holds one satellite: choose {' or '.join(satellites)} with --satellite"
        )
    name = " ".join("".join(satellites).split()) or "no satellite"
    rows = list(_rows(means))
    date_range = "none"
    if means:
        date_range = f"{_yyyymmdd(_day_of(means[0]))} to {_yyyymmdd(_day_of(means[-1]))}"
    for line in _header(name, date_range, len(rows)):
        out.write(f"; {line}".rstrip() + "\n")
    for row in rows:
        cells = [column.cell(value) for column, value in zip(_COLUMNS, row, strict=True)]
        out.write("".join(cells) + "\n")


def _header(satellite: str, date_range: str, row_count: int) -> list[str]:
    definitions = [
        f"{each.name:37} {each.fortran_type} {each.fortran_format:>7} (Column {number:2}: {each.meaning})"
        for number, each in enumerate(_COLUMNS, 1)
    ]
    return [
        f"Daily total solar irradiance from {satellite}, by sunstream {version('sunstream')}",
        "",
        "***SELECTION CRITERIA***",
        f"data_set_name: {satellite} daily total solar irradiance",
        f"date_range: {date_range}",
        "cadence: 24 hours",
        f"number_of_data: {row_count}",
        "***END SELECTION CRITERIA***",
        "",
        f"***DATA DEFINITIONS***, number = {len(_COLUMNS)}",
        *definitions,
        "***END DATA DEFINITIONS***",
        "",
        "***FORTRAN FORMAT SPECIFIER***",
        f"({','.join(column.fortran_format for column in _COLUMNS)})",
        "***END FORTRAN FORMAT SPECIFIER***",
        "",
        *_NOTES,
        "",
        f"***DATA RECORDS***, number = {row_count}",
    ]


def _rows(means: Sequence[TsiDaily]) -> Iterator[list[float]]:
    """Each has a value for each of `_COLUMNS`."""
    previous_day = None
    for mean in means:
        day = _day_of(mean)
        if previous_day is not None:
            missing_days = range(previous_day + 1, day)
            if len(missing_days) <= _LONGEST_FILLED_GAP_DAYS:
                yield from map(_empty_row, missing_days)
        yield [
            _yyyymmdd(day) + 0.5,
            _noon_jd(day),
            _JD_1970 + to_ms(mean.time) / DAY_MS,
            (mean.time_sd_s or 0) * 1000 / DAY_MS,
            *_irradiance(mean, mean.tsi_1au, mean.sd),
            *_irradiance(mean, mean.tsi_true_earth, mean.sd_true_earth),
            mean.status == "provisional",
        ]
        previous_day = day


def _empty_row(day: int) -> list[float]:
    dates = [_yyyymmdd(day) + 0.5, _noon_jd(day), _noon_jd(day)]
    return dates + [0] * (len(_COLUMNS) - len(dates))


def _day_of(mean: TsiDaily) -> int:
    """Counted from 1970."""
    return to_ms(mean.date) // DAY_MS


def _yyyymmdd(day: int) -> int:
    return int(iso_date(day).replace("-", ""))


def _noon_jd(day: int) -> float:
    return _JD_1970 + day + 0.5


def _irradiance(mean: TsiDaily, tsi: float, sd: float | None) -> list[float]:
    """The values of `_irradiance_columns`. The record's uncertainties are those at 1 AU."""
    scale = tsi / mean.tsi_1au
    accuracy = mean.accuracy * scale
    precision = mean.precision * scale
    spread = precision if sd is None else sd
    return [tsi, accuracy, precision, sd or 0, hypot(accuracy, spread)]
