"""One satellite's element sets, from a file of two-line sets or of OMM that may hold many satellites.

Every set returned has its fields in their columns and passes its checksums. A fault in another satellite's
set is no concern of ours.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sgp4.io import compute_checksum

from sunstream.errors import ConfigError
from sunstream.files.omm import is_omm, read_omm
from sunstream.files.text import fault, quoted, read_bytes, text_of
from sunstream.files.units import key
from sunstream.files.workbook import is_workbook

_KNOWN_NUMBERS = {"fy3a": 32958, "fy3b": 37214, "fy3c": 39260}
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # the first digit of catalogue numbers past 99,999
_START = re.compile(r"([12])\s+(?=\w{5}|.*\d\.\d)([0-9A-HJ-NP-Z]?[0-9]{1,4})[A-Z]?(\s|$)")
_LINE_CHARACTERS = 69  # the last is the checksum
_EPOCH = slice(18, 32)  # of the first line: a two-digit year, and the day of that year
_ANGLE = r"[ \d]{3}\.\d{4}"
_POWER = r"[-+ ][ \d]{5}[-+ ]\d"
_FORMS = {
    "1": re.compile(
        rf"1 .{{15}} \d\d[ \d]{{3}}\.\d{{8}} [-+ 0]\.\d{{8}} {_POWER} {_POWER} . [ \d]{{4}}\d", re.ASCII
    ),
    "2": re.compile(
        rf"2 .{{5}} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}\d", re.ASCII
    ),
}


class TwoLineSet(NamedTuple):
    first: str
    second: str


class Elements(NamedTuple):
    sets: list[TwoLineSet]  # by epoch, without repeats
    foreign: str | None  # why they seem to be another satellite's


class _ElementLine(NamedTuple):
    number: int
    text: str
    title: str  # the line of text before it, if any
    norad_id: int


class _Listed(NamedTuple):
    """A satellite as the file gives it. One may be there under several titles."""

    norad_id: int
    title: str


def read_elements(path: Path, norad_id: int | None, name: str) -> Elements:
    """The satellite is `norad_id` if given, else the only one in the file, else the one called `name`."""
    data = read_bytes(path)
    text = None if is_workbook(data) else text_of(path, data)
    if text is None or is_omm(text):
        messages = read_omm(path, text)
        listed = {_Listed(each.norad_id, each.name) for each in messages}
        chosen = _choose(path, listed, norad_id, name)
        sets = [TwoLineSet(*each.two_lines()) for each in messages if each.norad_id == chosen]
    else:
        lines = list(_element_lines(path, text))
        listed = {_Listed(line.norad_id, line.title) for line in lines}
        chosen = _choose(path, listed, norad_id, name)
        sets = _paired(path, [line for line in lines if line.norad_id == chosen])
    titles = sorted(each.title for each in listed if each.norad_id == chosen and each.title)
    foreign = _why_foreign(chosen, titles, name, was_named=norad_id is not None)
    return Elements(sorted(set(sets), key=_epoch_order), foreign)


def _element_lines(path: Path, text: str) -> Iterator[_ElementLine]:
    title = ""
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw[:200].replace("\xa0", " ").strip().strip('",;')
        if start := _START.match(line):
            digits = start[2].zfill(5)
            yield _ElementLine(number, line, title, _ALPHA_5.index(digits[0]) * 10_000 + int(digits[1:]))
            title = ""
        elif re.match(r"[12] .*\d\.\d{4}", line):
            raise fault(path, number, "this line of elements has no catalogue number that can be read")
        elif line and not line.startswith("#"):
            title = line


def _choose(path: Path, listed: set[_Listed], norad_id: int | None, name: str) -> int:
    """The catalogue number of the satellite that is meant."""
    numbers = sorted({each.norad_id for each in listed})
    if not numbers:
        raise ConfigError(f"{path}: found no two-line element sets, and no OMM")
    if norad_id in numbers or (norad_id is None and len(numbers) == 1):
        return norad_id or numbers[0]
    if norad_id is not None:
        held = ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")
        raise ConfigError(f"{path}: no element set for `norad_id` {norad_id}; it has {held}")
    wanted = _name_key(name)
    matches = {each.norad_id for each in listed if wanted and _name_key(each.title) == wanted}
    matches = matches or {number for number in numbers if number == _KNOWN_NUMBERS.get(wanted)}
    if len(matches) != 1:
        raise ConfigError(
            f"{path}: cannot tell which of its {len(numbers)} satellites is {name}; set `norad_id`"
        )
    return matches.pop()


def _why_foreign(number: int, titles: list[str], name: str, *, was_named: bool) -> str | None:
    owner = f"{quoted(titles[0])}, catalogue number {number}" if titles else f"catalogue number {number}"
    problem = f"the element sets belong to another satellite ({owner})"
    if known := _KNOWN_NUMBERS.get(_name_key(name)):
        return None if known == number else f"{problem}, and {name} is {known}"
    if was_named or not titles or _name_key(name) in map(_name_key, titles):
        return None
    return f"{problem}; if that is {name}, set `norad_id = {number}`"


def _name_key(name: str) -> str:
    plain = re.sub(r"^0 |\(.*\)|\[.*\]", "", name)
    return re.sub("fengyun|风云", "fy", key(plain))


def _epoch_order(lines: TwoLineSet) -> tuple[bool, str, TwoLineSet]:
    epoch = lines.first[_EPOCH].replace(" ", "0")
    is_after_1999 = epoch < "57"  # two-digit years run from 1957
    return is_after_1999, epoch, lines


def _paired(path: Path, lines: list[_ElementLine]) -> list[TwoLineSet]:
    out_of_order = "the other line of this element set is missing or out of order"
    sets = []
    first = None  # a line that waits for its second
    for line in lines:
        is_first = line.text.startswith("1")
        if first and is_first:
            raise fault(path, first.number, out_of_order)
        if not first and not is_first:
            raise fault(path, line.number, out_of_order)
        _check(path, line)
        if first:
            sets.append(TwoLineSet(first.text[:_LINE_CHARACTERS], line.text[:_LINE_CHARACTERS]))
            first = None
        else:
            first = line
    if first:
        raise fault(path, first.number, "the second line of this element set is missing")
    return sets


def _check(path: Path, line: _ElementLine) -> None:
    text = line.text[:_LINE_CHARACTERS]
    if not _FORMS[text[0]].fullmatch(text):
        cause = "the fields are not in their 69 columns; keep the line's spaces as issued"
        raise fault(path, line.number, cause)
    total = compute_checksum(text.encode("ascii", "replace").decode())
    if total != int(text[-1]):
        raise fault(path, line.number, f"the checksum is {text[-1]} but the line adds up to {total}")
