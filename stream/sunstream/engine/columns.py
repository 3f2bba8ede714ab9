"""One field of many packets at once. construct's layout stays the definition, and a test holds the two equal.

It knows the kinds of field that the built-in layouts have.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import construct
import numpy as np

from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools, Ints
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.fields import CdsTime, UnknownIf, Words
from sunstream_schemas.times import DAY_MS


class PlacedField(NamedTuple):
    name: str
    offset: int  # in bytes, from the start of the packet
    field: construct.Construct


class PacketTimes(NamedTuple):
    time_ms: Ints
    is_valid: Bools


def placed_fields(layout: construct.Struct) -> Iterator[PlacedField]:
    offset = PRIMARY_HEADER_BYTES
    for named in layout.subcons:
        field = named
        while isinstance(field, construct.Renamed | construct.Default):
            field = field.subcon
        yield PlacedField(named.name, offset, field)
        offset += field.sizeof()


class PacketColumns:
    """Packets of one size."""

    def __init__(self, packets: Sequence[bytes]) -> None:
        self._count = len(packets)
        self._size = len(packets[0])
        self._data = PacketBatch.of(packets).joined()

    def values(self, field: construct.Construct, offset: int) -> list[Any]:
        """Each packet's value of a field, with arrays as tuples."""
        if isinstance(field, construct.FormatField):
            return list(self.integers(field, offset).tolist())
        if isinstance(field, UnknownIf):
            numbers = self.values(field.subcon, offset)
            return [None if number == field.unknown else number for number in numbers]
        if isinstance(field, Words):
            rest = self._size - offset - field.size
            return list(struct.iter_unpack(f">{offset}x{field.count}H{rest}x", self._data))
        assert isinstance(field, construct.Array)
        step = field.subcon.sizeof()
        elements = [self.values(field.subcon, offset + index * step) for index in range(field.count)]
        return list(zip(*elements, strict=True))

    def integers(self, field: construct.FormatField, offset: int) -> Ints:
        byte_order, letter = field.fmtstr
        sign = "i" if letter.islower() else "u"
        dtype = f"{byte_order}{sign}{field.length}"
        return np.ndarray(self._count, dtype, self._data, offset, strides=self._size).astype(np.int64)

    def times(self, field: CdsTime, offset: int) -> PacketTimes:
        assert field.day_bytes == 2
        day = self.integers(construct.Int16ub, offset)
        ms = self.integers(construct.Int32ub, offset + field.day_bytes) // field.ticks_per_ms
        time_ms = field.epoch_ms + day * DAY_MS + np.minimum(ms, DAY_MS - 1)
        return PacketTimes(time_ms, is_valid=ms < field.longest_day_ms)

    def sequence_counts(self) -> Ints:
        """CCSDS 133.0-B, 4.1.3.4.3."""
        return self.integers(construct.Int16ub, 2) & 0x3FFF
