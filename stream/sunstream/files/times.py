"""Cells to times, in milliseconds since 1970 UTC.

A time with no zone, in its cell or its heading, is UTC. Day and month are never guessed: 03/04/2009 needs
another row, or the heading, to show which comes first.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from sunstream.files.numbers import CellError, tidy
from sunstream.files.text import quoted

_EPOCH = date(1970, 1, 1).toordinal()
_DAY_MS = 86_400_000
_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_OFFSET = r"(?P<sign>[-+])(?P<zone_h>[01]?\d)(?::?(?P<zone_m>[0-5]\d))?"
_CLOCK = (
    r"(?P<h>\d\d?)[:时](?P<m>\d\d?)(?:[:分](?P<s>\d\d?(?:[.,]\d+)?)秒?|分)? ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?:z|utc?|gmt)? ?(?:{_OFFSET})?"
)
_STAMP = re.compile(rf"(?:(?P<day>.*?[^\s,t_])(?:,? |t|_|(?<=日)))??{_CLOCK}", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(z|[-+]\d{4})?", re.ASCII)
_UNIX = re.compile(r"(1[0-8]\d{8})(\d{3}|[.,]\d+)?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年](\d\d?)[-/. 月](\d\d?)日?|((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})", re.ASCII)
_ZONE_WORDS = re.compile(r"[ymdhsft]+z?|utc?|gmt|z|iso|zulu|unix|epoch|seconds|date|time")
_ADVICE = "write it as 2009-04-03 12:00:00"


def is_time(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day or both."""
    cell = _plain(cell)
    return len(cell) < 60 and any(
        pattern.fullmatch(cell) for pattern in (_STAMP, _COMPACT, _YEAR_FIRST, _YEAR_LAST, _DAY_OF_YEAR)
    )


def has_date(cell: str) -> bool:
    stamp = _STAMP.fullmatch(_plain(cell))
    return not stamp or bool(stamp["day"])


def parse_times(cells: Sequence[str], note: str = "", *, any_zone: bool = False) -> list[int]:
    """A column's times. `note` is what its heading adds, such as UTC+8 or dd/mm/yyyy."""
    note = _plain(note)
    cells = [_plain(cell) for cell in cells]
    day_first = _day_first(cells, note)
    zone_ms = (_zone_ms(note) or 0) if any_zone else _zone_ms(note)
    times = []
    for index, cell in enumerate(cells):
        try:
            times.append(_parse(cell, day_first, zone_ms))
        except ValueError as error:
            raise CellError(index, f"{quoted(cell)} {error}" if cell else "the time is missing") from None
    return times


def _plain(cell: str) -> str:
    return " ".join(tidy(cell[:100]).lower().split())


def _zone_ms(note: str) -> int | None:
    """The heading's offset from UTC; None if it names a zone, such as `local`, without one."""
    if offset := re.search(rf"(?:^|utc?|gmt) ?{_OFFSET}\b", note):
        return _offset_ms(offset)
    if re.search("beijing|北京|bjt", note):
        return 8 * 3_600_000
    return 0 if all(map(_ZONE_WORDS.fullmatch, re.findall(r"[^\W\d_]+", note))) else None


def _offset_ms(match: re.Match[str]) -> int:
    return int(match["sign"] + "1") * (int(match["zone_h"]) * 60 + int(match["zone_m"] or 0)) * 60_000


def _day_first(cells: Sequence[str], note: str) -> bool | None:
    if order := re.search(r"\b(dd?.mm?|mm?.dd?).yy", note):
        return order[1].startswith("d")
    for match in filter(None, map(_YEAR_LAST.match, cells)):
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12
    return None


def _parse(cell: str, day_first: bool | None, zone_ms: int | None) -> int:
    if unix := _UNIX.fullmatch(cell):
        return int(cell) if (unix[2] or "").isdigit() else round(float(cell.replace(",", ".")) * 1000)
    if compact := _COMPACT.fullmatch(cell):
        cell = "{} {}:{}:{}{}".format(*compact.groups(""))
    stamp = _STAMP.fullmatch(cell)
    if stamp and not stamp["day"]:
        raise ValueError(f"has no date; {_ADVICE}, or add a column named date")
    local_ms = _days(stamp["day"] if stamp else cell, day_first) * _DAY_MS + (
        _clock_ms(stamp) if stamp else 0
    )
    if stamp and stamp["sign"]:
        return local_ms - _offset_ms(stamp)
    if cell.endswith(("z", "ut", "utc", "gmt")):
        return local_ms
    if zone_ms is None:
        raise ValueError(
            "is in a time zone that is not known; give the offset, as in the heading time (UTC+8)"
        )
    return local_ms - zone_ms


def _clock_ms(stamp: re.Match[str]) -> int:
    hour, minute, second = int(stamp["h"]), int(stamp["m"]), float((stamp["s"] or "0").replace(",", "."))
    # Loggers write midnight as 24:00; a leap second is :60.
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61 or (stamp["half"] and hour > 12):
        raise ValueError("is not a time of day")
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "p")
    return round((hour * 3600 + minute * 60 + second) * 1000)


@lru_cache(maxsize=64)
def _days(text: str, day_first: bool | None) -> int:
    if match := _DAY_OF_YEAR.fullmatch(text):
        year, number = int(match[1]), int(match[2])
        if not 1 <= number <= 365 + calendar.isleap(year):
            raise ValueError("is not a day of the calendar")
        return _days(f"{match[1]}-1-1", None) + number - 1
    parts = _year_month_day(text, day_first)
    try:
        return date(*parts).toordinal() - _EPOCH
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _year_month_day(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, match.groups()))
        return year, month, day
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if day_first is None and match[2] != "." and first != second:
            raise ValueError(
                f"may have the day or the month first; {_ADVICE}, or put (dd/mm/yyyy) or (mm/dd/yyyy) "
                "in the heading"
            )
        return (year, first, second) if day_first is False else (year, second, first)
    words = re.findall(r"[a-z]{3,}", text)
    months = [n for n, name in enumerate(_MONTHS, 1) for word in words if name.startswith(word)]
    numbers = sorted(re.findall(r"[0-9]+", text), key=len)
    if len(months) == 1 and [len(number) for number in numbers] in ([1, 4], [2, 4]):
        return int(numbers[1]), months[0], int(numbers[0])
    raise ValueError(f"is not a date and time that can be read safely; {_ADVICE}")
