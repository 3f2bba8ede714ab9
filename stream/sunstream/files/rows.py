"""Lines of text to rows of cells.

A line that may be data is never skipped. Blank rows, comments, a repeat of the header's lines and lines of
plain words are.
"""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sunstream.files.numbers import is_missing, is_number
from sunstream.files.text import fault
from sunstream.files.times import is_time
from sunstream.progress import stage

MAX_CELLS = 10_000_000

_COMMENT = re.compile(
    r"""\s*"?(
        \#(?!N/A | [A-Z/0]+[!?] | \#\#+"?[,;\t])  # but not a spreadsheet's error, such as DIV/0!
        | // | %\s | !
        | ;\s*[^\W\d_][^;]*$                      # but not a row whose first cell is empty
    )""",
    re.VERBOSE,
)
_WORD = r'"[^"]*"|\S+(?: [(\[][^)\]]{0,30}[)\]])?'  # with its unit, if one follows in brackets
_DATE_AND_TIME = r"(?:\d{4}\s+\d\d?\s+\d\d?|\d+[-/.]\d+[-/.]\d+)\s+\d\d?:\S+(?: [AP]M| UTC)?"
# Text with no digit, or a phrase such as "Band 2, cleaned", with no number after a comma or semicolon.
_PLAIN_WORDS = re.compile(r"\D*|[^\W\d]{4}[^,;\t]*([,;] \D[^,;\t]*)*")


class Line(NamedTuple):
    number: int  # as an editor counts
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    @property
    def uncommented(self) -> str:
        return re.sub(r"^\s*(#+|//|%|!) *", "", self.text)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Separator(NamedTuple):
    """What parts the cells: one character, or runs of spaces."""

    character: str = " "
    spaced_cell: re.Pattern[str] | None = None  # what a cell is, where spaces line the columns up

    @property
    def is_spaces(self) -> bool:
        return self.spaced_cell is not None

    def split(self, text: str) -> list[str]:
        if self.spaced_cell:
            return [cell.strip('"') for cell in self.spaced_cell.findall(text)]
        reader = csv.reader([text], delimiter=self.character, skipinitialspace=True)
        return [cell.strip() for cell in next(reader, [])]


TAB = Separator("\t")
SEMICOLON = Separator(";")
COMMA = Separator(",")
SPACES = Separator(spaced_cell=re.compile(_WORD))
SPACES_OUTSIDE_TIMES = Separator(spaced_cell=re.compile(f"{_DATE_AND_TIME}|{_WORD}"))
WIDE_GAPS = Separator(spaced_cell=re.compile(r"\S+(?: \S+)*"))

# In order of preference.
SEPARATORS = (TAB, SEMICOLON, COMMA, *map(Separator, "|，；"), SPACES, SPACES_OUTSIDE_TIMES, WIDE_GAPS)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def is_data(cells: Sequence[str]) -> bool:
    """Whether at least two of the first cells are numbers, times or marks such as NAN."""
    values = [cell for cell in cells[:20] if cell and (is_value(cell) or is_missing(cell))]
    return len(values) >= 2


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells, not counting empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def read_rows(path: Path, lines: Sequence[Line], separator: Separator, above: Collection[Line]) -> list[Row]:
    """The rows in `lines`. Files that were joined repeat the lines `above`, which are skipped."""
    repeats = {line.text for line in above}
    lines = [line for line in lines if line.text not in repeats and not line.is_comment]
    rows = []
    cell_count = 0
    with stage("Splitting rows", total=len(lines)) as splitting:
        for row in splitting.counting(_split_lines(path, lines, separator)):
            cell_count += len(row.cells)
            if cell_count > MAX_CELLS:
                cause = f"more than {MAX_CELLS:,} cells, which is the limit; split the file"
                raise fault(path, row.line, cause)
            if not _is_remark(row.cells, separator):
                rows.append(row)
    return rows


def _is_remark(cells: list[str], separator: Separator) -> bool:
    """A ruled line, or words such as `End of data` or `Band 2` that are no row under any separator."""
    text = " ".join(cells).strip()
    if separator.is_spaces:
        return not re.search(r"\d", text)
    if not text.strip("-=: "):
        return True
    return filled_width(cells) == 1 and bool(_PLAIN_WORDS.fullmatch(text))


def _split_lines(path: Path, lines: Sequence[Line], separator: Separator) -> Iterator[Row]:
    if separator.is_spaces:
        for line in lines:
            yield Row(line.number, separator.split(line.text.partition(" #")[0]))
        return
    reader = csv.reader(map(_for_csv, lines), delimiter=separator.character, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            # A quoted note may run over several lines; a stray quote would swallow rows the same way.
            swallowed = lines[start + 1 : reader.line_num]
            if any(is_data(separator.split(line.text)) for line in swallowed):
                raise csv.Error
            yield Row(lines[start].number, [cell.strip() for cell in cells])
            start = reader.line_num
    except csv.Error:
        raise fault(path, lines[start].number, "a quotation mark is not closed") from None


def _for_csv(line: Line) -> str:
    """The line without a comment at its end, unless that could be part of a quoted cell."""
    if '"' in line.text:
        return line.text + "\n"
    return line.text.partition(" #")[0] + "\n"
