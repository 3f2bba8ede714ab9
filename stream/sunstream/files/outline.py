"""Finds the parts of a table in a text: its separator, its header, its rows of units and its rows.

Each line near the top is tried as the header, with each separator, and the one with the most merit wins.
Whatever stands above it is the preamble:

    Station Lijiang         the preamble
    ,Ch.1,Ch.2              its last line may hold groups, which tell equal headings apart
    time,DNI,DNI            the header
    UTC,W/m2,W/m2           up to three rows of units
    08:06:02,787.1,786.4    the rows

csv.Sniffer and CleverCSV are no help here: they take a preamble for rows, and so miss the separator.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sunstream.errors import ConfigError
from sunstream.files.rows import (
    COMMA,
    SEMICOLON,
    SEPARATORS,
    SPACES_OUTSIDE_TIMES,
    TAB,
    Line,
    Row,
    Separator,
    filled_width,
    is_data,
    is_value,
    read_rows,
)
from sunstream.files.text import fault, quoted
from sunstream.files.times import is_time
from sunstream.files.units import Heading

MAX_LINE_CHARACTERS = 20_000
MAX_LINES_ABOVE_HEADER = 200
_MAX_UNIT_ROWS = 3
_TRIED_CHARACTERS = 2000  # of a line that is tried as the header
_TRIED_ROWS = 5  # below it, of which one must fit it
_TOA5_SAMPLING = {"Smp", "Avg"}  # a row under the units, which says how each column was sampled
_LONE_CELL = re.compile(r'(?:"(?P<quoted>[^"]+)"|(?P<bare>[^",;]+))[,;]*')
_STARTS_WITH_TIME = re.compile(r"\W*\d{4}\D+\d\d?\D+\d\d?\D+\d\d?:")
_STARTS_AS_NUMBER = re.compile(r"[-+.]?\d(?!/[a-z])")  # 1/sr does not

IsKnown = Callable[[Heading], bool]


@dataclass(frozen=True)
class Outline:
    separator: Separator
    preamble: list[Line]
    header_line: int | None  # None: there is no header, and the first columns are `time` and `value`
    headings: list[Heading]
    rows: list[Row]


class _Merit(NamedTuple):
    """Why a line may be the header, with the weightiest reason first."""

    fits_rows: bool
    has_separator_character: bool
    holds_no_time: bool
    known_headings: int
    is_no_comment: bool
    separator_preference: int  # the first of SEPARATORS has the highest
    width: int  # in cells


class _PossibleHeader(NamedTuple):
    merit: _Merit
    position: int  # among the lines that are not blank
    separator: Separator


def find_outline(path: Path, text: str, is_known: IsKnown, expected: str) -> Outline:
    """`is_known` tells the headings that the caller looks for, and `expected` names them in messages."""
    lines = _unwrapped(_filled_lines(path, text))
    best = _best_header(lines[:MAX_LINES_ABOVE_HEADER], is_known)
    if best is None or not best.merit.fits_rows:
        headless = _without_header(path, lines)
        if headless:
            return headless
    if best is None:
        raise fault(path, lines[0].number, f"found no header, here or below, that names {expected}")
    return _with_header(path, lines, best.position, best.separator)


def _filled_lines(path: Path, text: str) -> list[Line]:
    """Those that hold more than separators, which is how a spreadsheet saves a blank row."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip().strip(',;|" \t'):
            continue
        if len(line) > MAX_LINE_CHARACTERS:
            raise fault(path, number, f"more than {MAX_LINE_CHARACTERS:,} characters, the limit for a line")
        lines.append(Line(number, line))
    if not lines:
        raise ConfigError(f"{path}: the file is empty")
    return lines


def _unwrapped(lines: list[Line]) -> list[Line]:
    """A text that was pasted into one column of a spreadsheet is saved with each line as one cell."""
    unwrapped = []
    for line in lines:
        cell = _LONE_CELL.fullmatch(line.text)
        if not cell:
            return lines
        unwrapped.append(Line(line.number, cell["quoted"] or cell["bare"]))
    return unwrapped


def _best_header(lines: Sequence[Line], is_known: IsKnown) -> _PossibleHeader | None:
    """Separators that cannot win are not tried, which saves most of the time."""
    headers: list[_PossibleHeader] = []
    for separator in SEPARATORS:
        if not separator.is_spaces and any(separator.character in line.text for line in lines):
            headers += _possible_headers(lines, separator, is_known)
    if not any(header.merit.fits_rows for header in headers):
        for separator in SEPARATORS:
            if separator.is_spaces:
                headers += _possible_headers(lines, separator, is_known)
    return max(headers, key=lambda header: header.merit, default=None)


def _possible_headers(
    lines: Sequence[Line], separator: Separator, is_known: IsKnown
) -> Iterator[_PossibleHeader]:
    """Each line that has a known heading, or that stands right above a row with a time."""
    cells_of_lines = [separator.split(line.uncommented[:_TRIED_CHARACTERS]) for line in lines]
    data_rows = {}  # by position
    for position, cells in enumerate(cells_of_lines):
        if not lines[position].is_comment and is_data(cells):
            data_rows[position] = cells

    for position, cells in enumerate(cells_of_lines):
        if len(cells) < 2:
            continue
        known = sum(is_known(Heading.parse(cell)) for cell in cells if _may_be_name(cell))
        next_row = data_rows.get(position + 1, [])
        if not known and not _heads_times(cells, next_row, separator):
            continue
        below = [row for row_position, row in data_rows.items() if row_position > position]
        merit = _Merit(
            fits_rows=any(_fits(row, cells, separator) for row in below[:_TRIED_ROWS]),
            has_separator_character=not separator.is_spaces,
            holds_no_time=not any(map(is_time, cells)),
            known_headings=known,
            is_no_comment=not lines[position].is_comment,
            separator_preference=-SEPARATORS.index(separator),
            width=len(cells),
        )
        yield _PossibleHeader(merit, position, separator)


def _may_be_name(cell: str) -> bool:
    """A quick test that passes over numbers: digits and signs sort before letters."""
    return cell[:1] > "9" or cell.startswith("'")


def _heads_times(cells: Sequence[str], next_row: Sequence[str], separator: Separator) -> bool:
    """Unknown words right above a row with a time are a header too, whose units must not be passed over."""
    if len(cells) != len(next_row) or not is_time(next_row[0]) or any(map(is_value, cells)):
        return False
    is_mistyped_factor = separator.is_spaces and cells[0].upper() == "WRR"  # as in `WRR 1.O`
    return not is_mistyped_factor


def _fits(row: Sequence[str], header: Sequence[str], separator: Separator) -> bool:
    """Whether each of the row's values has a heading."""
    if separator.is_spaces:
        return len(row) == len(header)
    if separator == TAB:
        # Tabs that line columns up, rather than part them, leave values under empty headings.
        for cell, name in zip(row[1:], header[1:], strict=False):
            if cell and not name:
                return False
    return filled_width(row) <= len(header)


def _with_header(path: Path, lines: list[Line], position: int, separator: Separator) -> Outline:
    header = lines[position]
    preamble = lines[:position]
    names = separator.split(header.uncommented)
    for line in preamble:
        cells = separator.split(line.text)
        if len(cells) == len(names) and all(map(is_value, cells)):
            cause = f"a row of data above the header, which is on line {header.number}"
            raise fault(path, line.number, cause)

    below = lines[position + 1 :]
    wordy_rows = _rows_before_data(below[:_MAX_UNIT_ROWS], separator, len(names))
    unit_rows = [row for row in wordy_rows if _TOA5_SAMPLING.isdisjoint(row)]
    groups = _groups(preamble, separator, names)
    headings = []
    for column, name in enumerate(names):
        stated = [row[column] for row in unit_rows]
        headings.append(Heading.parse(name, *stated, group=groups[column]))

    start = position + 1 + len(wordy_rows)
    rows = read_rows(path, lines[start:], separator, above=lines[:start])
    if not rows:
        raise fault(path, header.number, "there are no rows below the header")
    return Outline(separator, preamble, header.number, headings, rows)


def _groups(preamble: Sequence[Line], separator: Separator, names: Sequence[str]) -> list[str]:
    """Each column's group, where the line above the header tells equal headings apart, as Ch.1 and Ch.2."""
    no_groups = [""] * len(names)
    if not preamble:
        return no_groups
    cells = separator.split(preamble[-1].uncommented)
    if len(cells) != len(names):
        return no_groups
    groups = []
    group = ""
    for cell in cells:
        group = cell or group  # a spreadsheet saves merged cells as one, and then empty ones
        groups.append(group)
    tells_apart = len(set(zip(groups, names, strict=True))) > len(set(names))
    return groups if tells_apart else no_groups


def _rows_before_data(lines: Sequence[Line], separator: Separator, width: int) -> list[list[str]]:
    """One row of `width` cells for each of the first lines that hold no data. A remark gives empty cells."""
    rows = []
    for line in lines:
        cells = separator.split(line.uncommented)
        filled = [cell for cell in cells if cell]
        numeric = [cell for cell in filled if is_value(cell) or _STARTS_AS_NUMBER.match(cell)]
        has_number = any(cell != "1" for cell in numeric)  # 1 is the unit of a ratio
        has_word = numeric != filled
        if has_number or not has_word:
            break
        is_remark = len(cells) == 1 or (line.is_comment and len(cells) != width)
        if is_remark:
            cells = []
        padding = [""] * (width - len(cells))
        rows.append(cells[:width] + padding)
    return rows


def _without_header(path: Path, lines: list[Line]) -> Outline | None:
    """Times and one column of numbers need no header."""
    for position, line in enumerate(lines[:MAX_LINES_ABOVE_HEADER]):
        separator = _separator_of_bare_row(line)
        if separator is None:
            continue
        preamble = lines[:position]
        for earlier in preamble:
            if _STARTS_WITH_TIME.match(earlier.text) and not earlier.is_comment:
                cause = f"expected a time and one number, not {quoted(earlier.text)}"
                raise fault(path, earlier.number, cause)
        unnamed = [""] * (filled_width(separator.split(line.text)) - 2)
        headings = [Heading.parse(name) for name in ("time", "value", *unnamed)]
        rows = read_rows(path, lines[position:], separator, above=preamble)
        return Outline(separator, preamble, None, headings, rows)
    return None


def _separator_of_bare_row(line: Line) -> Separator | None:
    """The one that makes a time and a number of this line, if any does."""
    if line.is_comment:
        return None
    for separator in (TAB, SEMICOLON, COMMA, SPACES_OUTSIDE_TIMES):
        cells = separator.split(line.text)
        # The pyrheliometer comparisons' form may have further columns, such as a temperature.
        width = filled_width(cells)
        has_width = width == 2 or (separator.is_spaces and width > 2)
        if has_width and is_time(cells[0]) and is_data(cells):
            return separator
    return None
