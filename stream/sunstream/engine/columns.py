"""One field of many packets at once. construct's layout stays the definition, and a test holds the two equal.

It knows the kinds of field that the built-in layouts have.
"""

import struct
from typing import Any, NamedTuple

import construct
import numpy as np

from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools, Ints
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.fields import CdsTime, UnknownIf, Words
from sunstream_schemas.times import DAY_MS

_WORD_BYTES = 2


class _Placed(NamedTuple):
    field: construct.Construct
    offset: int  # in bytes, from the start of the packet


class PacketTimes(NamedTuple):
    time_ms: Ints
    is_valid: Bools


class PacketColumns:
    """Packets that all have the size of one layout. There is at least one."""

    def __init__(self, packets: PacketBatch, layout: construct.Struct) -> None:
        self._size = int(packets.lengths[0])
        self._data = packets.joined()
        self._fields = _placed_fields(layout)
        self.packets = packets
        self.names = list(self._fields)

    def values(self, name: str) -> list[Any]:
        """Each packet's value of a field, as construct gives it, with arrays as tuples."""
        return self._values(*self._fields[name])

    def numbers(self, name: str) -> Ints:
        """`values` as an array, with a row for each packet. An unknown value is masked."""
        return self._numbers(*self._fields[name])

    def is_words(self, name: str) -> bool:
        return isinstance(self._fields[name].field, Words)

    def times(self, name: str) -> PacketTimes:
        field, offset = self._fields[name]
        assert isinstance(field, CdsTime) and field.day_bytes == 2
        day = self._numbers(construct.Int16ub, offset)
        ms = self._numbers(construct.Int32ub, offset + field.day_bytes) // field.ticks_per_ms
        time_ms = field.epoch_ms + day * DAY_MS + np.minimum(ms, DAY_MS - 1)
        return PacketTimes(time_ms, is_valid=ms < field.longest_day_ms)

    def sequence_counts(self) -> Ints:
        """CCSDS 133.0-B, 4.1.3.4.3."""
        return self._numbers(construct.Int16ub, 2) & 0x3FFF

    def _values(self, field: construct.Construct, offset: int) -> list[Any]:
        if isinstance(field, Words):
            rest = self._size - offset - field.size
            return list(struct.iter_unpack(f">{offset}x{field.count}H{rest}x", self._data))
        if isinstance(field, construct.Array):
            elements = [self._values(*element) for element in _elements(field, offset)]
            return list(zip(*elements, strict=True))
        return list(self._numbers(field, offset).tolist())

    def _numbers(self, field: construct.Construct, offset: int) -> Ints:
        count = len(self.packets)
        if isinstance(field, UnknownIf):
            numbers = self._numbers(field.subcon, offset)
            return np.ma.masked_array(numbers, mask=numbers == field.unknown)
        if isinstance(field, Words):
            strides = self._size, _WORD_BYTES
            return np.ndarray((count, field.count), ">u2", self._data, offset, strides).astype(np.int64)
        if isinstance(field, construct.Array):
            return np.stack([self._numbers(*element) for element in _elements(field, offset)], axis=1)
        assert isinstance(field, construct.FormatField)
        byte_order, letter = field.fmtstr
        sign = "i" if letter.islower() else "u"
        dtype = f"{byte_order}{sign}{field.length}"
        return np.ndarray(count, dtype, self._data, offset, strides=self._size).astype(np.int64)


def _placed_fields(layout: construct.Struct) -> dict[str, _Placed]:
    fields = {}
    offset = PRIMARY_HEADER_BYTES
    for named in layout.subcons:
        field = named
        while isinstance(field, construct.Renamed | construct.Default):
            field = field.subcon
        fields[named.name] = _Placed(field, offset)
        offset += field.sizeof()
    return fields


def _elements(array: construct.Array, offset: int) -> list[_Placed]:
    step = array.subcon.sizeof()
    return [_Placed(array.subcon, offset + index * step) for index in range(array.count)]
