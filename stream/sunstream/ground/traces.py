"""Loggers' files to traces. A trace is one radiometer's readings from one file.

Readings are in W/m², in order of time, one to a time, with gaps left out. No factor is applied here.
A file has a column for each radiometer, or a column of names that says which radiometer each row is of.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from sunstream.errors import ConfigError
from sunstream.files import units
from sunstream.files.numbers import parse_numbers
from sunstream.files.sheet import Sheet
from sunstream.files.text import fault, printable, quoted
from sunstream.ground.columns import (
    IrradianceColumn,
    choose_columns,
    choose_sky_columns,
    is_reading,
    unused_headings,
)
from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.comparison import TimeSeries

_LOWEST_FACTOR = 0.8
_HIGHEST_FACTOR = 1.25
_NAME_HEADINGS = ("instrument", "radiometer", "sensor", "name", "serial", "channel", "仪器")
_WRR_LINE = re.compile(
    r"""\W* WRR (?:[ _-]?factor)? [\s:=,;"]+    # as in `WRR 1.000000` or `# WRR factor: 1,0002`
    (?P<factor> \S*? \d \S*? )
    [\s,;"]* (?: \s [#(] .* )?                  # empty cells, or a remark
    """,
    re.IGNORECASE | re.VERBOSE,
)
# As in AR1_20251010 or CHP1_25-10-10_0752.
_DATE_IN_NAME = re.compile(r"(?<=.)[-_ ](20\d{6}|(20)?\d\d-\d\d-\d\d)([-_T ][-\d]+)?$")


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    path: Path
    column: IrradianceColumn
    series: TimeSeries
    wrr_factor: float | None  # as the file states it

    @property
    def is_sky(self) -> bool:
        return self.column.is_sky

    def is_called(self, wanted: str) -> bool:
        return units.key(wanted) in {units.key(self.name), *self.column.aliases}


def read_traces(path: Path, wanted: Sequence[str], notes: list[str], *, of_sky: bool = False) -> list[Trace]:
    """The `wanted` radiometers that the file has, or else all of them; and its traces of the sky.

    With `of_sky`, the whole file is of the sky. What the user should know is added to `notes`.
    """
    sheet = Sheet(path, lambda heading: False, "a time and an irradiance", from_logger=True)
    factor = _wrr_factor(sheet)
    if not sheet.has_header and len(sheet.headings) > 2 and factor is None:
        raise fault(path, sheet.lines[0], "found no header above this row to say which column is which")
    notes += sheet.notes

    time_columns = sheet.time_columns()
    times_ms = _times_ms(sheet, time_columns, notes)
    taken = list(time_columns)
    name_column = _name_column(sheet)
    if name_column is None:
        row_names = np.full(len(times_ms), "")
    else:
        row_names = np.array([printable(cell) for cell in sheet.cells(name_column)])
        taken.append(name_column)
    columns = _columns(sheet, taken, wanted, notes, of_sky)
    has_several = sum(not column.is_sky for column in columns) > 1

    traces = []
    for column in columns:
        values = sheet.numbers(column.position, "W/m²", gaps=True)
        present = is_reading(values)
        if not present.any():
            notes.append(f"{path}: {quoted(column.name)} has no readings")
        for row_name in np.unique(row_names[present]).tolist():
            if not row_name:
                name = column.name
            elif column.is_sky or has_several:
                name = f"{row_name} {column.name}"
            else:
                name = row_name
            rows = present & (row_names == row_name)
            series = _one_to_a_time(times_ms[rows], values[rows])
            traces.append(Trace(name, path, column, series, factor))
    return traces


def by_radiometer(traces: Sequence[Trace]) -> dict[str, list[Trace]]:
    """Traces of one name are one radiometer's, unless they give different readings at the same times."""
    by_name: dict[str, list[Trace]] = {}
    for trace in traces:
        by_name.setdefault(trace.name, []).append(trace)
    radiometers = {}
    for name, group in by_name.items():
        if any(_contradict(one.series, other.series) for one, other in combinations(group, 2)):
            for trace in group:
                radiometers[f"{name} in {trace.path}"] = [trace]
        else:
            radiometers[name] = group
    return radiometers


def joined(parts: Sequence[TimeSeries]) -> TimeSeries:
    """One radiometer's readings from several files."""
    times_ms = np.concatenate([part.times_ms for part in parts])
    values = np.concatenate([part.values for part in parts])
    return _one_to_a_time(times_ms, values)


def checked_factor(text: str) -> float:
    """A WRR factor as it was typed, with a decimal point or comma."""
    refusal = ConfigError(f"{quoted(text)} is not a WRR factor, which is a number near 1")
    try:
        (factor,) = parse_numbers([text], {".", ","})
    except ValueError:
        raise refusal from None
    if not _LOWEST_FACTOR <= factor <= _HIGHEST_FACTOR:
        raise refusal
    return factor


def _times_ms(sheet: Sheet, columns: list[int], notes: list[str]) -> Ints:
    """An unknown zone is allowed, since a comparison's files need only agree with each other."""
    if not columns:
        raise sheet.header_fault("there is no column of times")
    try:
        return sheet.times(columns)
    except ConfigError:
        times_ms = sheet.times(columns, any_zone=True)  # raises again unless the zone was the cause
    notes.append(
        f"{sheet.path}: its time zone has no known offset, so its times are taken as written; "
        "the other files, --from and --to must be in the same zone"
    )
    return times_ms


def _name_column(sheet: Sheet) -> int | None:
    """The column that says whose each row is. One with ever-changing numbers holds readings instead."""
    column = sheet.find(*_NAME_HEADINGS)
    if column is None:
        return None
    if sheet.is_numeric(column) and len(set(sheet.cells(column))) > len(sheet.lines) / 4:
        return None
    return column


def _columns(
    sheet: Sheet, taken: list[int], wanted: Sequence[str], notes: list[str], of_sky: bool
) -> list[IrradianceColumn]:
    """A lone radiometer under a heading such as `DNI` takes its name from the file."""
    if of_sky:
        columns = choose_sky_columns(sheet, taken)
    else:
        columns = choose_columns(sheet, taken, wanted)
    if not columns:
        raise sheet.header_fault("no column holds irradiance in W/m²; name one with --column")
    first = columns[0]
    was_asked_for = any(units.key(name) in first.aliases for name in wanted)
    unused = unused_headings(sheet, taken, columns)
    if unused and not was_asked_for:
        notes.append(f"{sheet.path}: columns not used: {', '.join(map(quoted, unused))}")
    radiometers = [column for column in columns if not column.is_sky] or columns
    if len(radiometers) == 1 and first.is_generic and not was_asked_for:
        columns[0] = first._replace(name=_name_of_file(sheet))
    return columns


def _name_of_file(sheet: Sheet) -> str:
    """The line above `WRR`, or the only line above bare rows, or the file's name without its date."""
    lines = [line.text.strip(' \t#",;') for line in sheet.preamble]
    for line, below in pairwise(lines):
        if _WRR_LINE.fullmatch(below):
            return printable(line)
    if len(lines) == 1 and not sheet.has_header and not _WRR_LINE.fullmatch(lines[0]):
        return printable(lines[0])
    stem = Path(sheet.path.name.removesuffix(".gz")).stem
    return printable(_DATE_IN_NAME.sub("", stem))


def _wrr_factor(sheet: Sheet) -> float | None:
    for line in sheet.preamble:
        if stated := _WRR_LINE.fullmatch(line.text[:200]):
            try:
                return checked_factor(stated["factor"])
            except ConfigError as error:
                raise fault(sheet.path, line.number, str(error)) from None
    return None


def _contradict(one: TimeSeries, other: TimeSeries) -> bool:
    """Whether they differ at most of the times that they share. One such time may be where files meet."""
    shared, in_one, in_other = np.intersect1d(one.times_ms, other.times_ms, return_indices=True)
    differing = int((one.values[in_one] != other.values[in_other]).sum())
    return differing > max(len(shared) / 2, 1)


def _one_to_a_time(times_ms: Ints, values: Floats) -> TimeSeries:
    """Readings that share a time are averaged, as when a logger stamps to the second and reads faster."""
    order = np.lexsort((values, times_ms))  # so that the order of the rows cannot change a sum
    unique_ms, which, count = np.unique(times_ms[order], return_inverse=True, return_counts=True)
    return TimeSeries(unique_ms, np.bincount(which, values[order]) / count)
