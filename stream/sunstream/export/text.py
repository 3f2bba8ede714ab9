"""Records as CSV or JSON lines."""

import csv
import json
from collections.abc import Iterable
from typing import Any, TextIO

import msgspec

from sunstream_schemas.codec import RECORD_TYPES, decode

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_jsonl(values: Iterable[bytes], out: TextIO) -> None:
    for value in values:
        out.write(msgspec.json.format(value, indent=-1).decode() + "\n")


def write_csv(kind: str, values: Iterable[bytes], out: TextIO) -> None:
    write_rows(
        RECORD_TYPES[kind].__struct_fields__,
        (msgspec.structs.astuple(decode(kind, value)) for value in values),
        out,
    )


def write_rows(header: Iterable[str], rows: Iterable[Iterable[Any]], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


def _cell(field: Any) -> Any:
    if isinstance(field, tuple):
        field = "|".join(field) if all(isinstance(item, str) for item in field) else json.dumps(field)
    # A spreadsheet would run such text as a formula.
    if isinstance(field, str) and field.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{field}"
    return field
