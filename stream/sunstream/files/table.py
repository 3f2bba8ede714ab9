"""The one reader for tables whose columns are known beforehand.

Rows keep the file's order. Every number is finite and in the unit that ends its column's name.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunstream.files.sheet import Sheet
from sunstream.files.text import fault
from sunstream.files.units import split_unit, stems_of


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The columns that were asked for, by the caller's names for them."""

    path: Path
    lines: NDArray[np.int64]  # of each row, for messages
    columns: Mapping[str, NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)


def read_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    *,
    times: Collection[str] = (),
    optional: Collection[str] = (),
) -> NumberTable:
    """Read `columns`, each a name with the other headings that it may have.

    Those in `times` come as int64 milliseconds since 1970 UTC, the others as float64.
    """
    required = [name for name in columns if name not in optional]
    expected = "the columns " + ", ".join(required)
    stems = stems_of(heading for name in columns for heading in (name, *columns[name]))
    sheet = Sheet(path, lambda heading: heading.is_one_of(stems), expected)
    if not sheet.has_header:
        numeric = [name for name in required if name not in times]
        wants_time_and_number = len(required) == 2 and len(numeric) == 1
        if not wants_time_and_number or len(sheet.headings) != 2:
            raise fault(path, sheet.lines[0], f"found no header above this row that names {expected}")
    found: dict[str, NDArray[Any]] = {}
    for name, aliases in columns.items():
        if name in times:
            if where := sheet.time_columns(name, *aliases):
                found[name] = sheet.times(where)
        elif not sheet.has_header and name in required:
            found[name] = sheet.numbers(1)
        elif (column := sheet.find(name, *aliases)) is not None:
            found[name] = sheet.numbers(column, split_unit(name).unit, name, *aliases)
        if name not in found and name in required:
            raise sheet.header_fault(f"there is no column {name}")
    return NumberTable(path, sheet.lines, found)
