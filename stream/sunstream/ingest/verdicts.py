"""How many messages and rejects some packets give, and their span of time, without making the messages.

A sound packet of a built-in layout gives a message if its time and its channel or step exist. Those two are
read in bulk. The parser reads every packet that is in doubt, so that it alone gives the reasons.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sunstream.engine.clock import utc_ms
from sunstream.engine.columns import PacketColumns, placed_fields
from sunstream.engine.layout import Layout
from sunstream.engine.parser import read_packet, read_packets
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch, distinct
from sunstream.link.crc import crc_of_rows
from sunstream.physics.arrays import Ints
from sunstream_schemas.messages import Message
from sunstream_schemas.packets import CHECKSUMS
from sunstream_schemas.rejects import Reject
from sunstream_schemas.times import iso_time

_FEWEST_IN_BULK = 16


@dataclass
class Verdicts:
    messages: Counter[str] = field(default_factory=Counter)  # by kind
    rejects: Counter[str] = field(default_factory=Counter)  # by reason
    times: list[str] = field(default_factory=list)  # of some messages, among them the first and the last

    def add(self, readings: Iterable[Message | Reject]) -> None:
        for reading in readings:
            if isinstance(reading, Reject):
                self.rejects[reading.reason] += 1
            else:
                self.messages[reading.kind] += 1
                self.times.append(reading.time)


def verdicts_on(packets: PacketBatch, satellite: Satellite) -> Verdicts:
    """Packets that have no layout are passed over."""
    verdicts = Verdicts()
    is_in_doubt = packets.has_apid(satellite.layouts)
    for apid, layout in satellite.layouts.items():
        if not (layout.is_built_in and layout.checksum is CHECKSUMS["crc16"]):
            continue
        rows = np.flatnonzero((packets.apids == apid) & (packets.lengths == layout.packet_bytes))
        if len(rows) < _FEWEST_IN_BULK:
            continue
        sure, times_ms = _sure_messages(packets[rows], satellite, layout)
        if len(sure):
            is_in_doubt[rows[sure]] = False
            verdicts.messages[layout.message.kind] += len(sure)
            verdicts.times += [iso_time(int(times_ms.min())), iso_time(int(times_ms.max()))]
    verdicts.add(read_packets(list(packets[is_in_doubt]), satellite))
    return verdicts


def _sure_messages(packets: PacketBatch, satellite: Satellite, layout: Layout) -> tuple[Ints, Ints]:
    """Which of these packets, all of the layout's length, surely give a message; and their UTC times."""
    assert layout.packet_bytes
    fields = {placed.name: placed for placed in placed_fields(layout.struct)}
    time = fields["time"]
    part = fields[layout.message.part_field]
    columns = PacketColumns(packets)
    times = columns.times(time.field, time.offset)
    parts = columns.integers(part.field, part.offset)
    is_sure = times.is_valid & (crc_of_rows(packets.rows(layout.packet_bytes)) == 0)
    for number in distinct(parts[is_sure]):
        has_part = is_sure & (parts == number)
        example = packets[int(has_part.argmax())]
        if isinstance(read_packet(example, satellite), Reject):
            is_sure &= ~has_part
    return np.flatnonzero(is_sure), utc_ms(times.time_ms[is_sure], layout.time_scale)
