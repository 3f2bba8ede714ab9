"""One satellite's state: its instruments' consumers, and what each has published.

An instrument whose earlier records have lost their inputs is held: it publishes nothing, since all that it
could say would rest on a part of its history.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sunstream.engine.changes import Change, RecordBatch, count_of, last_of_each, one_by_one
from sunstream.engine.instrument import Instrument, RuleLabel
from sunstream.engine.latest import Latest
from sunstream.engine.ledger import Ledger, Publication, Revision
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.pacing import Pacer
from sunstream.engine.rereading import Rereader
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch
from sunstream_schemas.alerts import Alert
from sunstream_schemas.messages import Message
from sunstream_schemas.products import Product
from sunstream_schemas.runs import Packets

_FEWEST_IN_BULK = 16
_MOST_WORKED_AHEAD = 50_000  # records. Beyond so many, the rest of the work waits for `changes`


class Loss(NamedTuple):
    """Published records whose packets or messages the log no longer holds."""

    satellite: str
    kind: str
    records: int


class _Running:
    def __init__(self, instrument: Instrument, satellite: str, tally: Counter[str]) -> None:
        self.instrument = instrument
        self.consumer = instrument.consumer(satellite, tally)
        self.ledger = Ledger(lasting={view.kind for view in instrument.products if view.lasting})
        self.pacer = Pacer({view.kind: view.republish_s for view in instrument.products})
        self.lost: Counter[str] = Counter()  # by kind
        self.is_held = True  # until its inputs have been checked
        self.worked_ahead: list[Change | RecordBatch] = []  # in a replay, and not yet published

    def makes(self, product: Product) -> bool:
        if isinstance(product, Alert):
            return product.rule in self.instrument.rule_names
        return any(view.kind == product.kind for view in self.instrument.products)

    def publications(self, latest: Latest, now_s: float) -> Iterator[Publication]:
        yield from self.publications_of(self._update(), latest, now_s)
        yield from self.publications_of(self.pacer.due(now_s), latest, now_s)
        yield from self.ledger.retract_unconfirmed()

    def publications_of(
        self, changes: Iterable[Change | RecordBatch], latest: Latest, now_s: float
    ) -> Iterator[Publication]:
        for change in changes:
            if isinstance(change, RecordBatch) and len(change.records) >= _FEWEST_IN_BULK:
                latest.note_batch(change)
                yield from self.ledger.enter_many(self.pacer.not_held(change.records, now_s))
                continue
            for single in one_by_one([change]):
                latest.note(single)
                if self.pacer.lets_through(single, now_s) and (publication := self.ledger.enter(single)):
                    yield publication

    def _update(self) -> Iterable[Change | RecordBatch]:
        if not self.worked_ahead:
            return self.consumer.update()
        changes = last_of_each([*self.worked_ahead, *self.consumer.update()])
        self.worked_ahead = []
        return changes


class SatelliteConsumer:
    def __init__(self, satellite: Satellite) -> None:
        self._name = satellite.name
        # Messages by kind; packets; duplicates, conflicts, unconfigured; and the instruments' own counts.
        self.tally: Counter[str] = Counter()
        self.rereader = Rereader(satellite, self.add, self._add_batch)
        self._running = [_Running(each, satellite.name, self.tally) for each in satellite.instruments]
        self._by_kind = {
            message.kind: each.consumer for each in self._running for message in each.instrument.messages
        }
        self._reads_packets = any(each.apids for each in satellite.instruments)

    def recall(self, product: Product, value: bytes) -> bool:
        """Note an earlier run's record. False if the station file lacks its instrument."""
        for each in self._running:
            if each.makes(product):
                each.ledger.recall(product.kind, product.id, value, retracted=product.status == "retracted")
                return True
        return False

    def holds(self, product: Product, value: bytes) -> bool:
        """Whether this is what it takes to be published under that id."""
        retracted = product.status == "retracted"
        return any(
            each.ledger.holds(product.kind, product.id, value, retracted=retracted)
            for each in self._running
            if each.makes(product)
        )

    def resume(self) -> None:
        """Forget what belonged to the run that saved this state."""
        for each in self._running:
            each.ledger.revised.clear()
            each.pacer.free_all()

    def add(self, message: Message, time_ms: int) -> None:
        """A message that is known to be the one to calibrate."""
        self.tally[message.kind] += 1
        consumer = self._by_kind.get(message.kind)
        if consumer is None or not consumer.add(message, time_ms):
            self.tally["unconfigured"] += 1

    def add_packets(self, packets: PacketBatch) -> None:
        """Give them to the instruments that read packets themselves."""
        self.tally[Packets.kind] += len(packets)
        if not self._reads_packets:
            return
        for apid, some in packets.by_apid().items():
            for each in self._running:
                if apid in each.instrument.apids:
                    each.consumer.add_packets(apid, some)

    def update(self) -> Iterator[Change]:
        """For a caller that publishes nothing: every record that may have changed. Run it to its end."""
        for each in self._running:
            yield from one_by_one(each.consumer.update())

    def changes(self, latest: Latest, now_s: float, *, allow_retract: bool) -> Iterator[Publication]:
        """What must be published for all that has been added. Run it to its end."""
        yield from self.rereader.settle()
        self._check_inputs(allow_retract)
        for each in self._running:
            if not each.is_held:
                yield from each.publications(latest, now_s)

    def work_ahead(self) -> None:
        """Calibrate the messages added so far, and keep the results for `changes`."""
        for each in self._running:
            if each.instrument.messages and count_of(each.worked_ahead) < _MOST_WORKED_AHEAD:
                each.worked_ahead += each.consumer.update()

    def new_results(self, latest: Latest, now_s: float) -> Iterator[Publication]:
        """The start of `changes`, without the alerts."""
        yield from self.rereader.settle()
        for each in self._running:
            if not each.is_held:
                yield from each.publications_of(each.consumer.update_results(), latest, now_s)

    def has_due(self, now_s: float) -> bool:
        return any(each.pacer.due(now_s) for each in self._running)

    def had_other_constants(self) -> bool:
        """Whether the recalled records show another station file. It uses the consumers up."""
        for _ in self.rereader.settle():
            pass
        for each in self._running:
            for now in one_by_one(each.consumer.update()):
                if isinstance(now, Product):
                    earlier = each.ledger.earlier(now)
                    if earlier and each.instrument.had_other_constants(earlier, now):
                        return True
        return False

    @property
    def notices(self) -> dict[str, str]:
        """By key, a sentence for each count that an operator should hear of."""
        return {
            key: f"{self._name}: {self.tally[key]:,} {words}"
            for each in self._running
            for key, words in each.instrument.notices.items()
            if self.tally[key] > 0
        }

    @property
    def losses(self) -> list[Loss]:
        return [Loss(self._name, kind, count) for each in self._running for kind, count in each.lost.items()]

    @property
    def revised(self) -> Counter[Revision]:
        return sum((each.ledger.revised for each in self._running), Counter())

    @property
    def rules(self) -> list[RuleLabel]:
        return [rule for each in self._running for rule in each.consumer.alerts.rules]

    @property
    def episodes(self) -> list[Alert]:
        return [alert for each in self._running for alert in each.consumer.alerts.episodes]

    def _add_batch(self, batch: MessageBatch) -> None:
        """`add` of each."""
        count = len(batch.times_ms)
        self.tally[batch.model.kind] += count
        consumer = self._by_kind.get(batch.model.kind)
        unconfigured = consumer.add_batch(batch) if consumer else count
        if unconfigured:
            self.tally["unconfigured"] += unconfigured

    def _check_inputs(self, allow_retract: bool) -> None:
        for each in self._running:
            if each.is_held and not allow_retract:
                heard = self.rereader.heard()
                earlier = each.ledger.unconfirmed()
                each.lost = Counter(
                    record.kind for record in earlier if each.consumer.lacks_inputs(record, heard)
                )
            each.is_held = bool(each.lost)
        if not any(each.is_held for each in self._running):
            self.rereader.forget_heard()
