"""The log on Apache Kafka.

- `append` is at least once: consumers drop duplicates. Publishing, through a claim, is exactly once.
- A producer that has failed is dropped, because its sequence numbers are in doubt.
- Unless it is read-only, it watches its topics while it is open, and writes nothing while they are unsound.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, aclosing
from typing import Any

from aiokafka import TopicPartition

from sunstream.log.base import (
    Entry,
    LogAbsent,
    LogError,
    LogFault,
    LogSnapshot,
    Progress,
    Work,
    Write,
    owner_of,
)
from sunstream.log.kafka import backlog, copying, topics
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group
from sunstream.log.kafka.keeper import ClaimKeeper
from sunstream.log.kafka.reader import follow_from, measure, measure_whole, read_span
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.kafka.watch import TopicWatch
from sunstream.log.kafka.writer import BATCH_BYTES, send
from sunstream.log.waiting import cancel
from sunstream_schemas.topics import FORMAT_1_KINDS, INPUT_KINDS, KINDS

logger = logging.getLogger("sunstream.log")


class KafkaLog:
    def __init__(self, settings: KafkaSettings, *, read_only: bool = False) -> None:
        self.settings = settings
        self.on_loss: Callable[[], None] = lambda: None
        self._read_only = read_only
        self._clients = Clients(settings)
        self._watch = TopicWatch(self._clients, self._report_loss)
        self._watching: asyncio.Task[None] | None = None
        self._has_appended = False
        self._partitions: dict[str, int] = {}  # by kind; empty until opened
        self._producer: Any = None
        self._producing = AsyncExitStack()
        self._writing = asyncio.Lock()
        self._keeper: ClaimKeeper | None = None

    async def open(self) -> None:
        async with self._writing:
            await self._open()

    async def close(self) -> None:
        self._partitions = {}
        if self._watching:
            await cancel(self._watching)
            self._watching = None
        await self._drop_producer()

    async def append(self, entries: Sequence[Entry]) -> list[Entry]:
        self._check_open(writing=True)
        if not entries:
            return []
        async with self._writing:
            try:
                if self._producer is None or self._watch.unsound:
                    await self._open()  # after an outage the topics may not be what they were
                count = self._watch.partitions
                self._has_appended = True
                await send(
                    self._clients,
                    self._producer,
                    entries,
                    lambda entry: topics.partition_of(owner_of(entry), count),
                )
            except BaseException:
                await self._drop_producer()
                raise
        return []

    async def read(
        self, kinds: Sequence[str], *, follow: bool = False, from_start: bool = True
    ) -> AsyncGenerator[list[Entry], None]:
        self._check_open(writing=False)
        missing = [kind for kind in kinds if kind not in self._partitions]
        # Until a writer has upgraded topics of format 1, the later kinds are simply empty.
        for kind in missing:
            if kind in FORMAT_1_KINDS:
                raise self._absent(kind)
        places = self._places(kinds)
        if not places:
            if follow:
                raise self._absent(kinds[0])
            if not self._partitions.keys() <= set(FORMAT_1_KINDS):
                logger.warning("%s", self._absent(kinds[0]))
            return
        if from_start:
            span = await measure_whole(self._clients, places)
            topics.warn_of_shortened_messages(span.starts, self.settings)
            async with aclosing(read_span(self._clients, span)) as batches:
                async for batch in batches:
                    yield batch
        else:
            span = await measure(self._clients, places)
        if follow:
            yield []
            async with aclosing(follow_from(self._clients, span.ends)) as batches:
                async for batch in batches:
                    yield batch

    async def count(self, kinds: Sequence[str]) -> int:
        self._check_open(writing=False)
        places = self._places(kinds)
        if not places:
            return 0
        span = await measure(self._clients, places)
        return sum(span.ends[place] - span.starts[place] for place in places)

    async def recheck(self) -> None:
        if self._watching and self._has_appended:
            await self._watch.recheck()

    async def progress(self) -> Progress:
        self._check_open(writing=False)
        return await backlog.progress(self._clients, self._places(INPUT_KINDS))

    async def snapshot(self) -> LogSnapshot:
        self._check_open(writing=False)
        return await copying.take_snapshot(self._clients, self._partitions)

    def receiving(self) -> AbstractAsyncContextManager[Write]:
        self._check_open(writing=True)
        return copying.receiving(self._clients, self._watch.partitions)

    async def serve(
        self, work: Work, stop: asyncio.Event, *, until_idle: bool = False, station_digest: str = ""
    ) -> None:
        self._check_open(writing=True)
        group = Group(self._clients, station_digest)
        self._keeper = ClaimKeeper(self._clients, self._watch, group, work, stop, until_idle=until_idle)
        await self._keeper.run()

    @property
    def faults(self) -> Mapping[LogFault, str]:
        unsound = self._watch.unsound
        if unsound:
            return {unsound.fault: str(unsound)}
        return self._keeper.faults if self._keeper else {}

    @property
    def serving(self) -> bool:
        return self._keeper is not None and self._keeper.serving

    @property
    def share(self) -> frozenset[int]:
        return self._keeper.share if self._keeper else frozenset()

    async def _open(self) -> None:
        if self._read_only:
            self._partitions = await topics.find(self._clients)
            if not self._partitions:
                raise self._absent("*")
            return
        await self._watch.check()
        self._partitions = dict.fromkeys(KINDS, self._watch.partitions)
        self._watching = self._watching or asyncio.create_task(self._watch.run())
        if self._producer is None:
            producer = self._clients.producer(max_batch_size=BATCH_BYTES)
            self._producer = await self._producing.enter_async_context(producer)

    async def _drop_producer(self) -> None:
        self._producer = None
        await self._producing.aclose()

    def _report_loss(self) -> None:
        self.on_loss()

    def _places(self, kinds: Sequence[str]) -> list[TopicPartition]:
        return [
            TopicPartition(self.settings.topic(kind), partition)
            for kind in dict.fromkeys(kinds)
            for partition in range(self._partitions.get(kind, 0))
        ]

    def _check_open(self, *, writing: bool) -> None:
        if not self._partitions:
            raise LogError("the Kafka log is not open")
        if writing and self._read_only:
            raise LogError("the Kafka log was opened read-only")

    def _absent(self, kind: str) -> LogError:
        return LogAbsent(
            f"Kafka at {self.settings.servers} shows no topic named {self.settings.topic(kind)}. "
            "Check the topic prefix and the user's ACLs, or ingest something first"
        )
