"""Text to headings and rows of cells: finds the separator, the header and the rows of units.

A line that may be data is never skipped. What is skipped: whatever stands above the header, blank rows,
comments, a repeat of the header's lines, and a line of plain words.
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.files.numbers import is_missing, is_number
from sunstream.files.text import fault, quoted
from sunstream.files.times import is_time
from sunstream.files.units import Heading

MAX_LINE_CHARACTERS = 20_000
MAX_CELLS = 10_000_000
MAX_LINES_ABOVE_HEADER = 200

# A spreadsheet's #DIV/0! or #### in the first column is no comment.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?]|##+"?[,;\t])|//|%\s|!|;\s*[^\W\d_][^;]*$)')
_WORD = r'"[^"]*"|\S+(?: [(\[][^)\]]{0,30}[)\]])?'
_STAMP = r"(?:\d{4}\s+\d\d?\s+\d\d?|\d+[-/.]\d+[-/.]\d+)\s+\d\d?:\S+(?: [AP]M| UTC)?"
# Columns lined up with spaces: a cell is a word, or also a date with its time, or ends at a wide gap.
_SPACED = {
    "words": re.compile(_WORD),
    "stamps": re.compile(f"{_STAMP}|{_WORD}"),
    "gaps": re.compile(r"\S+(?: \S+)*"),
}
_SEPARATORS = ("\t", ";", ",", "|", "，", "；", *_SPACED)

Line = tuple[int, str]
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    separator: str
    preamble: list[Line]
    header_line: int | None  # None: there is no header, and the first columns are `time` and `value`
    headings: list[Heading]
    rows: list[Row]


def find_layout(path: Path, text: str, is_known: Callable[[Heading], bool], expected: str) -> Layout:
    """The header is the line that fits the rows below it and has the most known headings."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip().strip(',;|" \t')]
    if not lines:
        raise ConfigError(f"{path}: the file is empty")
    for number, line in lines:
        if len(line) > MAX_LINE_CHARACTERS:
            raise fault(path, number, f"more than {MAX_LINE_CHARACTERS:,} characters, the limit for a line")
    top = lines[:MAX_LINES_ABOVE_HEADER]
    headers = [header for separator in _SEPARATORS for header in _headers(top, separator, is_known)]
    fits, index, separator = max(headers, key=lambda header: header[0], default=((False,), 0, ""))
    if not fits[0] and (bare := _without_header(path, lines)):
        return bare
    if not headers:
        raise fault(path, lines[0][0], f"found no header, here or below, that names {expected}")
    names = _split(_uncommented(lines[index][1]), separator)
    for number, line in lines[:index]:
        cells = _split(line, separator)
        if len(cells) == len(names) and all(map(_is_value, cells)):
            raise fault(path, number, f"a row of data above the header, which is on line {lines[index][0]}")
    units = _unit_rows(lines[index + 1 : index + 4], separator, len(names))
    start = index + 1 + len(units)
    units = [row for row in units if not {"Smp", "Avg"} & set(row)]  # TOA5 also says how it sampled
    headings = [Heading.parse(name, *(row[i] for row in units)) for i, name in enumerate(names)]
    rows = _rows(path, lines[start:], separator, {line for _, line in lines[:start]})
    if not rows:
        raise fault(path, lines[index][0], "there are no rows below the header")
    return Layout(separator, lines[:index], lines[index][0], headings, rows)


def _split(line: str, separator: str) -> list[str]:
    if separator in _SPACED:
        return [cell.strip('"') for cell in _SPACED[separator].findall(line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*(#+|//|%|!) *", "", line)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _is_data(cells: Sequence[str]) -> bool:
    return sum(_is_value(cell) or (cell != "" and is_missing(cell)) for cell in cells[:20]) >= 2


def _width(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _headers(
    lines: Sequence[Line], separator: str, is_known: Callable[[Heading], bool]
) -> Iterator[tuple[tuple[int, ...], int, str]]:
    """Each line that could be the header under this separator, after its merit."""
    rows = [_split(_uncommented(line)[:2000], separator) for _, line in lines]
    data = [
        cells if not _COMMENT.match(line) and _is_data(cells) else None
        for (_, line), cells in zip(lines, rows, strict=True)
    ]
    for index, cells in enumerate(rows):
        known = sum(is_known(Heading.parse(cell)) for cell in cells if cell[:1] > "9" or cell[:1] == "'")
        next_row = data[index + 1] if index + 1 < len(data) else None
        if len(cells) > 1 and (known or (next_row and _heads_times(cells, next_row, separator))):
            below = [row for row in data[index + 1 :] if row][:5]
            fits = any(_fits(row, cells, separator) for row in below)
            merit = (fits, separator not in _SPACED, not any(map(is_time, cells)), known)
            ties = (not _COMMENT.match(lines[index][1]), -_SEPARATORS.index(separator), len(cells))
            yield merit + ties, index, separator


def _heads_times(cells: Sequence[str], row: Sequence[str], separator: str) -> bool:
    """Unknown words right above a row with a time are a header too, whose units must not be passed over."""
    if len(cells) != len(row) or not is_time(row[0]) or any(map(_is_value, cells)):
        return False
    return separator not in _SPACED or cells[0].upper() != "WRR"  # a factor, mistyped or not known


def _fits(row: Sequence[str], header: Sequence[str], separator: str) -> bool:
    if separator in _SPACED:
        return len(row) == len(header)
    # Tabs that line columns up, rather than part them, leave values under empty headings.
    adrift = separator == "\t" and any(
        cell and not name for cell, name in zip(row[1:], header[1:], strict=False)
    )
    return _width(row) <= len(header) and not adrift


def _without_header(path: Path, lines: Sequence[Line]) -> Layout | None:
    """Times and one column of numbers need no header."""
    for index, (_, line) in enumerate(lines[:MAX_LINES_ABOVE_HEADER]):
        if _COMMENT.match(line):
            continue
        for separator in ("\t", ";", ",", "stamps"):
            cells = _split(line, separator)
            more = _width(cells) - 2
            if (more == 0 or (more > 0 and separator == "stamps")) and is_time(cells[0]) and _is_data(cells):
                above = list(lines[:index])
                for number, text in above:
                    if re.match(r"\W*\d{4}\D+\d\d?\D+\d\d?\D+\d\d?:", text) and not _COMMENT.match(text):
                        raise fault(path, number, f"expected a time and one number, not {quoted(text)}")
                rows = _rows(path, lines[index:], separator, {text for _, text in above})
                names = ["time", "value", *[""] * more]
                return Layout(separator, above, None, list(map(Heading.parse, names)), rows)
    return None


def _unit_rows(lines: Sequence[Line], separator: str, width: int) -> list[list[str]]:
    rows = []
    for _, line in lines:
        cells = _split(_uncommented(line), separator)
        # The only units that start with a digit are 1 and the likes of 1/sr.
        numeric = [cell for cell in cells if _is_value(cell) or re.match(r"[-+.]?\d(?!/[a-z])", cell)]
        if set(numeric) - {"1"} or len(numeric) == sum(map(bool, cells)):
            break
        is_remark = _COMMENT.match(line) and len(cells) != width
        rows.append([""] * width if is_remark or len(cells) == 1 else (cells + [""] * width)[:width])
    return rows


def _rows(path: Path, lines: Sequence[Line], separator: str, header: set[str]) -> list[Row]:
    lines = [(n, line) for n, line in lines if line not in header and not _COMMENT.match(line)]
    rows, count = [], 0
    for number, cells in _records(path, lines, separator):
        count += len(cells)
        if count > MAX_CELLS:
            raise fault(path, number, f"more than {MAX_CELLS:,} cells, which is the limit; split the file")
        if not _is_remark(cells, separator):
            rows.append((number, cells))
    return rows


def _is_remark(cells: list[str], separator: str) -> bool:
    """A rule, or words such as `End of data` or `Band 2` that could not be a row under any separator."""
    text = " ".join(cells).strip()
    if separator in _SPACED:
        return not re.search(r"\d", text)
    words = re.fullmatch(r"\D*|[^\W\d]{4}[^,;\t]*([,;] \D[^,;\t]*)*", text)
    return not text.strip("-=: ") or (_width(cells) == 1 and bool(words))


def _records(path: Path, lines: Sequence[Line], separator: str) -> Iterator[Row]:
    if separator in _SPACED:
        yield from ((number, _split(line.partition(" #")[0], separator)) for number, line in lines)
        return
    texts = (line if '"' in line else line.partition(" #")[0] for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            # A quoted note may run over several lines; a stray quote would swallow rows the same way.
            if any(_is_data(_split(line, separator)) for _, line in lines[start + 1 : reader.line_num]):
                raise csv.Error
            yield lines[start][0], [cell.strip() for cell in cells]
            start = reader.line_num
    except csv.Error:
        raise fault(path, lines[start][0], "a quotation mark is not closed") from None
