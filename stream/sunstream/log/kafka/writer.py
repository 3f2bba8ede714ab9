"""Sending entries in large batches, each of them acknowledged before `send` returns."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from aiokafka import TopicPartition

from sunstream.log.base import Entry
from sunstream.log.kafka.clients import Clients
from sunstream.log.waiting import cancel

BATCH_BYTES = 512 << 10  # half of what a broker accepts by default


async def send(
    clients: Clients, producer: Any, entries: Sequence[Entry], partition_of: Callable[[Entry], int]
) -> None:
    async def send_in_order(kind: str, partition: int, queue: list[Entry]) -> None:
        topic = clients.settings.topic(kind)
        for batch in _batches(producer, queue):
            async with clients.deadline(f"write to {topic}"):
                acknowledged = await producer.send_batch(batch, topic, partition=partition)
                receipt = await acknowledged
            end = receipt.offset + batch.record_count()
            place = TopicPartition(topic, partition)
            clients.acknowledged[place] = max(end, clients.acknowledged.get(place, 0))

    queues = defaultdict(list)
    for entry in entries:
        queues[entry.kind, partition_of(entry)].append(entry)
    sends = [asyncio.create_task(send_in_order(*place, queue)) for place, queue in queues.items()]
    try:
        await asyncio.gather(*sends)
    finally:
        await cancel(*sends)


def _batches(producer: Any, entries: list[Entry]) -> Iterator[Any]:
    now_ms = int(1000 * time.time())
    batch = producer.create_batch()
    for entry in entries:
        # A copied entry keeps its time, but a broker refuses one in the future.
        time_ms = min(round(1000 * entry.written_s), now_ms) if entry.written_s > 0 else now_ms
        # An empty batch takes a record of any size.
        while batch.append(key=entry.key.encode(), value=entry.value, timestamp=time_ms) is None:
            yield batch
            batch = producer.create_batch()
    yield batch
