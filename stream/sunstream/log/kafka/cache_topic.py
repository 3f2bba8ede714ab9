"""The topic `cache`, which holds a copy of each partition's cache for the worker that takes it over.

- A copy is a file, cut into chunks that follow one another in its partition. The last whole copy counts.
- A chunk's key is its index, so compaction removes older copies.
- Nothing depends on this topic. It is not watched, and it is created only when there is a copy to keep.
- Anyone may write a copy at any time, an owner that has been fenced too: a cache is true of its offsets.
"""

import asyncio
import math
import os
from collections.abc import Collection
from contextlib import aclosing
from typing import BinaryIO, NamedTuple

import msgspec
from aiokafka import TopicPartition

from sunstream.log.base import Entry, LogError
from sunstream.log.kafka import topics
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.reader import Span, measure, read_span
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.kafka.writer import BATCH_BYTES, send
from sunstream_schemas.runs import Packets

KIND = "cache"
CHUNK_BYTES = 500_000  # half of what a broker accepts by default
_CONFIGS = {
    "cleanup.policy": "compact",
    "segment.bytes": str(64 << 20),  # the newest segment is never compacted
    "min.compaction.lag.ms": "600000",  # so that a copy which is cut short does not cost the one before it
}
_MOST_CUT_SHORT = 5  # copies that are passed over in the search for a whole one


class _Chunk(msgspec.Struct, array_like=True):
    label: bytes  # the same in all chunks of a copy, and in no other's
    index: int
    count: int
    data: bytes


class CacheCopy(NamedTuple):
    label: bytes
    place: TopicPartition
    start: int  # offsets
    end: int


class CacheTopic:
    def __init__(self, settings: KafkaSettings) -> None:
        self.name = settings.topic(KIND)
        self._clients = Clients(settings)

    async def ends(self, apart_from: Collection[int]) -> dict[int, int]:
        """Where the other partitions end. A new copy moves its partition's end."""
        numbers = [number for number in range(await self._count_partitions()) if number not in apart_from]
        if not numbers:
            return {}
        span = await measure(self._clients, [TopicPartition(self.name, number) for number in numbers])
        return {place.partition: end for place, end in span.ends.items()}

    async def last_copy(self, partition: int) -> CacheCopy | None:
        """None if there is no whole one, or no topic that this user may see."""
        if partition >= await self._count_partitions():
            return None
        place = TopicPartition(self.name, partition)
        span = await measure(self._clients, [place])
        end = span.ends[place]
        for _ in range(_MOST_CUT_SHORT + 1):
            if end <= span.starts[place]:
                break
            last = await self._chunk_at(place, end - 1)
            start = end - 1 - last.index
            is_finished = last.index == last.count - 1
            if is_finished and start >= span.starts[place]:
                return CacheCopy(last.label, place, start, end)
            end = start
        return None

    async def download(self, copy: CacheCopy, file: BinaryIO) -> None:
        """Raises LogError unless it has written the whole copy."""
        span = Span({copy.place: copy.start}, {copy.place: copy.end})
        count = 0
        async with aclosing(read_span(self._clients, span)) as batches:
            async for batch in batches:
                chunks = [self._decode(entry) for entry in batch]
                if any(chunk.label != copy.label for chunk in chunks):
                    break
                await asyncio.to_thread(file.writelines, [chunk.data for chunk in chunks])
                count += len(chunks)
        if count != copy.end - copy.start:
            raise LogError(f"the last copy on the Kafka topic {self.name} is not whole")

    async def upload(self, partition: int, label: bytes, file: BinaryIO) -> None:
        await self._prepare(partition)
        count = math.ceil(os.fstat(file.fileno()).st_size / CHUNK_BYTES)
        async with self._clients.producer(max_batch_size=BATCH_BYTES) as producer:
            for index in range(count):
                data = await asyncio.to_thread(os.pread, file.fileno(), CHUNK_BYTES, index * CHUNK_BYTES)
                entry = Entry(KIND, str(index), msgspec.msgpack.encode(_Chunk(label, index, count, data)))
                await send(self._clients, producer, [entry], lambda _: partition)

    async def _count_partitions(self) -> int:
        await self._clients.check_reachable()
        found = await topics.survey(self._clients, [KIND])
        return found.partitions.get(KIND, 0)

    async def _prepare(self, partition: int) -> None:
        """Create the topic if it is missing, and refuse one that would grow for ever."""
        clients = self._clients
        await clients.check_reachable()
        found = await topics.survey(clients, [KIND, Packets.kind])
        async with clients.admin() as admin, clients.deadline(f"prepare the topic {self.name}"):
            if KIND not in found.partitions and Packets.kind in found.partitions:
                partitions = found.partitions[Packets.kind]
                found = await topics.create(clients, admin, [KIND], partitions, _CONFIGS)
            if partition >= found.partitions.get(KIND, 0):
                raise LogError(f"the Kafka topic {self.name} has too few partitions; delete it")
            configs = await topics.configs_of(admin, [self.name], ["cleanup.policy"])
        if "compact" not in configs[self.name]["cleanup.policy"]:
            raise LogError(f"the Kafka topic {self.name} must have cleanup.policy=compact; delete it")

    async def _chunk_at(self, place: TopicPartition, offset: int) -> _Chunk:
        async with aclosing(read_span(self._clients, Span({place: offset}, {place: offset + 1}))) as batches:
            async for batch in batches:
                return self._decode(batch[0])
        raise LogError(f"the Kafka topic {self.name} has a gap where a copy should end")

    def _decode(self, entry: Entry) -> _Chunk:
        try:
            chunk = msgspec.msgpack.decode(entry.value, type=_Chunk)
        except (ValueError, RecursionError):
            chunk = None
        if chunk is None or not 0 <= chunk.index < chunk.count:
            raise LogError(f"the Kafka topic {self.name} holds a record that is not ours")
        return chunk
