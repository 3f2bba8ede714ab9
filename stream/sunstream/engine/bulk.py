"""Reads many packets of a built-in layout a field at a time, which is far quicker than construct.

A sound packet of a built-in layout gives a message if its time and its channel or step exist: no other field
has a value beyond its message's bounds. construct reads every packet that is in doubt, so it alone gives the
reasons for a reject.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sunstream.engine.clock import utc_ms
from sunstream.engine.columns import PacketColumns
from sunstream.engine.layout import Layout
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.parser import has_part, read_packet
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch, distinct
from sunstream.link.crc import check_each
from sunstream.physics.arrays import Ints
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject

_FEWEST_IN_BULK = 8


class PlacedBatch(NamedTuple):
    rows: Ints  # where its packets lie among those that were given
    batch: MessageBatch


def read_packets(packets: Sequence[bytes], satellite: Satellite) -> list[Message | Reject]:
    """`read_packet` of each, in order."""
    in_bulk: dict[int, Message] = {}
    for rows, batch in read_in_bulk(PacketBatch.of(packets), satellite):
        in_bulk.update(zip(rows.tolist(), batch.messages(), strict=True))
    return [in_bulk.get(row) or read_packet(packets[row], satellite) for row in range(len(packets))]


def read_in_bulk(packets: PacketBatch, satellite: Satellite) -> Iterator[PlacedBatch]:
    """Those that surely give a message, where a layout has enough of them. The rest are passed over."""
    if len(packets) < _FEWEST_IN_BULK:
        return
    for apid, layout in satellite.layouts.items():
        if not layout.is_built_in:
            continue
        rows = np.flatnonzero(packets.apids == apid)
        if len(rows) < _FEWEST_IN_BULK:
            continue
        rows = rows[check_each(layout.check, packets[rows])]
        placed = _sure_messages(packets, rows, satellite, layout)
        if placed:
            yield placed


def _sure_messages(
    packets: PacketBatch, rows: Ints, satellite: Satellite, layout: Layout
) -> PlacedBatch | None:
    """The packets in `rows` are sound, and have this layout."""
    readings = (read_packet(packets[row], satellite) for row in rows.tolist())
    model = next((reading for reading in readings if isinstance(reading, Message)), None)
    if model is None:
        return None
    columns = PacketColumns(packets[rows], layout.struct)
    times = columns.times("time")
    parts = columns.numbers(model.part_field)
    is_sure = times.is_valid
    for part in distinct(parts):
        if not has_part(model, layout, part):
            is_sure &= parts != part
    if not is_sure.all():
        rows = rows[is_sure]
        columns = PacketColumns(packets[rows], layout.struct)
    times_ms = utc_ms(times.time_ms[is_sure], layout.time_scale)
    return PlacedBatch(rows, MessageBatch(model, times_ms, columns))
