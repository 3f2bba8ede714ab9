"""Two-line element sets, from a file that may hold many satellites.

Every set returned has its fields in their columns and passes its checksums. A fault in another satellite's
set is no concern of ours.
"""

import re
from collections import defaultdict
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.files.text import fault, read_text
from sunstream.files.units import key

_KNOWN_NUMBERS = {"fy3a": 32958, "fy3b": 37214, "fy3c": 39260}
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # the first digit of catalogue numbers past 99,999
_START = re.compile(r"([12])\s+(?=\w{5}|.*\d\.\d)([0-9A-HJ-NP-Z]?[0-9]{1,4})[A-Z]?(\s|$)")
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


def read_elements(path: Path, norad_id: int | None, name: str) -> list[tuple[str, str]]:
    """One satellite's sets, by epoch and without repeats.

    The satellite is `norad_id` if given, else the only one in the file, else the one called `name`.
    """
    lines: dict[int, list[tuple[int, str]]] = defaultdict(list)
    numbers_by_name: dict[str, set[int]] = defaultdict(set)
    title = ""
    for number, raw in enumerate(read_text(path).split("\n"), 1):
        line = raw[:200].replace("\xa0", " ").strip().strip('",;')
        if start := _START.match(line):
            digits = start[2].zfill(5)
            satellite = _ALPHA_5.index(digits[0]) * 10_000 + int(digits[1:])
            lines[satellite].append((number, line))
            numbers_by_name[_name_key(title)].add(satellite)
            title = ""
        elif re.match(r"[12] .*\d\.\d{4}", line):
            raise fault(path, number, "this line of elements has no catalogue number that can be read")
        elif line:
            title = line
    if not lines:
        raise ConfigError(f"{path}: found no two-line element sets")
    if norad_id is None:
        wanted = _name_key(name)
        matches = set(lines) if len(lines) == 1 else numbers_by_name[wanted] if wanted else set()
        matches = matches or {n for n in lines if n == _KNOWN_NUMBERS.get(wanted)}
        if len(matches) != 1:
            raise ConfigError(
                f"{path}: cannot tell which of its {len(lines)} satellites is {name}; set `norad_id`"
            )
        (norad_id,) = matches
    if norad_id not in lines:
        held = ", ".join(map(str, sorted(lines)[:5])) + (", ..." if len(lines) > 5 else "")
        raise ConfigError(f"{path}: no element set for `norad_id` {norad_id}; it has {held}")
    return sorted(set(_pairs(path, lines[norad_id])), key=_epoch_order)


def _name_key(name: str) -> str:
    plain = re.sub(r"^0 |\(.*\)|\[.*\]", "", name)
    return re.sub("fengyun|风云", "fy", key(plain))


def _epoch_order(pair: tuple[str, str]) -> tuple[bool, str, tuple[str, str]]:
    epoch = pair[0][18:32].replace(" ", "0")
    return epoch < "57", epoch, pair  # two-digit years run from 1957


def _pairs(path: Path, lines: list[tuple[int, str]]) -> list[tuple[str, str]]:
    for index, (number, line) in enumerate(lines):
        if line[0] != "12"[index % 2]:
            number = lines[index - 1][0] if line[0] == "1" else number
            raise fault(path, number, "the other line of this element set is missing or out of order")
        if not _FORMS[line[0]].fullmatch(line[:69]):
            raise fault(
                path, number, "the fields are not in their 69 columns; keep the line's spaces as issued"
            )
        total = sum(int(c) if c in "0123456789" else c == "-" for c in line[:68]) % 10
        if total != int(line[68]):
            raise fault(path, number, f"the checksum is {line[68]} but the line adds up to {total}")
    if len(lines) % 2:
        raise fault(path, lines[-1][0], "the second line of this element set is missing")
    texts = [line[:69] for _, line in lines]
    return list(zip(texts[::2], texts[1::2], strict=True))
