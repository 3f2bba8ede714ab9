"""Records as the columns of a table. All is taken from the record's type, so every kind has a table.

Flags and other lists of names are joined by `|`. Lists of numbers stay lists. Anything deeper is JSON text.
"""

from collections.abc import Sequence
from datetime import date, datetime
from enum import Enum, auto
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec import inspect

from sunstream_schemas.record import Record
from sunstream_schemas.times import Time

_TIME_PATTERN = Time.__metadata__[0].pattern  # type: ignore[attr-defined]
_DATE_PATTERN = r"^\d{4}-\d\d-\d\d$"


class CellType(Enum):
    TEXT = auto()
    TIME = auto()
    DATE = auto()
    BOOLEAN = auto()
    INTEGER = auto()
    REAL = auto()
    NAMES = auto()
    INTEGERS = auto()  # a list of them, or a list of such lists
    JSON = auto()


_CELL_TYPES: dict[type, CellType] = {
    inspect.BoolType: CellType.BOOLEAN,
    inspect.IntType: CellType.INTEGER,
    inspect.FloatType: CellType.REAL,
    inspect.StrType: CellType.TEXT,
}


class RecordField(NamedTuple):
    name: str
    cell_type: CellType
    may_be_null: bool
    depth: int  # of the lists around a value
    description: str

    def values(self, records: Sequence[Record]) -> list[Any]:
        """The column, with None for a null. Times are `datetime` in UTC."""
        return [self._value(getattr(record, self.name)) for record in records]

    def _value(self, value: Any) -> Any:
        if value is None:
            return None
        if self.cell_type == CellType.NAMES:
            return "|".join(value)
        if self.cell_type == CellType.JSON:
            return msgspec.json.encode(value).decode()
        try:
            if self.cell_type == CellType.TIME:
                return datetime.fromisoformat(value)
            if self.cell_type == CellType.DATE:
                return date.fromisoformat(value)
        except ValueError:
            return None  # someone else's producer wrote a day that no calendar has
        return value


@cache
def fields_of(record_type: type[Record]) -> list[RecordField]:
    struct = inspect.type_info(record_type)
    assert isinstance(struct, inspect.StructType)
    return [_record_field(field.name, field.type) for field in struct.fields]


def _record_field(name: str, kind: inspect.Type) -> RecordField:
    """Takes off the wrappers that say what a value means, that it may be null, or that there are many."""
    description = ""
    may_be_null = False
    depth = 0
    while True:
        if isinstance(kind, inspect.Metadata):
            description = description or (kind.extra_json_schema or {}).get("description", "")
            kind = kind.type
        elif isinstance(kind, inspect.UnionType) and kind.includes_none and len(kind.types) == 2:
            may_be_null = True
            (kind,) = (each for each in kind.types if not isinstance(each, inspect.NoneType))
        elif isinstance(kind, inspect.CollectionType):
            depth += 1
            kind = kind.item_type
        elif isinstance(kind, inspect.TupleType) and all(
            each == kind.item_types[0] for each in kind.item_types
        ):
            depth += 1
            kind = kind.item_types[0]
        else:
            return RecordField(name, _cell_type(kind, depth), may_be_null, depth, description)


def _cell_type(kind: inspect.Type, depth: int) -> CellType:
    cell_type = _CELL_TYPES.get(type(kind), CellType.JSON)
    if isinstance(kind, inspect.LiteralType):
        cell_type = CellType.TEXT if isinstance(kind.values[0], str) else CellType.INTEGER
    if depth == 0:
        pattern = getattr(kind, "pattern", "")
        return {_TIME_PATTERN: CellType.TIME, _DATE_PATTERN: CellType.DATE}.get(pattern, cell_type)
    if cell_type == CellType.INTEGER:
        return CellType.INTEGERS
    if cell_type == CellType.TEXT and depth == 1:
        return CellType.NAMES
    return CellType.JSON
