"""Keeps a copy of a partition's cache on Kafka, so that a worker on another machine can resume from it.

The file stays the only thing that is loaded: a newer copy replaces it first. Whatever fails here costs only
time, so nothing here raises.
"""

import asyncio
import logging
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sunstream.log import LogError
from sunstream.log.waiting import cancel
from sunstream.worker.cache import CacheFile

if TYPE_CHECKING:
    from sunstream.log.kafka.cache_topic import CacheCopy, CacheTopic

logger = logging.getLogger("sunstream.worker")


class CacheSharing:
    def __init__(self, topic: "CacheTopic", partition: int) -> None:
        self.transfer_s = 0.0  # how long the last download or upload took
        self._topic = topic
        self._partition = partition
        self._shared_label: bytes | None = None  # of the topic's copy, or of the last attempt to replace it
        self._uploading: asyncio.Task[None] | None = None
        self._fetching = asyncio.Lock()  # a takeover waits for the standby's download
        self._has_warned = False

    @property
    def is_uploading(self) -> bool:
        return self._uploading is not None and not self._uploading.done()

    async def fetch(self, cache: CacheFile) -> None:
        """Replace the file with the topic's copy, if that is of use and newer."""
        async with self._fetching:
            self._shared_label = None
            try:
                copy = await self._topic.last_copy(self._partition)
                if copy is None:
                    return
                if cache.is_older_than(copy.label):
                    await self._download(copy, cache.path)
                self._shared_label = copy.label
            except (LogError, OSError) as error:
                logger.info("partition %d: the cache on Kafka is of no use: %s", self._partition, error)

    def share(self, cache: CacheFile) -> None:
        """Start to upload the file, unless the topic has it. Publishing goes on meanwhile."""
        label = cache.label()
        if label is not None and label != self._shared_label and not self.is_uploading:
            self._shared_label = label
            self._uploading = asyncio.create_task(self._upload(label, cache.path))

    async def finish(self) -> None:
        if self._uploading:
            await self._uploading

    async def close(self) -> None:
        if self._uploading:
            await cancel(self._uploading)

    async def _download(self, copy: "CacheCopy", path: Path) -> None:
        started_s = time.monotonic()
        draft = path.with_suffix(f".fetched-{os.getpid()}")  # workers on one machine share the folder
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            for earlier in path.parent.glob(f"{path.name}.fetched-*"):  # a killed worker leaves its own
                earlier.unlink(missing_ok=True)
            with draft.open("wb") as file:
                await self._topic.download(copy, file)
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
        self.transfer_s = time.monotonic() - started_s
        logger.info("partition %d: fetched its cache from Kafka in %.1f s", self._partition, self.transfer_s)

    async def _upload(self, label: bytes, path: Path) -> None:
        started_s = time.monotonic()
        try:
            with path.open("rb") as file:
                await self._topic.upload(self._partition, label, file)
        except (LogError, OSError) as error:
            if not self._has_warned:
                self._has_warned = True
                logger.warning(
                    "partition %d: its cache is not kept on the Kafka topic %s, so a worker on another "
                    "machine would have more to replay: %s",
                    self._partition,
                    self._topic.name,
                    error,
                )
        else:
            self.transfer_s = time.monotonic() - started_s
            logger.info("partition %d: copied its cache to Kafka in %.1f s", self._partition, self.transfer_s)
