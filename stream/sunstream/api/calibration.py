"""Messages to their products, with no log."""

from collections.abc import Iterable
from os import PathLike

from sunstream.api.arguments import StationLike, WrongType, station_of
from sunstream.engine.satellite import SatelliteConsumer
from sunstream.link.batch import PacketBatch
from sunstream_schemas.messages import Message
from sunstream_schemas.products import Product
from sunstream_schemas.record import Record
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets
from sunstream_schemas.times import to_ms

_EXPECTED = "the records that decode gives, as in calibrate(decode(path))"


def calibrate(messages: Iterable[Message | Reject | Packets], station: StationLike = None) -> list[Product]:
    """What a log would hold for these messages and packets, in any order: sorted by time, kind and id.

    Rejects, and messages of satellites that the station does not name, are passed over.
    """
    if isinstance(messages, str | bytes | PathLike) or not isinstance(messages, Iterable):
        raise WrongType("messages", _EXPECTED, messages)
    consumers = {each.name: SatelliteConsumer(each) for each in station_of(station).chosen(None)}
    for message in messages:
        if not isinstance(message, Record):
            raise WrongType("messages", _EXPECTED, message)
        if isinstance(message, Message) and message.satellite in consumers:
            consumers[message.satellite].add(message, to_ms(message.time))
        elif isinstance(message, Packets) and message.satellite in consumers:
            consumers[message.satellite].add_packets(PacketBatch.split(message.data))
    products = []
    for consumer in consumers.values():
        products += [change for change in consumer.update() if isinstance(change, Product)]
    return sorted(products, key=lambda product: (product.time, product.kind, product.id))
