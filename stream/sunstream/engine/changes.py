"""What a consumer hands on: records with rounded numbers, and word of those that have ceased to exist."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from math import isfinite
from typing import Any, NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.products import Product
from sunstream_schemas.record import Record

R = TypeVar("R", bound=Record)


class Gone(NamedTuple):
    kind: str
    id: str


Change = Product | Gone


class RecordBatch(NamedTuple):
    """Records of one lasting kind and one part, each later than the one before. There is at least one.

    The engine takes a batch for a tenth of the cost of its records one by one.
    """

    records: Sequence[Product]
    times_ms: Ints

    @property
    def kind(self) -> str:
        return self.records[0].kind


def one_by_one(changes: Iterable[Change | RecordBatch]) -> Iterator[Change]:
    for change in changes:
        if isinstance(change, RecordBatch):
            yield from change.records
        else:
            yield change


def rounded(value: float, decimals: int) -> float | None:
    """Well below its noise, so that "changed" is well defined. Adding 0 turns −0 into 0."""
    return round(float(value), decimals) + 0.0 if isfinite(value) else None


def column(values: Floats, decimals: int) -> list[float | None]:
    """`rounded`, for many."""
    numbers = (values.round(decimals) + 0.0).tolist()
    return [number if isfinite(number) else None for number in numbers]


def flag_column(raised: Mapping[str, Bools]) -> list[tuple[str, ...]]:
    names = sorted(raised)
    table = np.array([raised[name] for name in names])
    flags: list[tuple[str, ...]] = [()] * table.shape[1]
    places, rows = table.nonzero()
    for place, row in zip(places.tolist(), rows.tolist(), strict=True):
        flags[row] += (names[place],)
    return flags


def records_like(model: R, columns: Mapping[str, Sequence[Any]]) -> list[R]:
    """A copy of `model` for each row, with that row's fields. It is far quicker than the constructor."""
    (count,) = {len(values) for values in columns.values()}
    records = list(map(replace, repeat(model, count)))
    for name, values in columns.items():
        list(map(setattr, records, repeat(name), values))  # twice as quick as a loop
    return records
