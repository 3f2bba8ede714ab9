"""Which columns of a table hold its times, and their cells joined into one text for each row.

A time is in one column, or is a date and a time of day. The date may be split into a year and a day of the
year, or a year, month and day. The time of day may be written as HHMM, or split into hour, minute and second.
No column that may hold a part of the time is left out.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC
from enum import Enum, auto

from sunstream.files import units, zones
from sunstream.files.numbers import CellError, tidy
from sunstream.files.text import quoted
from sunstream.files.times import is_time, is_time_of_day
from sunstream.files.units import Heading


class TimePart(Enum):
    """What a column holds of the time."""

    WHOLE = auto()
    DATE = auto()
    YEAR = auto()
    DAY_OF_YEAR = auto()
    MONTH = auto()
    DAY = auto()
    TIME_OF_DAY = auto()
    HHMM = auto()
    HOUR = auto()
    MINUTE = auto()
    SECOND = auto()
    ZONE = auto()


_TIME_NAME = re.compile(
    r"(date(and)?time|timestamp|tmstamp|timeofday|time|date|epoch|zeit|uhrzeit|datum|日期时间|日期|时间|时刻)(iso)?"
)
_PART_NAMES = {
    TimePart.YEAR: ("year", "yyyy", "yr", "jahr", "年"),
    TimePart.DAY_OF_YEAR: ("doy", "dayofyear", "yday", "jday", "julianday"),
    TimePart.MONTH: ("month", "mon", "mo", "monat", "月"),
    TimePart.DAY: ("day", "dd", "dayofmonth", "tag", "日"),
    TimePart.HHMM: ("hhmm", "hhmmss", "hourminute", "hrmin"),
    TimePart.HOUR: ("hour", "hr", "hh", "stunde", "时"),
    TimePart.MINUTE: ("minute", "min", "mi", "分"),
    TimePart.SECOND: ("second", "seconds", "sec", "ss", "sekunde", "秒"),
    TimePart.ZONE: ("timezone", "tz", "utcoffset"),
}
_PART_BY_NAME = {name: part for part, names in _PART_NAMES.items() for name in names}
_DATE_AND_CLOCK = re.compile(r"[:时]|\d{6}.?\d{4}")
_AT_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_DIGITS = re.compile(r"(\d{1,6})([.,]0*)?", re.ASCII)

Cells = Callable[[int], Sequence[str]]  # a column's cells, by its index


def is_time_heading(heading: Heading) -> bool:
    """Whether a heading is a word for a time or a date, with or without a zone."""
    if units.key(heading.name) == "utc":
        return True
    return bool(_TIME_NAME.fullmatch(units.key(zones.without_zone(heading.name))))


def is_date_part(heading: Heading) -> bool:
    return _part_named(heading) in (TimePart.YEAR, TimePart.DAY_OF_YEAR)


def find_parts(headings: Sequence[Heading], cells: Cells, named: Sequence[int]) -> dict[TimePart, int]:
    """The column of each part of the time. `named` are the columns whose headings say that they are times.

    The result is empty if there are no times. Raises ValueError if several columns could be the same part.
    """
    by_name: dict[TimePart, int] = {}
    for column, heading in enumerate(headings):
        if part := _part_named(heading):
            by_name.setdefault(part, column)
    if not named and is_time(cells(0)[0]):
        named = [0]
    clocks = [column for column in named if _is_clock(cells(column)[0])]
    dated = [column for column in named if column not in clocks]
    has_clock = bool(clocks) or TimePart.HOUR in by_name or TimePart.HHMM in by_name
    whole = [column for column in dated if _holds_whole_times(headings[column], cells(column), has_clock)]

    if whole:
        parts = {TimePart.WHOLE: _surest(headings, whole)}
    elif dated:
        parts = {TimePart.DATE: _surest(headings, dated)}
    else:
        parts = _date_parts(by_name)
    if not parts:
        return {TimePart.WHOLE: _surest(headings, clocks)} if clocks else {}
    if not whole:
        parts |= _clock_parts(headings, cells, clocks, by_name, after=max(parts.values()))
    if TimePart.ZONE in by_name:
        parts[TimePart.ZONE] = by_name[TimePart.ZONE]
    return parts


def joined_cells(parts: Mapping[TimePart, int], headings: Sequence[Heading], cells: Cells) -> list[str]:
    """Each row's time as one text, without its zone. Raises CellError."""
    columns = {part: cells(column) for part, column in parts.items()}
    if TimePart.WHOLE in columns:
        return list(columns[TimePart.WHOLE])
    for column in columns.values():
        if "" in column:
            raise CellError(column.index(""), "the time is missing")
    if TimePart.HHMM in columns:
        heading = headings[parts[TimePart.HHMM]]
        columns[TimePart.TIME_OF_DAY] = _with_colons(columns.pop(TimePart.HHMM), heading)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [f"{_date(row)} {_clock(row)}".strip() for row in rows]


def _part_named(heading: Heading) -> TimePart | None:
    name = units.key(heading.name)
    return _PART_BY_NAME.get(name) or _PART_BY_NAME.get(units.key(zones.without_zone(heading.name)))


def _is_clock(cell: str) -> bool:
    return is_time_of_day(cell) or bool(_DIGITS.fullmatch(tidy(cell)))


def _holds_whole_times(heading: Heading, cells: Sequence[str], has_clock: bool) -> bool:
    """A spreadsheet writes a date as 2009-04-13 00:00, which must not hide the time of day beside it."""
    may_be_date = has_clock or units.key(heading.name) in ("date", "datum", "日期")
    if may_be_date and all(_AT_MIDNIGHT.search(cell) for cell in cells):
        return False
    return bool(_DATE_AND_CLOCK.search(cells[0]))


def _surest(headings: Sequence[Heading], columns: Sequence[int]) -> int:
    """Of several clocks, the one that says UTC, or else the one that names no other zone."""
    in_utc = [each for each in columns if zones.zone_of(headings[each].name, *headings[each].units) == UTC]
    stated = [each for each in in_utc if re.search("utc|gmt", headings[each].text.lower())]
    surest, *rivals = stated or in_utc or columns
    if rivals:
        raise ValueError("more than one column could be the time")
    return surest


def _date_parts(by_name: Mapping[TimePart, int]) -> dict[TimePart, int]:
    for wanted in ((TimePart.YEAR, TimePart.MONTH, TimePart.DAY), (TimePart.YEAR, TimePart.DAY_OF_YEAR)):
        if all(part in by_name for part in wanted):
            return {part: by_name[part] for part in wanted}
    year = by_name.get(TimePart.YEAR)
    day = by_name.get(TimePart.DAY)
    if year is not None and day == year + 1:  # with no month between them
        return {TimePart.YEAR: year, TimePart.DAY_OF_YEAR: day}
    return {}


def _clock_parts(
    headings: Sequence[Heading],
    cells: Cells,
    clocks: Sequence[int],
    by_name: Mapping[TimePart, int],
    after: int,
) -> dict[TimePart, int]:
    """The columns of the time of day. The column `after` the date counts, whatever its heading."""
    zone_named = [column for column, heading in enumerate(headings) if zones.is_zone(heading.name)]
    clocks = clocks or [column for column in zone_named if _is_clock(cells(column)[0])]
    if clocks:
        column = _surest(headings, clocks)
    elif after + 1 < len(headings) and is_time_of_day(cells(after + 1)[0]):
        column = after + 1
    elif TimePart.HHMM in by_name:
        column = by_name[TimePart.HHMM]
    elif TimePart.HOUR in by_name:
        column = by_name[TimePart.HOUR]
    else:
        return {}
    if is_time_of_day(cells(column)[0]):
        return {TimePart.TIME_OF_DAY: column}
    # The smaller parts must follow at once: elsewhere, a column called min is a minimum.
    if column != by_name.get(TimePart.HOUR):
        parts = {TimePart.HHMM: column}
    elif by_name.get(TimePart.MINUTE) == column + 1:
        parts = {TimePart.HOUR: column, TimePart.MINUTE: column + 1}
    else:
        return {TimePart.HOUR: column}
    if by_name.get(TimePart.SECOND) == max(parts.values()) + 1:
        parts[TimePart.SECOND] = by_name[TimePart.SECOND]
    return parts


def _with_colons(cells: Sequence[str], heading: Heading) -> list[str]:
    """HHMM or HHMMSS as times of day. Loggers drop the leading zeros, so 5 is 00:05."""
    numbers = []
    for index, cell in enumerate(cells):
        digits = _DIGITS.fullmatch(tidy(cell))
        if not digits:
            raise CellError(index, f"{quoted(cell)} is not a time of day as HHMM")
        numbers.append(digits[1])
    stated = units.key(heading.text + "".join(heading.units))
    if "hhmmss" in stated:
        return ["{}:{}:{}".format(*re.findall("..", number.zfill(6))) for number in numbers]
    longest = max(numbers, key=len)
    is_stated = "hhmm" in stated or _part_named(heading) == TimePart.HHMM
    if len(longest) > 4 or (len(longest) < 3 and not is_stated):
        advice = "write it as 12:00, or put (hhmm) or (hhmmss) in the heading"
        raise CellError(
            numbers.index(longest), f"{quoted(longest)} may count hours, minutes or seconds; {advice}"
        )
    return ["{}:{}".format(*re.findall("..", number.zfill(4))) for number in numbers]


def _date(row: Mapping[TimePart, str]) -> str:
    if TimePart.DATE in row:
        return _AT_MIDNIGHT.sub("", row[TimePart.DATE])
    year = _whole(row[TimePart.YEAR])
    if TimePart.DAY_OF_YEAR in row:
        return f"{year}-{_whole(row[TimePart.DAY_OF_YEAR]).zfill(3)}"
    return f"{year}-{_whole(row[TimePart.MONTH])}-{_whole(row[TimePart.DAY])}"


def _clock(row: Mapping[TimePart, str]) -> str:
    if TimePart.HOUR in row:
        clock = f"{_whole(row[TimePart.HOUR])}:{_whole(row.get(TimePart.MINUTE, '00'))}"
    else:
        clock = row.get(TimePart.TIME_OF_DAY, "")
    if TimePart.SECOND in row:
        clock += f":{tidy(row[TimePart.SECOND])}"
    return clock


def _whole(cell: str) -> str:
    """A whole number without the .0 that some programs add. Anything else is left to be refused."""
    digits = _DIGITS.fullmatch(tidy(cell))
    return digits[1] if digits else cell
