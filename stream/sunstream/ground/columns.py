"""Which columns of a logger's file are radiometers, and what each is called.

`taken` is always the positions of the columns that have another job: the time, and the radiometer's name.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sunstream.files import units
from sunstream.files.sheet import Sheet
from sunstream.files.text import printable
from sunstream.files.time_columns import is_time_heading
from sunstream.physics.arrays import Bools, Floats

_GAP_CODES = (-99999, -9999, -9999.9, -7999, -6999, -999, -999.9, 6999, 7999, 9999, 99999)
_SKY = re.compile(r"sky|background|\bbk?g\b|\be ?sp ?\d?\b|背景|天空")
_HOUSEKEEPING = re.compile(
    r"\b(rec(ord)?|rn|index|row|id|no|n|count|samples?|batt\w*|v ?bat\w*|volt\w*|\w?temp\w*|rh"
    r"|humid\w*|wind\w*|press\w*|zenith|azimuth|elevation|air ?mass|flags?|status|quality|factor)\b|温度|序号"
)
_DIMMEST_SUN_W_M2 = 100
_BRIGHTEST_SUN_W_M2 = 2000
_STATISTIC = re.compile(r"\b(std|sd|min|max)\b")
_PYRANOMETER = re.compile(r"\b(global|diffuse|ghi|dhi)\b")
# Names such as "DNI", "Direct normal irradiance" and "Signal_Avg", in lower case and without their spaces.
_GENERIC = re.compile(
    r"((direct|normal|solar|beam|raw)*(irradiance|irr|radiation|dni|reading|value|signal|e)|辐照度)(avg)?"
)


class IrradianceColumn(NamedTuple):
    position: int  # from 0
    name: str
    aliases: frozenset[str]  # the keys of all that a user may call it
    is_sky: bool = False

    @property
    def is_generic(self) -> bool:
        """Whether its name says only what it measures, as `DNI` does, and not which radiometer it is."""
        return bool(_GENERIC.fullmatch(units.key(self.name)))


def is_reading(values: Floats) -> Bools:
    """False for gaps, which loggers also mark with codes such as -9999."""
    return np.isfinite(values) & ~np.isin(values, _GAP_CODES)


def choose_columns(sheet: Sheet, taken: Collection[int], wanted: Sequence[str]) -> list[IrradianceColumn]:
    """The `wanted` columns, or else all that look at the Sun; and then those that look at the sky."""
    possible = _possible_columns(sheet, taken)
    sun = _asked_for(wanted, possible, _named(sheet, _other_positions(sheet, taken)))
    asked = {column.position for column in sun}
    sky = [column for column in possible if _looks_at_sky(column) and column.position not in asked]
    if not sun:
        sun = _looking_at_sun(sheet, [column for column in possible if not _looks_at_sky(column)])
    return sun + [column._replace(is_sky=True) for column in sky]


def choose_sky_columns(sheet: Sheet, taken: Collection[int]) -> list[IrradianceColumn]:
    """In a file that was given as the sky's: the columns that say so, or else all of irradiance."""
    possible = _possible_columns(sheet, taken)
    sky = [column for column in possible if _looks_at_sky(column)] or possible
    return [column._replace(is_sky=True) for column in sky]


def unused_headings(sheet: Sheet, taken: Collection[int], chosen: Sequence[IrradianceColumn]) -> list[str]:
    used = {*taken, *(column.position for column in chosen)}
    unused = [position for position in _other_positions(sheet, used) if sheet.is_numeric(position)]
    return list(dict.fromkeys(sheet.headings[position].text for position in unused))


def _asked_for(
    wanted: Sequence[str], possible: Sequence[IrradianceColumn], every: Sequence[IrradianceColumn]
) -> list[IrradianceColumn]:
    """Columns of irradiance come first, so that Ch.1 does not stand for that channel's temperature too."""
    found = {}
    for key in map(units.key, wanted):
        of_irradiance = [column for column in possible if key in column.aliases]
        for column in of_irradiance or [column for column in every if key in column.aliases]:
            found[column.position] = column
    return sorted(found.values())


def _other_positions(sheet: Sheet, taken: Collection[int]) -> list[int]:
    headings = enumerate(sheet.headings)
    return [position for position, each in headings if position not in taken and not is_time_heading(each)]


def _possible_columns(sheet: Sheet, taken: Collection[int]) -> list[IrradianceColumn]:
    positions = [each for each in _other_positions(sheet, taken) if _may_be_irradiance(sheet, each)]
    return _named(sheet, [position for position in positions if sheet.is_numeric(position)])


def _named(sheet: Sheet, positions: Sequence[int]) -> list[IrradianceColumn]:
    """Equal headings are told apart by the line above them, or else by their columns' numbers."""
    bare = {each: printable(units.split_unit(sheet.headings[each].name).name) for each in positions}
    count = Counter(bare.values())
    grouped = {each: printable(f"{sheet.headings[each].group} {bare[each]}".strip()) for each in positions}
    grouped_count = Counter(grouped.values())
    columns = []
    for position in positions:
        heading = sheet.headings[position]
        number = f"column {position + 1}"
        numbered = f"{bare[position]} ({number})"
        if count[bare[position]] == 1:
            name = bare[position]
        elif grouped_count[grouped[position]] == 1:
            name = grouped[position]
        else:
            name = numbered
        spelt_out = re.sub(r"(?i)^ch\b", "channel", heading.group)
        aliases = (
            bare[position],
            grouped[position],
            numbered,
            number,
            heading.text,
            heading.group,
            spelt_out,
        )
        columns.append(IrradianceColumn(position, name, frozenset(map(units.key, aliases)) - {""}))
    return columns


def _may_be_irradiance(sheet: Sheet, position: int) -> bool:
    words = units.words(sheet.headings[position].name)
    if _STATISTIC.search(words):
        return False
    if stated := sheet.stated_units(position):
        return any(units.kind_of(unit) == "irradiance" for unit in stated)
    return bool(words) and not _HOUSEKEEPING.search(words)


def _looks_at_sky(column: IrradianceColumn) -> bool:
    return bool(_SKY.search(units.words(column.name)))


def _looking_at_sun(sheet: Sheet, columns: list[IrradianceColumn]) -> list[IrradianceColumn]:
    """Of several columns, those with a unit of irradiance or with values of the Sun's size.

    A weather station's global and diffuse irradiance are left out if it has the direct beam too.
    """
    if len(columns) < 2:
        return columns
    sunlit = []
    for column in columns:
        if sheet.stated_units(column.position) or _is_sunlike(sheet.numbers(column.position, gaps=True)):
            sunlit.append(column)
    direct = [column for column in sunlit if not _PYRANOMETER.search(units.words(column.name))]
    return direct or sunlit


def _is_sunlike(values: Floats) -> bool:
    values = values[is_reading(values)]
    is_row_number = len(values) > 2 and bool((np.diff(np.sort(values)) == 1).all())
    if len(values) == 0 or is_row_number:
        return False
    full_sun_w_m2 = float(np.percentile(values, 95))
    return _DIMMEST_SUN_W_M2 < full_sun_w_m2 < _BRIGHTEST_SUN_W_M2
