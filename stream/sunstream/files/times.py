"""Cells to times, in milliseconds since 1970 UTC.

A cell's own zone comes before its column's. Day and month are never guessed: 03/04/2009 needs another row,
or the heading, to show which comes first.

dateutil, dateparser and pandas are no help here: each guesses at 03/04/2009, and none reads 24:00, a leap
second or a day of the year.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

from sunstream.files.numbers import CellError, tidy
from sunstream.files.text import quoted
from sunstream.files.zones import zone_of
from sunstream.progress import stage

_EPOCH = datetime(1970, 1, 1)
_MILLISECOND = timedelta(milliseconds=1)
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
)  # fmt: skip
_STAMP = re.compile(
    r"""(?: (?P<day>.*?[^\s,t_]) (?:,?[ ] | t | _ | (?<=日)) )??
    (?P<hour>\d\d?) [:时] (?P<minute>\d\d?) (?: [:分] (?P<second>\d\d?(?:[.,]\d+)?) 秒? | 分 )?
    [ ]? (?: (?P<half>[ap]) \.?m\.? )?
    [ ]? (?P<zone> (?:z|utc?|gmt)? [ ]? [-+][01]?\d(?::?[0-5]\d)? | z | ut | [a-z]{2,3}[tczk] )?""",
    re.ASCII | re.VERBOSE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(z|[-+]\d{4})?", re.ASCII)
_UNIX_S = re.compile(r"1[0-8]\d{8}([.,]\d+)?", re.ASCII)  # 2001 to 2030
_UNIX_MS = re.compile(r"1[0-8]\d{11}", re.ASCII)
_OTHER_EPOCH = re.compile(r"\b(gps|tai|j2000)\b|since (?!1970|(the )?(unix )?epoch)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年](\d\d?)[-/. 月](\d\d?)日?|((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)\2 ?(?P<year>\d{4})", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})", re.ASCII)
_ADVICE = "write it as 2009-04-03 12:00:00"


def is_time(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day or both."""
    cell = _plain(cell)
    forms = (_STAMP, _COMPACT, _YEAR_FIRST, _YEAR_LAST, _DAY_OF_YEAR)
    return len(cell) < 60 and any(form.fullmatch(cell) for form in forms)


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is a time with no date, such as 12:00."""
    stamp = _STAMP.fullmatch(_plain(cell))
    return stamp is not None and not stamp["day"]


def parse_times(cells: Sequence[str], heading: str, zones: Sequence[tzinfo | None]) -> list[int]:
    """A column's times. Its `heading` may say dd/mm/yyyy. A cell's zone is None if it is not known."""
    heading = _plain(heading).replace("_", " ")
    cells = [_plain(cell) for cell in cells]
    day_first = _day_first(cells, heading)
    may_be_unix = not _OTHER_EPOCH.search(heading)
    times_ms = []
    with stage("Reading times", total=len(cells)) as reading:
        for index, cell in enumerate(reading.counting(cells)):
            if not cell:
                raise CellError(index, "the time is missing")
            try:
                times_ms.append(_time_ms(cell, day_first, zones[index], may_be_unix))
            except ValueError as error:
                raise CellError(index, f"{quoted(cell)} {error}") from None
            except OverflowError:
                raise CellError(index, f"{quoted(cell)} is not a day of the calendar") from None
    return times_ms


def _plain(cell: str) -> str:
    return " ".join(tidy(cell[:100]).lower().split())


def _day_first(cells: Sequence[str], heading: str) -> bool | None:
    """Whether the day comes before the month, if the heading or a cell shows it."""
    if order := re.search(r"\b(dd?.mm?|mm?.dd?).yy", heading):
        return order[1].startswith("d")
    for written in filter(None, map(_YEAR_LAST.match, cells)):
        if int(written["first"]) > 12:
            return True
        if int(written["second"]) > 12:
            return False
    return None


def _time_ms(cell: str, day_first: bool | None, zone: tzinfo | None, may_be_unix: bool) -> int:
    """Raises ValueError, whose text is to follow the cell's."""
    if may_be_unix and _UNIX_MS.fullmatch(cell):
        return int(cell)
    if may_be_unix and _UNIX_S.fullmatch(cell):
        return round(float(cell.replace(",", ".")) * 1000)
    if compact := _COMPACT.fullmatch(cell):
        cell = "{} {}:{}:{}{}".format(*compact.groups(""))
    stamp = _STAMP.fullmatch(cell)
    if stamp is None:
        return _utc_ms(_midnight(cell, day_first), zone)
    if not stamp["day"]:
        raise ValueError(f"has no date; {_ADVICE}, or add a column named date")
    if stamp["zone"]:
        zone = _own_zone(stamp["zone"])
    return _utc_ms(_midnight(stamp["day"], day_first) + _time_of_day(stamp), zone)


@lru_cache(maxsize=64)
def _own_zone(text: str) -> tzinfo | None:
    return zone_of("", text.lstrip("z ") or "z")


def _utc_ms(local: datetime, zone: tzinfo | None) -> int:
    if zone is None:
        raise ValueError(
            "is in a time zone that is not known; give the offset, as in the heading time (UTC+8)"
        )
    offset = zone.utcoffset(local) or timedelta()
    if offset != zone.utcoffset(local.replace(fold=1)):
        raise ValueError(f"falls in the hour when clocks change in {zone}; write its offset, such as -07:00")
    return (local - _EPOCH - offset) // _MILLISECOND


def _time_of_day(stamp: re.Match[str]) -> timedelta:
    hour = int(stamp["hour"])
    minute = int(stamp["minute"])
    second = float((stamp["second"] or "0").replace(",", "."))
    # Loggers write midnight as 24:00, and a leap second is :60.
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61 or (stamp["half"] and hour > 12):
        raise ValueError("is not a time of day")
    if stamp["half"] == "a":
        hour %= 12
    elif stamp["half"] == "p":
        hour = hour % 12 + 12
    return timedelta(hours=hour, minutes=minute, milliseconds=round(second * 1000))


@lru_cache(maxsize=64)
def _midnight(text: str, day_first: bool | None) -> datetime:
    """The start of the day that `text` names."""
    if written := _DAY_OF_YEAR.fullmatch(text):
        year, day = map(int, written.groups())
        if not year or not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError("is not a day of the calendar")
        return datetime(year, 1, 1) + timedelta(days=day - 1)
    year, month, day = _year_month_day(text, day_first)
    try:
        return datetime(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _year_month_day(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if written := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, written.groups()))
        return year, month, day
    if written := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, written.group("first", "second", "year"))
        # Dates with dots always have the day first.
        if day_first is None and written["mark"] != "." and first != second:
            raise ValueError(
                f"may have the day or the month first; {_ADVICE}, or put (dd/mm/yyyy) or (mm/dd/yyyy) "
                "in the heading"
            )
        if day_first is False:
            return year, first, second
        return year, second, first
    return _with_named_month(text)


def _with_named_month(text: str) -> tuple[int, int, int]:
    """The year, month and day of such as `13-apr-2009` or `april 13, 2009`."""
    months = []
    for word in re.findall(r"[a-z]{3,}", text):
        months += [number for number, name in enumerate(_MONTHS, 1) if name.startswith(word)]
    numbers = re.findall(r"[0-9]+", text)
    if len(months) == 1 and len(numbers) == 2:
        day, year = sorted(numbers, key=len)
        if len(day) <= 2 and len(year) == 4:
            return int(year), months[0], int(day)
    raise ValueError(f"is not a date and time that can be read safely; {_ADVICE}")
