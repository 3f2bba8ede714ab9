"""Keeps the topics sound under a process that writes to them.

- A check creates what is missing, refuses what is unsound, and notices records that have gone.
- The number of partitions is that of the first check, for good: another would move satellites.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from sunstream.log.base import LogError, LogFault, LogUnavailable, LogUnsound
from sunstream.log.kafka import topics
from sunstream.log.kafka.clients import Clients
from sunstream.log.waiting import wait_for
from sunstream_schemas.topics import KINDS

logger = logging.getLogger("sunstream.log")

CHECK_S = 15.0
RECHECK_S = 1.0  # the longest wait for a check on request
FRESH_S = 0.5  # a check that began this lately is not made again on request


class Extent(NamedTuple):
    """What a partition held. Its first record tells it from a later partition of the same name."""

    first: tuple[int, int] | None  # offset and time
    end: int

    def is_within(self, later: "Extent") -> bool:
        """Whether the partition, when seen `later`, had lost none of these records."""
        return self.first in (None, later.first) and self.end <= later.end


async def extents_of(consumer: Any, places: Sequence[TopicPartition]) -> dict[TopicPartition, Extent]:
    ends = await consumer.end_offsets(places)
    since_ever = {place: 0 for place in places if ends[place]}
    firsts = {}
    if since_ever:
        firsts = await consumer.offsets_for_times(since_ever)
    extents = {}
    for place in places:
        first = firsts.get(place)
        if first:
            extents[place] = Extent((first.offset, first.timestamp), ends[place])
        else:
            extents[place] = Extent(None, ends[place])
    return extents


class TopicWatch:
    def __init__(self, clients: Clients, on_loss: Callable[[], None]) -> None:
        self.partitions = 0  # until a check has passed
        self.unsound: LogUnsound | None = None
        self.losses = 0  # how often records have been found gone
        self._clients = clients
        self._settings = clients.settings
        self._on_loss = on_loss
        self._extents: dict[TopicPartition, Extent] = {}
        self._is_failing = False
        self._began_s = 0.0
        self._turn = asyncio.Lock()
        self._asked = asyncio.Event()
        self._answered = asyncio.Event()

    async def check(self) -> None:
        async with self._turn:
            self._began_s = time.monotonic()
            try:
                await self._clients.check_reachable()
                await self._check()
            except LogError as error:
                self._note_failure(error)
                raise
            if self.unsound:
                logger.info("the Kafka topics are sound again")
            self.unsound = None
            self._is_failing = False

    async def run(self) -> None:
        """Check regularly and on request, until cancelled."""
        while True:
            await wait_for(self._asked, CHECK_S)
            self._asked.clear()
            answered = self._answered
            self._answered = asyncio.Event()
            was_failing = self._is_failing
            try:
                await self.check()
            except LogUnavailable:
                pass  # those who use the log say so
            except LogError as error:
                if not was_failing:
                    logger.error("%s", error)
            answered.set()

    def ask(self) -> None:
        self._asked.set()

    async def recheck(self) -> None:
        """Check now. If that takes too long, a loss is assumed."""
        if not self._is_failing and time.monotonic() - self._began_s > FRESH_S:
            self.ask()
            if not await wait_for(self._answered, RECHECK_S):
                self._on_loss()

    def _note_failure(self, error: LogError) -> None:
        if not self._is_failing:
            self._on_loss()  # it cannot be ruled out
        self._is_failing = True
        if isinstance(error, LogUnsound):
            if self.partitions and str(error) != str(self.unsound):
                logger.error("%s. Until then nothing is written to Kafka", error)
            self.unsound = error

    async def _check(self) -> None:
        clients = self._clients
        found = await topics.survey(clients)
        self._check_unchanged(found)
        async with clients.admin() as admin:
            async with clients.deadline("check the topics"):
                await topics.check(admin, found, self._settings)
            if len(found.partitions) < len(KINDS):
                found = await self._create(admin, found)
        places = found.places(self._settings)
        self._note_own_writes()
        # This also waits for a new partition's leader, so that writers do not find it missing.
        async with clients.offset_finder(places) as consumer, clients.deadline("check the topics"):
            extents = await extents_of(consumer, places)
            starts = await consumer.beginning_offsets(places)
        self._compare(extents)
        topics.check_beginnings(starts, self._settings)
        if not self.partitions:
            self.partitions = max(found.partitions.values())
            topics.warn_of_few_replicas(found, self._settings)
            topics.warn_of_shortened_messages(starts, self._settings)

    def _note_own_writes(self) -> None:
        """So that records which came and went between two checks are missed too."""
        acknowledged = self._clients.acknowledged
        self._clients.acknowledged = {}
        for place, end in acknowledged.items():
            known = self._extents.get(place, Extent(None, 0))
            self._extents[place] = known._replace(end=max(end, known.end))

    def _check_unchanged(self, found: topics.TopicSurvey) -> None:
        for kind, count in found.partitions.items():
            if self.partitions and count != self.partitions:
                raise LogUnsound(
                    LogFault.PARTITIONS,
                    f"the number of partitions of the Kafka topic {self._settings.topic(kind)} has changed "
                    f"from {self.partitions} to {count}, which would part satellites from their history. "
                    "Delete it if it is empty, or move to a new topic prefix with `sunstream copy`",
                )

    async def _create(self, admin: Any, found: topics.TopicSurvey) -> topics.TopicSurvey:
        partitions = self.partitions or max(found.partitions.values(), default=self._settings.partitions)
        missing = ", ".join(self._settings.topic(kind) for kind in KINDS if kind not in found.partitions)
        try:
            async with self._clients.deadline("create the topics", 30):
                found = await topics.create(self._clients, admin, KINDS, partitions, topics.REQUIRED)
                await topics.check(admin, found, self._settings)
        except LogError as error:
            if self.partitions and not isinstance(error, LogUnavailable):
                raise LogUnsound(
                    LogFault.MISSING_TOPIC, f"Kafka has lost {missing}, and this process {error}"
                ) from error
            raise
        return found

    def _compare(self, extents: dict[TopicPartition, Extent]) -> None:
        damaged = {
            place.topic
            for place, known in self._extents.items()
            if place in extents and not known.is_within(extents[place])
        }
        self._extents = extents
        damaged.discard(self._settings.topic(topics.EXPENDABLE))
        if damaged:
            logger.error(
                "records have gone from Kafka's %s. Workers make messages and products again from the "
                "packets; lost packets must be sent again",
                ", ".join(sorted(damaged)),
            )
            self.losses += 1
            self._on_loss()
