"""A worker's caches: a file for each partition, and on Kafka a copy of each.

A worker also stands by for the partitions of the others. It fetches their copies as they appear, so that a
takeover does not wait for a download.
"""

import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from sunstream.engine.station import Station
from sunstream.log import Log, LogError
from sunstream.worker.cache import CacheFile
from sunstream.worker.sharing import CacheSharing

if TYPE_CHECKING:
    from sunstream.log.kafka.cache_topic import CacheTopic

logger = logging.getLogger("sunstream.worker")

_LOOK_EVERY_S = 30.0  # for new copies
_GLANCE_S = 0.5  # at whether the worker has been given its share


class Caches:
    def __init__(self, station: Station, directory: Path, topic: "CacheTopic | None" = None) -> None:
        self._station = station
        self._directory = directory
        self._topic = topic
        self._sharings: dict[int, CacheSharing] = {}  # by partition
        self._fetched_ends: dict[int, int] = {}  # where each partition of the topic ended when last fetched

    def path(self, partition: int) -> Path:
        return self._directory / f"partition-{partition}"

    def sharing(self, partition: int) -> CacheSharing | None:
        if self._topic and partition not in self._sharings:
            self._sharings[partition] = CacheSharing(self._topic, partition)
        return self._sharings.get(partition)

    async def stand_by(self, log: Log) -> None:
        """Until cancelled. Whatever fails here costs only time at a takeover."""
        if self._topic is None:
            return
        while True:
            while not log.serving:
                await asyncio.sleep(_GLANCE_S)
            try:
                await self._fetch_new_copies(await self._topic.ends(apart_from=log.share))
            except LogError as error:
                logger.debug("cannot look for other workers' caches: %s", error)
            await asyncio.sleep(_LOOK_EVERY_S)

    async def _fetch_new_copies(self, ends: dict[int, int]) -> None:
        for partition, end in ends.items():
            sharing = self.sharing(partition)
            if sharing and end != self._fetched_ends.get(partition, 0):
                self._fetched_ends[partition] = end
                await sharing.fetch(CacheFile(self.path(partition), self._station))
