"""One satellite's current records of one kind, held small.

- Records are compressed a block at a time: a UTC day, or an hour where they may come every second.
- A record's id fixes its block, so no index of ids is needed.
- Beside each block lie the few numbers that the charts draw, so that a chart unpacks nothing.
- A table never changes: `updated` makes a new one that shares the untouched blocks.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from sunstream.export.current import EVERYTHING, Selection
from sunstream.instruments.registry import VIEWS
from sunstream_schemas.codec import encode
from sunstream_schemas.exclusions import DATE_FLAGS
from sunstream_schemas.times import to_ms
from sunstream_schemas.topics import PRODUCT_TYPES

ChartPoints = NDArray[np.void]

_DAY_CHARACTERS = len("2009-05-01")
_HOUR_CHARACTERS = len("2009-05-01T00")
_BLOCK_OVERHEAD_BYTES = 220  # Python's own, for the objects of one block
_COMMON_COLUMNS = [
    ("time_ms", "i8"),
    ("channel", "i2"),  # or band; 0 where the product has neither
    ("provisional", "?"),
    ("flagged", "?"),
    ("ruled_out", "?"),  # by the station file, so that the alerts never see it
]


class Block(NamedTuple):
    packed: bytes  # a JSON array in order of time and id, deflated
    points: bytes  # in the same order

    @property
    def size_bytes(self) -> int:
        return len(self.packed) + len(self.points) + _BLOCK_OVERHEAD_BYTES


@dataclass(frozen=True, eq=False)
class RecordTable:
    kind: str
    part: str | None = None  # where the kind's parts are named, each has a table of its own
    blocks: Mapping[str, Block] = field(default_factory=dict)  # by the start of their records' times
    first_block: str = ""  # earlier ones were dropped to save memory

    @cached_property
    def count(self) -> int:
        return sum(len(block.points) for block in self.blocks.values()) // _point_type(self.kind).itemsize

    @cached_property
    def size_bytes(self) -> int:
        return sum(block.size_bytes for block in self.blocks.values())

    @cached_property
    def newest(self) -> Any:
        """The table must hold a record."""
        return self._unpack(self.blocks[max(self.blocks)])[-1]

    @property
    def held_from(self) -> str | None:
        """The time before which records were dropped, if any were."""
        if not self.first_block:
            return None
        return f"{self.first_block}:00:00.000Z"

    def points(self, selection: Selection = EVERYTHING) -> ChartPoints:
        """In order of time. A missing number is NaN."""
        joined = b"".join(block.points for block in self._blocks_of(selection))
        points = np.frombuffer(joined, _point_type(self.kind))
        if selection.start != EVERYTHING.start:
            points = points[np.searchsorted(points["time_ms"], to_ms(selection.start)) :]
        if selection.end != EVERYTHING.end:
            points = points[: np.searchsorted(points["time_ms"], to_ms(selection.end))]
        return points

    def records(self, selection: Selection = EVERYTHING) -> list[Any]:
        blocks = self._blocks_of(selection)
        return [record for block in blocks for record in self._unpack(block) if selection.holds(record)]

    def updated(self, records: Iterable[Any]) -> "RecordTable":
        changes = defaultdict[str, list[Any]](list)
        for record in records:
            changes[self._block_key(record.time)].append(record)
        blocks = dict(self.blocks)
        for key, changed in changes.items():
            if key < self.first_block:
                continue
            earlier = []
            if key in blocks:
                earlier = self._unpack(blocks.pop(key))
            latest = {record.id: record for record in earlier + changed}
            current = [record for record in latest.values() if record.status != "retracted"]
            if current:
                blocks[key] = self._pack(current)
        return replace(self, blocks=blocks)

    def trimmed(self, most_bytes: float) -> "RecordTable":
        """Without its oldest blocks. The newest one always stays."""
        if self.size_bytes <= most_bytes:
            return self
        kept: dict[str, Block] = {}
        size_bytes = 0
        for key in sorted(self.blocks, reverse=True):
            size_bytes += self.blocks[key].size_bytes
            if kept and size_bytes > most_bytes:
                return replace(self, blocks=kept, first_block=min(kept))
            kept[key] = self.blocks[key]
        return self

    def _block_key(self, time: str) -> str:
        if self.part is None:
            return time[:_DAY_CHARACTERS]
        return time[:_HOUR_CHARACTERS]

    def _blocks_of(self, selection: Selection) -> list[Block]:
        first = self._block_key(selection.start)
        last = self._block_key(selection.end)
        return [self.blocks[key] for key in sorted(self.blocks) if first <= key <= last]

    def _unpack(self, block: Block) -> list[Any]:
        return _block_decoder(self.kind).decode(zlib.decompress(block.packed))

    def _pack(self, records: list[Any]) -> Block:
        records = sorted(records, key=lambda record: (record.time, record.id))
        points = np.array([_point(record) for record in records], _point_type(self.kind))
        return Block(zlib.compress(encode(records), level=1), points.tobytes())


def check_drawable(record: Any) -> None:
    """Raises ValueError for what the schema lets through and a point cannot hold, such as a 13th month."""
    try:
        np.array(_point(record), _point_type(record.kind))
    except OverflowError as error:
        raise ValueError(str(error)) from None


def _point(record: Any) -> tuple[Any, ...]:
    """In the order of `_point_type`."""
    flags = getattr(record, "flags", ())
    view = VIEWS.get(record.kind)
    channel = 0
    if view and view.part and not view.named_parts:
        channel = getattr(record, view.part)
    return (
        to_ms(record.time),
        channel,
        record.status == "provisional",
        bool(flags),
        not DATE_FLAGS.keys().isdisjoint(flags),
        *[getattr(record, name) for name in _drawn_fields(record.kind)],
    )


@cache
def _drawn_fields(kind: str) -> list[str]:
    if kind not in VIEWS:
        return []
    names: set[str] = set()
    for chart in VIEWS[kind].charts:
        names.add(chart.field)
        names.update(chart.spread or ())
        if chart.against:
            names.add(chart.against)
    return sorted(names)


@cache
def _point_type(kind: str) -> np.dtype[np.void]:
    return np.dtype(_COMMON_COLUMNS + [(name, "f8") for name in _drawn_fields(kind)])


@cache
def _block_decoder(kind: str) -> msgspec.json.Decoder[list[Any]]:
    return msgspec.json.Decoder(list[PRODUCT_TYPES[kind]])  # type: ignore[valid-type]
