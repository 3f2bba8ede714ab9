"""How many messages and rejects some packets give, and their span of time, mostly without making them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from sunstream.engine.bulk import read_in_bulk
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.parser import read_packet
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject
from sunstream_schemas.times import iso_time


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

    def add_batch(self, batch: MessageBatch) -> None:
        self.messages[batch.model.kind] += len(batch.times_ms)
        self.times += [iso_time(int(batch.times_ms.min())), iso_time(int(batch.times_ms.max()))]


def verdicts_on(packets: PacketBatch, satellite: Satellite) -> Verdicts:
    """Packets that have no layout are passed over."""
    verdicts = Verdicts()
    is_in_doubt = packets.has_apid(satellite.layouts)
    for rows, batch in read_in_bulk(packets, satellite):
        is_in_doubt[rows] = False
        verdicts.add_batch(batch)
    verdicts.add(read_packet(packet, satellite) for packet in packets[is_in_doubt])
    return verdicts
