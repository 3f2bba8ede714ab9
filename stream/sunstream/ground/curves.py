"""A bench file to the optical and electrical step responses of each radiometer in it.

Wide form has a column for each curve, with its source in its heading. Long form has one column of values and
one that names the source. A curve's times are in seconds, ascend and do not repeat.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sunstream.files import units
from sunstream.files.sheet import Sheet
from sunstream.files.text import fault, quoted
from sunstream.files.times import is_time
from sunstream.files.units import Heading
from sunstream.physics.arrays import Floats, Ints

MAX_CURVES = 200
_SOURCES = {
    "optical": re.compile(r"\b(opt(ic(al)?)?|radia(nt|tive|tion)|light|lamp|laser|(t ?)?o)\b|光\w*|辐射\w*"),
    "electrical": re.compile(r"\b(el(ec(tric(al)?)?)?|heater|(t ?)?e)\b|电\w*"),
}
# What a heading may say besides the radiometer's name.
_FILLER = re.compile(
    r"\b(ris(e|ing)|declin(e|ing)|fall(ing)?|decay|up|down|on|off|heating|cooling|(run|step|trial) ?\d*"
    r"|response|curve|signal|cavity|temp(erature)?|t|codes?|counts?|lsb|k|c|m?v)\b"
)
_DRIVE = re.compile(r"\b(power|mw|current|shutter|state|command)\b")
_TIME = ("time", "t", "elapsed", "elapsed time", "seconds", "sec", "时间")
_SOURCE = ("source", "heating", "mode", "kind", "type", "input", "excitation", "curve")
_VALUE = (
    "signal",
    "value",
    "response",
    "temperature",
    "temp",
    "cavity",
    "code",
    "codes",
    "counts",
    "reading",
)
_RADIOMETER = ("radiometer", "instrument", "siar", "channel", "name")
_RUN = ("run", "trial", "repeat", "phase", "direction", "edge", "step")


@dataclass(frozen=True, eq=False)
class Curve:
    radiometer: str
    source: str  # "optical" or "electrical"
    label: str
    t_s: Floats
    signal: Floats


def read_curves(path: Path) -> list[Curve]:
    stems = units.stems_of(_TIME + _SOURCE)

    def is_known(heading: Heading) -> bool:
        return heading.suffix_after(stems) is not None or _source_of(heading.name) is not None

    expected = "time, optical and electrical (or time, source and signal)"
    sheet = Sheet(path, is_known, expected)
    clock = next((i for i, h in enumerate(sheet.headings) if _is_clock(h)), None)
    t_s = _seconds(sheet, clock)
    named = (i for i, h in enumerate(sheet.headings) if h.suffix_after(units.stems_of(_SOURCE)) is not None)
    source = next((i for i in named if _source_of(sheet.cells(i)[0])), None)
    columns = _wide(sheet) if source is None else [_values(sheet, clock)]
    if not columns:
        raise sheet.header_fault(f"expected the columns {expected}")
    curves = []
    groups = _groups(sheet, source, t_s)
    if len(groups) * len(columns) > MAX_CURVES:
        raise sheet.header_fault(f"more than {MAX_CURVES} curves, which is the limit")
    for column in columns:
        heading = sheet.headings[column].name
        signal = sheet.numbers(column, gaps=True)
        own_clock = max((i for i in range(column) if _is_clock(sheet.headings[i])), default=clock)
        own_s = t_s if own_clock == clock else _seconds(sheet, own_clock)
        for (radiometer, kind, run), rows in groups.items():
            label = " ".join(filter(None, (radiometer, kind or heading, run)))
            name = radiometer or ("" if kind else _radiometer_in(heading))
            samples = _in_order(sheet, label, rows, own_s[rows], signal[rows])
            curves.append(Curve(name, _source_of(kind or heading) or "", label, *samples))
    return [curve for curve in curves if len(curve.t_s)]


def _source_of(text: str) -> str | None:
    found = [source for source, pattern in _SOURCES.items() if pattern.search(units.words(text))]
    return found[0] if len(found) == 1 else None


def _radiometer_in(heading: str) -> str:
    rest = units.words(heading)
    for pattern in (*_SOURCES.values(), _FILLER):
        rest = pattern.sub("", rest)
    return " ".join(rest.upper().split())


def _is_clock(heading: Heading) -> bool:
    if heading.name == "T":  # a temperature, unless its unit is of time
        return any(units.kind_of(unit) == "duration" for unit in heading.units)
    is_named = heading.suffix_after(units.stems_of(_TIME)) is not None
    return is_named or "time" in units.words(heading.name).split()


def _seconds(sheet: Sheet, clock: int | None) -> Floats:
    if clock is not None and not is_time(sheet.cells(clock)[0]):
        return sheet.numbers(clock, "s", *_TIME, gaps=True)
    if not (when := sheet.time_columns("t")):
        raise sheet.header_fault("there is no column of times")
    times_ms = sheet.times(when, any_day=True, any_zone=True)
    return np.asarray((times_ms - times_ms.min()) / 1000)


def _wide(sheet: Sheet) -> list[int]:
    return [
        i
        for i, heading in enumerate(sheet.headings)
        if _source_of(heading.name)
        and not _is_clock(heading)
        and not _DRIVE.search(units.words(heading.text))
    ]


def _values(sheet: Sheet, clock: int | None) -> int:
    labels = (clock, sheet.find(*_RADIOMETER), *(sheet.find(name) for name in _RUN))
    numeric = [i for i in range(len(sheet.headings)) if i not in labels and sheet.is_numeric(i)]
    named = [i for i in numeric if set(units.words(sheet.headings[i].name).split()) & set(_VALUE)]
    if len(named or numeric) != 1:
        raise sheet.header_fault("cannot tell which column holds the response; keep one, called signal")
    return (named or numeric)[0]


def _groups(sheet: Sheet, source: int | None, t_s: Floats) -> dict[tuple[str, str, str], Ints]:
    """The rows of each radiometer and source, and of each run if the clock starts again for it."""
    blank = [""] * len(sheet.lines)
    radiometers, sources = (
        blank if i is None else sheet.cells(i) for i in (sheet.find(*_RADIOMETER), source)
    )
    restarts = len(set(zip(radiometers, sources, t_s, strict=True))) < len(t_s)
    runs = [sheet.cells(i) for i in map(sheet.find, _RUN) if i is not None and restarts]
    labels = zip(radiometers, sources, map(" ".join, zip(*runs or [blank], strict=True)), strict=True)
    groups: dict[tuple[str, str, str], list[int]] = {}
    for row, label in enumerate(labels):
        if label not in groups and source is not None and not _source_of(label[1]):
            raise fault(sheet.path, sheet.lines[row], f"{quoted(label[1])} is neither optical nor electrical")
        groups.setdefault(label, []).append(row)
    return {label: np.array(rows) for label, rows in groups.items()}


def _in_order(sheet: Sheet, label: str, rows: Ints, t_s: Floats, signal: Floats) -> tuple[Floats, Floats]:
    present = np.isfinite(signal)
    lines, t_s, signal = sheet.lines[rows][present], t_s[present], signal[present]
    for line in lines[np.isnan(t_s)]:
        raise fault(sheet.path, line, "the time is missing")
    unique_s, first, which = np.unique(t_s, return_index=True, return_inverse=True)
    for row in np.flatnonzero(signal != signal[first][which]):
        cause = f"{quoted(label)} has another value at {t_s[row]:g} s on line {lines[first[which[row]]]}"
        raise fault(sheet.path, lines[row], f"{cause}; tell separate runs apart with a column called run")
    return unique_s, signal[first]
