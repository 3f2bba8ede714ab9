"""The right to publish for one partition number, held as that number's transactional id.

- The producer starts first. That fences the last owner and settles its transaction, so whatever is read
  afterwards is no older than anything published.
- A claim whose commit has failed never commits again: that commit may have gone through.
"""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from typing import Any

import msgspec
from aiokafka import TopicPartition

from sunstream.log.base import Entry, LogUnavailable
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.reader import Offsets, Reader, Span, measure, read_span
from sunstream.log.kafka.topics import check_beginnings, partition_of
from sunstream.log.kafka.transactions import abort, measure_settled
from sunstream.log.kafka.watch import Extent, extents_of
from sunstream.log.kafka.writer import BATCH_BYTES, send
from sunstream.log.waiting import cancel
from sunstream_schemas.topics import INPUT_KINDS, PUBLISHED_KINDS


class _Bookmark(msgspec.Struct):
    """Each by topic."""

    partition: int
    positions: dict[str, int]  # of the inputs
    published: dict[str, int]
    extents: dict[str, Extent]


@asynccontextmanager
async def take(
    clients: Clients, partition: int, partitions: int, *, strict: bool = False
) -> AsyncIterator["KafkaClaim"]:
    """With `strict`, it fails while an open transaction hides some of the inputs."""
    identity = clients.settings.transactional_id(partition)
    async with clients.producer(transactional_id=identity, max_batch_size=BATCH_BYTES) as producer:
        claim = KafkaClaim(clients, producer, partition, partitions)
        span = await claim.measure_whole(INPUT_KINDS, strict=strict)
        try:
            await claim.read(span)
            yield claim
        finally:
            await claim.end()


class KafkaClaim:
    def __init__(self, clients: Clients, producer: Any, partition: int, partitions: int) -> None:
        self.partition = partition
        self._clients = clients
        self._producer = producer
        self._partitions = partitions
        self._reading = AsyncExitStack()
        self._published_from: Offsets = {}
        self._committed: Offsets = {}
        self._in_doubt = False
        self._ended = False

    async def measure_whole(self, kinds: Sequence[str], *, strict: bool = False) -> Span:
        """For a replay, which makes again whatever an earlier owner's forgotten transaction held."""
        places = _places(self._clients, kinds, self.partition)
        span = await measure_settled(self._clients, self._producer, places, strict=strict)
        check_beginnings(span.starts, self._clients.settings)
        return span

    async def read(self, span: Span) -> None:
        """Start fetching the inputs, or start again elsewhere."""
        await self._reading.aclose()
        reader = Reader(self._clients, span, follow=True)
        self._reader = await self._reading.enter_async_context(reader.running())

    def owns(self, satellite: str) -> bool:
        return partition_of(satellite, self._partitions) == self.partition

    async def published(self) -> AsyncGenerator[list[Entry], None]:
        span = await self.measure_whole(PUBLISHED_KINDS, strict=True)
        span.starts.update(self._published_from)
        async with aclosing(read_span(self._clients, span)) as batches:
            async for batch in batches:
                yield batch

    async def poll(self, timeout_s: float) -> list[Entry]:
        return await self._reader.poll(timeout_s)

    @property
    def lag(self) -> int:
        return self._reader.lag

    @property
    def hidden(self) -> int:
        return self._reader.hidden

    def stalled(self, for_s: float) -> list[TopicPartition]:
        return self._reader.stalled(for_s)

    async def bookmark(self) -> bytes:
        positions = self._reader.positions
        places = _places(self._clients, PUBLISHED_KINDS, self.partition)
        published = await measure(self._clients, places, strict=True)
        mark = _Bookmark(
            partition=self.partition,
            positions={place.topic: offset for place, offset in positions.items()},
            published={place.topic: offset for place, offset in published.ends.items()},
            extents=await self._extents(),
        )
        # This fails if the claim has been fenced, when the ends above might cover a later owner's records.
        self._committed = {}
        await self.commit([])
        return msgspec.json.encode(mark)

    async def resume(self, bookmark: bytes) -> bool:
        inputs = _places(self._clients, INPUT_KINDS, self.partition)
        published = _places(self._clients, PUBLISHED_KINDS, self.partition)
        extents = await self._extents()
        try:
            mark = msgspec.json.decode(bookmark, type=_Bookmark)
            positions = {place: mark.positions[place.topic] for place in inputs}
            published_from = {place: mark.published[place.topic] for place in published}
            is_held = all(mark.extents[topic].is_within(now) for topic, now in extents.items())
        except (ValueError, RecursionError, KeyError):
            return False
        if not is_held or mark.partition != self.partition:
            return False
        for place, offset in (*positions.items(), *published_from.items()):
            if not 0 <= offset <= extents[place.topic].end:
                return False
        span = await measure(self._clients, inputs)
        await self.read(Span(positions, span.ends))
        self._published_from = published_from
        return True

    async def rewind(self) -> None:
        self._published_from = {}
        await self.read(await self.measure_whole(INPUT_KINDS))

    async def commit(self, entries: Sequence[Entry], *, offsets: bool = True) -> None:
        if self._in_doubt or self._ended:
            raise LogUnavailable(f"the claim on partition {self.partition} has ended")
        positions = self._reader.positions if offsets else self._committed
        moved = {place: offset for place, offset in positions.items() if offset != self._committed.get(place)}
        if not entries and not moved:
            return
        self._in_doubt = True
        async with self._clients.deadline("begin a transaction"):
            await self._producer.begin_transaction()
        # aiokafka would commit even after a failed send, so all are awaited first.
        steps = [
            asyncio.create_task(send(self._clients, self._producer, entries, lambda _: self.partition)),
            asyncio.create_task(self._send_offsets(moved)),
        ]
        try:
            await asyncio.gather(*steps)
        finally:
            await cancel(*steps)
        async with self._clients.deadline("commit a transaction"):
            await self._producer.commit_transaction()
        self._committed, self._in_doubt = positions, False

    async def end(self) -> None:
        self._ended = True
        await self._reading.aclose()
        if self._in_doubt:
            await abort(self._clients, self._producer)

    async def _extents(self) -> dict[str, Extent]:
        places = _places(self._clients, sorted({*INPUT_KINDS, *PUBLISHED_KINDS}), self.partition)
        async with (
            self._clients.offset_finder(places) as consumer,
            self._clients.deadline("check the topics"),
        ):
            extents = await extents_of(consumer, places)
        return {place.topic: extent for place, extent in extents.items()}

    async def _send_offsets(self, offsets: dict[TopicPartition, int]) -> None:
        if offsets:
            async with self._clients.deadline("commit offsets"):
                await self._producer.send_offsets_to_transaction(offsets, self._clients.settings.group_id)


def _places(clients: Clients, kinds: Sequence[str], partition: int) -> list[TopicPartition]:
    return [TopicPartition(clients.settings.topic(kind), partition) for kind in kinds]
