"""A file as columns that are found by name and read as numbers or times.

Every row has a cell for every heading, and none has moved into its neighbour's column.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sunstream.errors import ConfigError
from sunstream.files import units
from sunstream.files.layout import Row, find_layout
from sunstream.files.numbers import CellError, decimal_marks, is_number, parse_numbers
from sunstream.files.text import fault, quoted, read_text
from sunstream.files.times import has_date, is_time, parse_times
from sunstream.files.units import Heading

_TIME_NAME = re.compile(
    r"(?P<before>utc|gmt|local|beijing|北京)?"
    r"(?:date(?:and)?time|timestamp|timeofday|time|date|epoch|zeit|uhrzeit|datum|日期时间|日期|时间|时刻|(?=utc))"
    r"(?P<after>utc|gmt|local|lt|lst|iso|)"
)
_ZONE_NAME = re.compile(r"\b(?:local|beijing|bjt|lt|[a-z]{1,2}[sd]t|[a-z]et)\b")
_SAMPLE_ROWS = 1000


def is_time_heading(heading: Heading) -> bool:
    return bool(_TIME_NAME.fullmatch(units.key(re.sub(r"[-+]\d[\d:]*$", "", heading.name))))


class Sheet:
    """`is_known` tells the header's headings, besides those of time; `expected` names them in messages."""

    def __init__(
        self, path: Path, is_known: Callable[[Heading], bool], expected: str, *, is_log: bool = False
    ) -> None:
        layout = find_layout(path, read_text(path), lambda h: is_time_heading(h) or is_known(h), expected)
        self.path = path
        self.preamble = layout.preamble
        self.has_header = layout.header_line is not None
        self.headings = layout.headings
        self._header_line = layout.header_line or layout.rows[0][0]
        self.cut_line: int | None = None  # of a log's last row, if that was dropped
        rows = self._whole_rows(layout.rows, is_log, commas=layout.separator == ",")
        self.lines = np.array([number for number, _ in rows], dtype=np.int64)
        self._rows = [cells for _, cells in rows]
        sample = (cell for cells in self._rows[:_SAMPLE_ROWS] for cell in cells[:50])
        self._marks = decimal_marks(sample) or ({".", ","} if layout.separator == ";" else {"."})

    def header_fault(self, cause: str) -> ConfigError:
        found = ", ".join(quoted(heading.text) for heading in self.headings[:20])
        return fault(self.path, self._header_line, f"{cause}; the columns are {found}")

    def find(self, *names: str) -> int | None:
        """The one column called by the first of these names or, failing that, by any of the others."""
        for stems in (units.stems_of(names[:1]), units.stems_of(names[1:])):
            found = [i for i, heading in enumerate(self.headings) if heading.suffix_after(stems) is not None]
            if len(found) > 1:
                raise self.header_fault(f"more than one column could be {names[0]}")
            if found:
                return found[0]
        return None

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in self._rows]

    def is_numeric(self, column: int) -> bool:
        """Whether the column is one of numbers, though it may have gaps and mistakes."""
        cells = [cell for cell in self.cells(column) if cell and cell.lower() != "nan"][:_SAMPLE_ROWS]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def stated_units(self, column: int, *names: str) -> list[str]:
        heading = self.headings[column]
        suffix = heading.suffix_after(units.stems_of(names)) or units.split_unit(heading.name)[1]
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
        with self._blaming(column):
            numbers = parse_numbers(self.cells(column), self._marks, gaps=gaps)
        return np.array(numbers, dtype=np.float64) * max(factors, default=1.0)

    def time_columns(self, *names: str) -> list[int]:
        """The column of times, or those of the date and of the time of day; empty if there is none."""
        stems = units.stems_of(names)
        found = [
            i for i, h in enumerate(self.headings) if is_time_heading(h) or h.suffix_after(stems) is not None
        ]
        if not found and is_time(self._cell(0)):
            found = [0]
        clocks = [i for i in found if not has_date(self._cell(i))]
        dates = [i for i in found if i not in clocks and not re.search(r"[:时]|\d{6}.?\d{4}", self._cell(i))]
        stamps = [i for i in found if i not in clocks + dates]
        if len(dates) == 1 and not clocks and not has_date(self._cell(dates[0] + 1)):
            clocks = [dates[0] + 1]  # whatever its heading, it must not be left out
        in_utc = [i for i in stamps if "utc" in self.headings[i].text.lower()]
        chosen = in_utc or stamps or dates + clocks
        if len(chosen) > 1 and (stamps or len(dates) != 1 or len(clocks) != 1):
            raise self.header_fault("more than one column could be the time")
        return chosen

    def times(
        self, columns: list[int], *, any_day: bool = False, any_zone: bool = False
    ) -> NDArray[np.int64]:
        """Milliseconds since 1970 UTC. Where only intervals count, any day or any zone will do."""
        notes = []
        for heading in (self.headings[column] for column in columns):
            name = _TIME_NAME.fullmatch(units.key(heading.name))
            offsets = re.findall(r"(?i)(?:utc|gmt) ?[-+]\d[\d:]*$", heading.name)
            zones = name.groups("") if name else _ZONE_NAME.findall(units.words(heading.name))
            notes += [*(offsets or zones), *heading.units]
        cells = [" ".join(parts) for parts in zip(*map(self.cells, columns), strict=True)]
        if any_day and not has_date(cells[0]):
            cells = [f"1970-01-01 {cell}" for cell in cells]
        with self._blaming(columns[0]):
            for index, clock in enumerate(self.cells(columns[-1])):
                if not clock:
                    raise CellError(index, "the time is missing")
            return np.array(parse_times(cells, " ".join(notes), any_zone=any_zone), dtype=np.int64)

    def _cell(self, column: int) -> str:
        """The first row's."""
        return self._rows[0][column] if column < min(len(self._rows[0]), len(self.headings)) else ""

    @contextmanager
    def _blaming(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            cause = f"column {quoted(self.headings[column].text)}: {error}"
            raise fault(self.path, self.lines[error.index], cause) from None

    def _whole_rows(self, rows: list[Row], is_log: bool, commas: bool) -> list[Row]:
        """Only notes may be left off the end of a row. A log may have bare times, and a cut last row."""
        most = max((i + 1 for i, heading in enumerate(self.headings) if heading.text), default=0)
        most = max(most, min(len(self.headings), *(len(cells) for _, cells in rows)))
        sample = [cells for _, cells in rows[:50]]
        numeric = (
            i for i in range(most) if 2 * sum(i < len(c) and is_number(c[i]) for c in sample) >= len(sample)
        )
        least = max(numeric, default=0) + 1
        if is_log:
            rows = [row for row in rows if len(row[1]) > 1] or rows
        if is_log and len(rows) > 1 and not least <= len(rows[-1][1]) <= len(self.headings):
            self.cut_line, rows = rows[-1][0], rows[:-1]
        for number, cells in rows:
            if len(cells) < least or any(cells[most:]):
                hint = (
                    "; between commas, a decimal comma needs quotes" if len(cells) > most and commas else ""
                )
                raise fault(self.path, number, f"expected {most} cells, found {len(cells)}{hint}")
        return rows
