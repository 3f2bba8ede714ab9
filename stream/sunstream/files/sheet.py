"""A table in a text file or a workbook, as columns that are found by name and read as numbers or times.

Every row has a cell for every heading, and none has moved into its neighbour's column.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sunstream.errors import ConfigError
from sunstream.files import units
from sunstream.files.numbers import CellError, decimal_marks, is_number, parse_numbers
from sunstream.files.outline import IsKnown, find_outline
from sunstream.files.rows import COMMA, SEMICOLON, Row, filled_width
from sunstream.files.text import fault, quoted, read_bytes, text_of
from sunstream.files.time_columns import TimePart, find_parts, is_date_part, is_time_heading, joined_cells
from sunstream.files.times import is_time_of_day, parse_times
from sunstream.files.units import Heading
from sunstream.files.workbook import is_workbook, workbook_as_text
from sunstream.files.zones import zone_in_preamble, zone_of, zone_of_cell

_SAMPLE_ROWS = 1000


class Sheet:
    """`is_known` tells the header's headings, besides those of time; `expected` names them in messages.

    A file `from_logger` may have rows with a time alone, and a last row that was cut short. Both are dropped.
    """

    def __init__(self, path: Path, is_known: IsKnown, expected: str, *, from_logger: bool = False) -> None:
        def is_wanted(heading: Heading) -> bool:
            return is_time_heading(heading) or is_date_part(heading) or is_known(heading)

        data = read_bytes(path)
        text = workbook_as_text(path, data) if is_workbook(data) else text_of(path, data)
        outline = find_outline(path, text, is_wanted, expected)
        self.path = path
        self.preamble = outline.preamble
        self.has_header = outline.header_line is not None
        self.headings = outline.headings
        self._cut_line: int | None = None  # of the last row, if that was dropped
        self._header_line = outline.header_line or outline.rows[0].line
        self._separator = outline.separator
        rows = self._whole_rows(outline.rows, from_logger)
        self.lines = np.array([row.line for row in rows], dtype=np.int64)
        self._rows = [row.cells for row in rows]
        self._marks = self._decimal_marks()
        self._part_of_column: dict[int, TimePart] = {}  # as `time_columns` found them

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the file was read."""
        if self._cut_line is None:
            return []
        return [f"{self.path}, line {self._cut_line}: the last row is not whole, and was left out"]

    def header_fault(self, cause: str) -> ConfigError:
        """The error for a mistake in the header, which lists the columns."""
        found = ", ".join(quoted(heading.text) for heading in self.headings[:20])
        return fault(self.path, self._header_line, f"{cause}; the columns are {found}")

    def called(self, *names: str) -> list[int]:
        """Every column that has one of these names, with or without a unit."""
        stems = units.stems_of(names)
        return [column for column, heading in enumerate(self.headings) if heading.is_one_of(stems)]

    def find(self, *names: str) -> int | None:
        """The one column called by the first of these names or, failing that, by any of the others."""
        found = self.called(*names[:1]) or self.called(*names[1:])
        if len(found) > 1:
            raise self.header_fault(f"more than one column could be {names[0]}")
        return found[0] if found else None

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in self._rows]

    def is_numeric(self, column: int) -> bool:
        """Whether the column is one of numbers, though it may have gaps and mistakes."""
        cells = [cell for cell in self.cells(column) if cell and cell.lower() != "nan"][:_SAMPLE_ROWS]
        return sum(map(is_number, cells)) > len(cells) / 2

    def stated_units(self, column: int, *names: str) -> list[str]:
        """The units that follow the column's name, stand in its brackets or stand under it."""
        heading = self.headings[column]
        suffix = heading.suffix_after(units.stems_of(names)) or units.split_unit(heading.name).unit
        return [unit for unit in (suffix, *heading.units) if unit]

    def numbers(self, column: int, unit: str = "", *names: str, gaps: bool = False) -> NDArray[np.float64]:
        """A column in `unit`. `names` are those that it was found by, which a unit may follow."""
        heading = quoted(self.headings[column].text)
        try:
            factors = {units.factor(stated, unit) for stated in self.stated_units(column, *names)}
        except ValueError as error:
            raise fault(self.path, self._header_line, f"column {heading}: {error}") from None
        if len(factors) > 1:
            raise fault(self.path, self._header_line, f"column {heading} is given two different units")
        with self._locating_errors(column):
            numbers = parse_numbers(self.cells(column), self._marks, gaps=gaps)
        return np.array(numbers, dtype=np.float64) * max(factors, default=1.0)

    def time_columns(self, *names: str) -> list[int]:
        """The columns that together hold the time, which may also have these names; or none."""
        named = {column for column, heading in enumerate(self.headings) if is_time_heading(heading)}
        named.update(self.called(*names))
        try:
            parts = find_parts(self.headings, self.cells, sorted(named))
        except ValueError as error:
            raise self.header_fault(str(error)) from None
        self._part_of_column = {column: part for part, column in parts.items()}
        return list(parts.values())

    def times(
        self, columns: list[int], *, any_day: bool = False, any_zone: bool = False
    ) -> NDArray[np.int64]:
        """Milliseconds since 1970 UTC, from `time_columns`.

        Where only intervals count, `any_day` allows times with no date, and `any_zone` an unknown zone.
        """
        parts = {self._part_of_column.get(column, TimePart.WHOLE): column for column in columns}
        texts = []
        for column in columns:
            texts += [self.headings[column].text, *self.headings[column].units]
        heading = " ".join(texts)
        with self._locating_errors(*columns):
            cells = joined_cells(parts, self.headings, self.cells)
            if any_day and is_time_of_day(cells[0]):
                cells = [f"1970-01-01 {cell}" for cell in cells]
            zones = self._zone_of_each_row(parts)
            if any_zone:
                zones = [zone or UTC for zone in zones]
            return np.array(parse_times(cells, heading, zones), dtype=np.int64)

    def _zone_of_each_row(self, parts: dict[TimePart, int]) -> list[tzinfo | None]:
        if TimePart.ZONE not in parts:
            return [self._zone(list(parts.values()))] * len(self.lines)
        cells = self.cells(parts[TimePart.ZONE])
        zones = {cell: zone_of_cell(cell) for cell in set(cells)}
        return [zones[cell] for cell in cells]

    def _zone(self, columns: list[int]) -> tzinfo | None:
        """The zone that these columns' headings, or a line above them, give. None if it is not known."""
        headings = [self.headings[column] for column in columns]
        names = " ".join(heading.name for heading in headings)
        zone = zone_of(names, *(unit for heading in headings for unit in heading.units))
        says_utc = re.search(r"(?i)utc|gmt", "".join(heading.text for heading in headings))
        if says_utc or zone not in (UTC, None):
            return zone
        stated = zone_in_preamble([self._separator.split(line.uncommented) for line in self.preamble])
        return zone if stated is None else zone_of_cell(stated)

    @contextmanager
    def _locating_errors(self, *columns: int) -> Iterator[None]:
        """Gives the error of a cell in these columns its file, line and heading."""
        try:
            yield
        except CellError as error:
            names = " with ".join(quoted(self.headings[column].text) for column in columns)
            cause = f"column {names}: {error}"
            raise fault(self.path, self.lines[error.index], cause) from None

    def _decimal_marks(self) -> set[str]:
        """Those that the file's cells prove, or else those that usually go with its separator."""
        proven = decimal_marks(cell for cells in self._rows[:_SAMPLE_ROWS] for cell in cells[:50])
        if proven:
            return proven
        return {".", ","} if self._separator == SEMICOLON else {"."}

    def _whole_rows(self, rows: list[Row], from_logger: bool) -> list[Row]:
        """The rows, checked for their width. Only notes may be left off the end of a row."""
        named = filled_width([heading.text for heading in self.headings])
        shortest = min(len(row.cells) for row in rows)
        most_cells = max(named, min(len(self.headings), shortest))
        fewest_cells = _width_of_numbers(rows[:50], most_cells)
        if from_logger:
            rows = [row for row in rows if len(row.cells) > 1] or rows
            if len(rows) > 1 and not fewest_cells <= len(rows[-1].cells) <= len(self.headings):
                self._cut_line = rows[-1].line
                rows = rows[:-1]
        for row in rows:
            if len(row.cells) < fewest_cells or any(row.cells[most_cells:]):
                cause = f"expected {most_cells} cells, found {len(row.cells)}"
                if len(row.cells) > most_cells and self._separator == COMMA:
                    cause += "; between commas, a decimal comma needs quotes"
                raise fault(self.path, row.line, cause)
        return rows


def _width_of_numbers(rows: list[Row], width: int) -> int:
    """How many cells a row needs to reach the last column that holds numbers in half of these rows."""
    for column in reversed(range(width)):
        numbers = sum(is_number(row.cells[column]) for row in rows if column < len(row.cells))
        if numbers >= len(rows) / 2:
            return column + 1
    return 1
