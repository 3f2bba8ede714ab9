"""Any table of times and values, as the series that it holds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunstream.drift.band import Band
from sunstream.errors import ConfigError
from sunstream.files import units
from sunstream.files.numbers import is_number
from sunstream.files.sheet import Sheet
from sunstream.files.text import printable, quoted
from sunstream.files.time_columns import is_time_heading
from sunstream.ground.columns import is_reading
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.alerts import Alert
from sunstream_schemas.times import DAY_MS

_LABEL_HEADINGS = ("satellite", "parameter", "mnemonic", "msid", "sensor", "name", "channel", "band")
_MOST_PARTS = 64  # a column with more different numbers than this is a measurement, whatever it is called
_BOOKKEEPING = {"", "n", "no", "count", "samples", "record", "rn", "row", "index", "id", "schemaversion"}
_SPREAD = {"min", "max", "std", "sd"}  # beside a column `mean`
_LIKE_NUMBER = re.compile(r"[^\w\s]{0,2} ?\d+([.,]\d+)? ?\D{0,6}")
_TEMPERATURE_SUFFIX = re.compile(r".+[\s_](?:deg_?|°)?([ckf])", re.IGNORECASE)
_TEMPERATURE_UNITS = {"c": "°C", "k": "K", "f": "°F"}
_CONTINUES_MS = 45 * DAY_MS  # a file that starts later than this after another's end holds another series


@dataclass(frozen=True, eq=False)
class RecordedSeries:
    """One series. Its points are in the file's order, and none is missing."""

    files: tuple[Path, ...]
    name: str
    unit: str
    times_ms: Ints
    values: Floats

    @property
    def title(self) -> str:
        title = f"{self.name} in {self.files[0]}"
        if len(self.files) > 1:
            title += f" and {len(self.files) - 1} more"
        return title


class WatchedSeries(NamedTuple):
    """A series, and what the drift detector made of it."""

    series: RecordedSeries
    band: Band
    alerts: Sequence[Alert]


def read_recorded(paths: Sequence[Path], columns: Sequence[str], notes: list[str]) -> list[RecordedSeries]:
    """The columns asked for, or else all of measurements. A series that goes on in another file is joined."""
    sheets = [_sheet(path, columns) for path in dict.fromkeys(paths)]
    for name in columns:
        if not any(_called(sheet, name) for sheet in sheets):
            raise sheets[0].header_fault(f"there is no column {quoted(name)}")
    found = [series for sheet in sheets for series in _series_of(sheet, columns, notes)]
    if not found:
        raise ConfigError(f"{', '.join(map(str, paths))}: there is no reading to watch")
    if len(sheets) == 1:
        return found
    return _joined(found)


def _joined(parts: list[RecordedSeries]) -> list[RecordedSeries]:
    joined: list[RecordedSeries] = []
    for part in sorted(parts, key=lambda each: each.times_ms.min()):
        earlier = next((each for each in joined if _continues(each, part)), None)
        if earlier is None:
            joined.append(part)
        else:
            joined[joined.index(earlier)] = replace(
                earlier,
                files=earlier.files + part.files,
                times_ms=np.append(earlier.times_ms, part.times_ms),
                values=np.append(earlier.values, part.values),
            )
    return joined


def _sheet(path: Path, columns: Sequence[str]) -> Sheet:
    stems = units.stems_of(columns)
    return Sheet(path, lambda heading: heading.is_one_of(stems), "a time and a value", from_logger=True)


def _called(sheet: Sheet, name: str) -> list[int]:
    """The columns with exactly this heading or, failing that, with this name beside a unit."""
    exact = [column for column, each in enumerate(sheet.headings) if units.key(each.text) == units.key(name)]
    return exact or sheet.called(name)


def _series_of(sheet: Sheet, wanted: Sequence[str], notes: list[str]) -> list[RecordedSeries]:
    time_columns = sheet.time_columns()
    if not time_columns:
        raise sheet.header_fault("there is no column of times")
    notes += sheet.notes
    times_ms = sheet.times(time_columns)
    asked = list(dict.fromkeys(column for name in wanted for column in _called(sheet, name)))
    label_columns = _label_columns(sheet, asked)
    if wanted:
        columns = asked
    else:
        columns = _measurements(sheet, {*time_columns, *label_columns}, notes)
    unit_column = sheet.find("unit", "units")
    row_units = None if unit_column is None else sheet.cells(unit_column)
    rows_by_label = _rows_by_label(sheet, label_columns, notes)

    found = []
    for column in columns:
        values = sheet.numbers(column, gaps=True)
        present = is_reading(values)
        heading = _heading(sheet, column)
        if not present.any():
            notes.append(f"{sheet.path}: {quoted(heading)} has no readings")
        for label, labelled in rows_by_label.items():
            rows = labelled[present[labelled]]
            if not len(rows):
                continue
            name = _series_name(label, heading)
            unit = row_units[rows[0]] if row_units else _unit(sheet, column)
            found.append(RecordedSeries((sheet.path,), name, printable(unit), times_ms[rows], values[rows]))
    return found


def _series_name(label: str, heading: str) -> str:
    if label and heading.lower() in ("mean", "value"):
        return label
    return f"{label} {heading}".strip()


def _label_columns(sheet: Sheet, asked: list[int]) -> list[int]:
    """Those that say which series each row is of, as in a table with a row for each parameter and time."""
    named = [column for heading in _LABEL_HEADINGS for column in sheet.called(heading)]
    return [column for column in named if column not in asked and _holds_labels(sheet, column)]


def _holds_labels(sheet: Sheet, column: int) -> bool:
    if not sheet.is_numeric(column):
        return True
    cells = set(sheet.cells(column))
    is_part = units.key(sheet.headings[column].name) in ("channel", "band")
    return is_part and len(cells) <= _MOST_PARTS and all(map(str.isdigit, cells))


def _rows_by_label(sheet: Sheet, label_columns: list[int], notes: list[str]) -> dict[str, Ints]:
    """A label is such as `FY-3A channel 2`. Those that look alike, as full-width letters do, are one."""
    if not label_columns:
        return {"": np.arange(len(sheet.lines))}
    words = []
    for column in label_columns:
        prefix = f"{sheet.headings[column].name} " if sheet.is_numeric(column) else ""
        words.append([prefix + cell for cell in sheet.cells(column)])
    spellings: dict[str, str] = {}  # the first of each label
    rows: dict[str, list[int]] = {}
    for row, row_words in enumerate(zip(*words, strict=True)):
        written = printable(" ".join(row_words))
        label = spellings.setdefault(unicodedata.normalize("NFKC", written), written)
        rows.setdefault(label, []).append(row)
    # In XTCE, TEMP and temp may be two parameters.
    for one, other in pairwise(sorted(rows, key=str.casefold)):
        if one.casefold() == other.casefold():
            notes.append(f"{sheet.path}: {quoted(one)} and {quoted(other)} are watched as two series")
    return {label: np.array(rows[label]) for label in sorted(rows)}


def _measurements(sheet: Sheet, taken: set[int], notes: list[str]) -> list[int]:
    numeric = []
    for column, heading in enumerate(sheet.headings):
        if column in taken or is_time_heading(heading):
            continue
        if sheet.is_numeric(column):
            numeric.append(column)
        elif cell := _garbled_number(sheet.cells(column)):
            notes.append(
                f"{sheet.path}: {quoted(heading.text)} is not watched: {quoted(cell)} is not a number"
            )
    if not numeric:
        raise sheet.header_fault("no column holds numbers to watch")
    skipped = _BOOKKEEPING
    if sheet.called("mean"):
        skipped = skipped | _SPREAD
    measured = [column for column in numeric if units.key(sheet.headings[column].name) not in skipped]
    return measured or numeric


def _garbled_number(cells: list[str]) -> str | None:
    """One of the first cells that seems meant as a number and is none, such as `(1.5)` or `20.1 K`."""
    for cell in cells[:100]:
        if _LIKE_NUMBER.fullmatch(cell) and not is_number(cell):
            return cell
    return None


def _heading(sheet: Sheet, column: int) -> str:
    heading = sheet.headings[column]
    name = printable(f"{heading.group} {heading.name}".strip())
    alike = [each for each in sheet.headings if each.name == heading.name and each.group == heading.group]
    if not name or len(alike) > 1:
        return f"{name} column {column + 1}".strip()
    return name


def _unit(sheet: Sheet, column: int) -> str:
    if stated := sheet.stated_units(column):
        # The reader has turned a percentage into a ratio.
        return "" if units.kind_of(stated[0]) == "ratio" else stated[0]
    suffix = _TEMPERATURE_SUFFIX.fullmatch(sheet.headings[column].name)
    return _TEMPERATURE_UNITS[suffix[1].lower()] if suffix else ""


def _continues(earlier: RecordedSeries, later: RecordedSeries) -> bool:
    """Whether two files hold one series: they agree where they overlap, or one follows the other."""
    if (earlier.name, earlier.unit) != (later.name, later.unit) or later.files[0] in earlier.files:
        return False
    _, here, there = np.intersect1d(earlier.times_ms, later.times_ms, return_indices=True)
    if len(here):
        return bool((earlier.values[here] == later.values[there]).all())
    return bool(0 < later.times_ms.min() - earlier.times_ms.max() <= _CONTINUES_MS)
