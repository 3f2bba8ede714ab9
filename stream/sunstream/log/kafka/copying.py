"""Kafka as the source of a copy, and as its target."""

import heapq
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager

from aiokafka import TopicPartition

from sunstream.log.base import Entry, LogError, Write, owner_of
from sunstream.log.blocks import BATCH, BATCH_BYTES
from sunstream.log.kafka import writer
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group
from sunstream.log.kafka.reader import Span, measure, read_span
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.kafka.topics import EXPENDABLE, partition_of
from sunstream.log.kafka.transactions import abort, measure_settled
from sunstream_schemas.runs import Packets
from sunstream_schemas.topics import FORMAT_1_KINDS, INPUT_KINDS, KINDS

logger = logging.getLogger("sunstream.log")

# What is made from others is measured before them, so that a snapshot holds all that it was made from.
_MEASURING_ORDER = (
    [kind for kind in KINDS if kind not in INPUT_KINDS],
    [kind for kind in INPUT_KINDS if kind != Packets.kind],
    [Packets.kind],
)


class KafkaSnapshot:
    def __init__(self, clients: Clients, span: Span) -> None:
        self._clients = clients
        self._span = span
        self.sizes = {
            kind: sum(span.ends[place] - span.starts[place] for place in self._places(kind)) for kind in KINDS
        }

    async def read(self, kind: str) -> AsyncGenerator[list[Entry], None]:
        batch: list[Entry] = []
        size = 0
        async with aclosing(self._merged(kind)) as entries:
            async for entry in entries:
                batch.append(entry)
                size += len(entry.value)
                if len(batch) >= BATCH or size >= BATCH_BYTES:
                    yield batch
                    batch = []
                    size = 0
        if batch:
            yield batch

    async def _merged(self, kind: str) -> AsyncGenerator[Entry, None]:
        """The partitions, merged by time. A satellite lies in two if partitions were once added."""
        async with AsyncExitStack() as stack:
            partitions = [
                await stack.enter_async_context(aclosing(self._entries(place)))
                for place in self._places(kind)
            ]
            heads: list[tuple[float, int, Entry]] = []  # a heap of each partition's next entry

            async def advance(index: int) -> None:
                entry = await anext(partitions[index], None)
                if entry:
                    heapq.heappush(heads, (entry.written_s, index, entry))

            for index in range(len(partitions)):
                await advance(index)
            while heads:
                _, index, entry = heapq.heappop(heads)
                yield entry
                await advance(index)

    async def _entries(self, place: TopicPartition) -> AsyncGenerator[Entry, None]:
        span = Span({place: self._span.starts[place]}, {place: self._span.ends[place]})
        async with aclosing(read_span(self._clients, span)) as batches:
            async for batch in batches:
                for entry in batch:
                    yield entry

    def _places(self, kind: str) -> list[TopicPartition]:
        topic = self._clients.settings.topic(kind)
        return sorted(place for place in self._span.starts if place.topic == topic)


async def take_snapshot(clients: Clients, partitions: Mapping[str, int]) -> KafkaSnapshot:
    """Of whatever is left, however unsound: a copy is also the way out of damaged topics."""
    topic = clients.settings.topic
    whole = Span({}, {})
    for kinds in _MEASURING_ORDER:
        places = [TopicPartition(topic(kind), p) for kind in kinds for p in range(partitions.get(kind, 0))]
        if places:
            span = await measure(clients, places)
            whole.starts.update(span.starts)
            whole.ends.update(span.ends)
    expected = FORMAT_1_KINDS if partitions.keys() <= set(FORMAT_1_KINDS) else KINDS
    for kind in expected:
        if kind not in partitions:
            logger.warning("the Kafka topic %s is missing, or the user has no ACL on it", topic(kind))
    shortened = {place.topic for place, start in whole.starts.items() if start}
    for name in sorted(shortened - {topic(EXPENDABLE)}):
        logger.warning("the beginning of the Kafka topic %s has been deleted", name)
    return KafkaSnapshot(clients, whole)


@asynccontextmanager
async def receiving(clients: Clients, partitions: int) -> AsyncIterator[Write]:
    settings = clients.settings
    async with clients.admin() as admin:
        if await Group(clients).at_work(admin):
            raise LogError(
                f"workers are calibrating the topics {settings.prefix}* on Kafka at {settings.servers}. "
                "Stop them before copying there, or use another topic prefix"
            )

    def place(entry: Entry) -> int:
        return partition_of(owner_of(entry), partitions)

    # Starting the producer fences an earlier copy, and settles the transaction that it left open.
    async with clients.producer(
        transactional_id=settings.copy_id, max_batch_size=writer.BATCH_BYTES
    ) as producer:
        places = [TopicPartition(settings.topic(kind), n) for kind in KINDS for n in range(partitions)]
        await measure_settled(clients, producer, places)

        async def write(entries: Sequence[Entry]) -> None:
            try:
                async with clients.deadline("begin a transaction"):
                    await producer.begin_transaction()
                await writer.send(clients, producer, entries, place)
                async with clients.deadline("commit a transaction"):
                    await producer.commit_transaction()
            except BaseException:
                await abort(clients, producer)
                raise

        yield write


async def brokers_of(settings: KafkaSettings) -> set[tuple[str, int]]:
    """Their advertised addresses. A cluster's id would not do: container images give every cluster one id."""
    clients = Clients(settings)
    await clients.check_reachable()
    async with clients.admin() as admin, clients.deadline("list the brokers"):
        cluster = await admin.describe_cluster()
    return {(broker["host"], broker["port"]) for broker in cluster["brokers"]}
