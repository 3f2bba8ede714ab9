"""What a consumer hands on: records with rounded numbers, and word of those that have ceased to exist."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, repeat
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


def count_of(changes: Iterable[Change | RecordBatch]) -> int:
    return sum(len(change.records) if isinstance(change, RecordBatch) else 1 for change in changes)


def last_of_each(changes: Sequence[Change | RecordBatch]) -> list[Change | RecordBatch]:
    """Without those that a later change of the same record supersedes. The order stays."""
    later_ids = defaultdict[str, set[str]](set)  # by kind
    kept: list[Change | RecordBatch] = []
    for change in reversed(changes):
        later = later_ids[change.kind]
        if isinstance(change, RecordBatch):
            ids = [record.id for record in change.records]
            is_last = [each not in later for each in ids]
            later.update(ids)
            if any(is_last):
                kept.append(RecordBatch(list(compress(change.records, is_last)), change.times_ms[is_last]))
        elif change.id not in later:
            later.add(change.id)
            kept.append(change)
    return kept[::-1]


def rounded(value: float, decimals: int) -> float | None:
    """Well below its noise, so that "changed" is well defined. Adding 0 turns −0 into 0."""
    return round(float(value), decimals) + 0.0 if isfinite(value) else None


def column(values: Floats, decimals: int) -> list[float | None]:
    """`rounded`, for many."""
    nearest = values.round(decimals) + 0.0
    numbers: list[float | None] = nearest.tolist()
    for row in np.flatnonzero(~np.isfinite(nearest)).tolist():
        numbers[row] = None
    return numbers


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
