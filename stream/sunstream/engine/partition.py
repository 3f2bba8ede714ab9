"""One partition's state: JSON from the input topics in, JSON for the topics out.

There is one path for restart, failover, new constants, new layouts and new software: recall what is
published, add every input from the beginning, and publish the differences. What the station file leaves out
stays as it is.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from math import inf

from sunstream.engine.heading import headings_of
from sunstream.engine.latest import Latest
from sunstream.engine.ledger import Ledger, Publication, Revision
from sunstream.engine.parser import LATEST_MS
from sunstream.engine.rejections import Rejections
from sunstream.engine.satellite import SatelliteConsumer
from sunstream.engine.sequel import Sequel
from sunstream.engine.station import Station
from sunstream.errors import SunstreamError
from sunstream.link.batch import PacketBatch
from sunstream_schemas.codec import UnreadableRecord, decode, encode
from sunstream_schemas.messages import Message
from sunstream_schemas.products import Product
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import to_ms
from sunstream_schemas.topics import MESSAGE_KINDS


class Partition:
    def __init__(
        self,
        station: Station,
        owns: Callable[[str], bool],
        *,
        allow_retract: bool = False,
        withdraw: Collection[str] = (),
    ) -> None:
        """`withdraw` names satellites, none of them the station's, whose products are to be retracted."""
        self._station = station
        self._owns = owns
        self._allow_retract = allow_retract
        self._withdraw = withdraw
        self._withdrawals = Ledger()
        self._uses: dict[str, bytes] = {}  # by id, what the log remembers of station files
        self._has_published_uses = False
        self._may_await_messages = False  # only in a replay; see `Rereader`
        self._sequel: Sequel | None = None  # from `resume` until the first changes
        self.is_stale = False  # the log shows that a resumed state is not to be trusted
        self.satellites = {
            name: SatelliteConsumer(each) for name, each in station.satellites.items() if owns(name)
        }
        self.rejections = Rejections()
        self.latest = Latest(station.views)
        self.unconfigured = 0  # messages of satellites that the station file does not name
        self.strangers = 0  # records on the product topics that no sunstream of this version wrote
        self._left_alone: dict[tuple[str, str], str] = {}  # by kind and id, the satellite

    def resume(self) -> None:
        """Go on from a state that has been restored: recall and add only what followed it."""
        self._sequel = Sequel()
        self._has_published_uses = False
        for consumer in self.satellites.values():
            consumer.resume()

    @property
    def can_be_saved(self) -> bool:
        """Whether it could be resumed from where it stands, just after its changes."""
        has_losses = any(each.losses for each in self.satellites.values())
        return not (self.awaits_echoes or self._awaits_packets() or has_losses)

    def recall(self, kind: str, key: str, value: bytes) -> None:
        """Note a record that an earlier run published."""
        try:
            record = decode(kind, value)
        except UnreadableRecord:
            self.strangers += 1
            return
        if record.id != key:
            self.strangers += 1
        elif isinstance(record, Reject):
            self.rejections.recall(record)
        elif isinstance(record, StationUse | Product) and record.satellite in self._withdraw:
            self._withdrawals.recall(kind, key, value, retracted=record.status == "retracted")
        elif isinstance(record, StationUse):
            self._uses[key] = value
            if self._sequel and record.role == "calibrate":
                self.is_stale = True
        elif isinstance(record, Product) and self._sequel:
            self._sequel.add(record, value)
        elif isinstance(record, Product):
            self._recall_product(record, value)

    def add(self, kind: str, value: bytes) -> None:
        if self._take_awaited(kind, [value]):
            return
        try:
            record = decode(kind, value)
            if isinstance(record, Message):
                self._add_message(record, value)
            elif isinstance(record, Packets):
                self._add_run(record)
            elif isinstance(record, Reject) and record.packet and record.satellite in self.satellites:
                self.satellites[record.satellite].rereader.add_reject(record, value)
        except UnreadableRecord as error:
            if kind != Reject.kind:
                self.rejections.add(kind, value, error)

    def add_each(self, kind: str, values: Sequence[bytes]) -> None:
        """`add` of each in turn. In a replay it is quicker, if they are of one satellite."""
        if not self._take_awaited(kind, values):
            for value in values:
                self.add(kind, value)

    def changes(self, now_s: float = inf) -> Iterator[Publication]:
        """What must be published for the inputs added so far. Run it to its end before adding more.

        Given the time on a steady clock, it holds back records that are still filling.
        """
        if self._sequel is None:
            yield from self._changes(now_s)
            return
        yield from self._sequel.missing(self._changes(now_s), self._holds)
        if self._sequel.is_stale or self._awaits_packets():
            self.is_stale = True
        self._sequel = None

    def work_ahead(self) -> None:
        """While a replay waits for inputs, do some of the work of `changes`, with the same outcome."""
        for consumer in self.satellites.values():
            consumer.work_ahead()

    def new_results(self, now_s: float) -> Iterator[Publication]:
        """The part of `changes` that readers wait for: no alerts. Run it to its end before adding more."""
        assert self._sequel is None
        yield from self.rejections.take()
        for consumer in self.satellites.values():
            yield from consumer.new_results(self.latest, now_s)

    def _changes(self, now_s: float) -> Iterator[Publication]:
        self._may_await_messages = False
        yield from self.rejections.take()
        yield from self._new_uses()
        for consumer in self.satellites.values():
            yield from consumer.changes(self.latest, now_s, allow_retract=self._allow_retract)
        yield from self._withdrawals.retract_unconfirmed()

    def has_due(self, now_s: float = inf) -> bool:
        """Whether a record that was held back should now be published."""
        return any(each.has_due(now_s) for each in self.satellites.values())

    @property
    def awaits_echoes(self) -> bool:
        """Whether it has published messages that it has yet to read back."""
        return any(each.rereader.awaits_echoes for each in self.satellites.values())

    @property
    def needs_replay(self) -> bool:
        return any(each.rereader.needs_replay for each in self.satellites.values())

    @property
    def revised(self) -> Counter[Revision]:
        return sum((each.revised for each in self.satellites.values()), self._withdrawals.revised)

    @property
    def left_alone(self) -> Counter[str]:
        """By satellite, the current products that have no instrument in the station file."""
        return Counter(self._left_alone.values())

    def _awaits_packets(self) -> bool:
        return any(each.rereader.awaits_packets for each in self.satellites.values())

    def _holds(self, product: Product, value: bytes) -> bool:
        consumer = self.satellites.get(product.satellite)
        return consumer is not None and consumer.holds(product, value)

    def _recall_product(self, product: Product, value: bytes) -> None:
        if not self._owns(product.satellite):
            raise SunstreamError(
                f"{product.satellite}'s {product.kind} records lie in another partition than its name now "
                "gives: the number of partitions has changed. Move to a new prefix with `sunstream copy`"
            )
        try:
            to_ms(product.time)
        except ValueError:
            self.strangers += 1
            return
        consumer = self.satellites.get(product.satellite)
        if consumer and consumer.recall(product, value):
            return
        if product.status == "retracted":
            self._left_alone.pop((product.kind, product.id), None)
        else:
            self._left_alone[product.kind, product.id] = product.satellite

    def _take_awaited(self, kind: str, values: Sequence[bytes]) -> bool:
        if not self._may_await_messages or kind not in MESSAGE_KINDS:
            return False
        headings = headings_of(values)
        if not headings or headings[0].satellite not in self.satellites:
            return False
        return self.satellites[headings[0].satellite].rereader.take_awaited(kind, headings)

    def _add_message(self, message: Message, value: bytes) -> None:
        time_ms = _time_ms(message)
        if consumer := self._consumer_of(message.satellite):
            consumer.rereader.add_message(message, value, time_ms)
        else:
            self.unconfigured += 1

    def _add_run(self, run: Packets) -> None:
        if consumer := self._consumer_of(run.satellite):
            try:
                packets = PacketBatch.split(run.data)
            except ValueError as error:
                raise UnreadableRecord("invalid_message", str(error)) from None
            consumer.add_packets(packets)
            if self._station.satellites[run.satellite].layouts:
                consumer.rereader.add_packets(packets, run.layouts)
                self._may_await_messages |= consumer.rereader.awaits_messages

    def _consumer_of(self, satellite: str) -> SatelliteConsumer | None:
        if satellite in self._station.satellites and satellite not in self.satellites:
            raise UnreadableRecord(
                "wrong_partition", "key messages by satellite, with Kafka's murmur2 partitioner"
            )
        return self.satellites.get(satellite)

    def _new_uses(self) -> Iterator[Publication]:
        if self._has_published_uses:
            return
        self._has_published_uses = True
        for name in self.satellites:
            use = self._station.use(self._station.satellites[name], "calibrate")
            if self._uses.get(use.id) != encode(use):
                self._uses[use.id] = encode(use)
                yield Publication(use.kind, use.id, encode(use))


def _time_ms(message: Message) -> int:
    try:
        if (time_ms := to_ms(message.time)) < LATEST_MS:
            return time_ms
    except ValueError:
        pass
    raise UnreadableRecord("invalid_message", f"{message.time} is no date")
