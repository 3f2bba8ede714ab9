"""One partition in a worker's hands: its claim, its state, and when that state is worth caching."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from sunstream.engine.partition import Partition
from sunstream.engine.station import Station
from sunstream.log import Claim
from sunstream.worker.cache import Cache
from sunstream.worker.caches import Caches
from sunstream.worker.standing import Standing

T = TypeVar("T")

_LEAST_WORK_S = 0.5  # a shorter replay is not worth a file
_WORK_PER_SAVE = 2  # nor is one that takes less than this many times as long as saving


class Holding:
    def __init__(
        self,
        claim: Claim,
        station: Station,
        new_partition: Callable[[], Partition],
        caches: Caches | None,
    ) -> None:
        self.claim = claim
        self.replayed = 0
        self.standing: Standing | None = None  # until the replay is committed
        self.active_s = time.monotonic()  # its last read or commit, even an empty one
        self.is_resumed = False
        self._station = station
        self._new_partition = new_partition
        self._cache_path = caches.path(claim.partition) if caches else None
        self._sharing = caches.sharing(claim.partition) if caches else None
        self.unsaved_s = 0.0  # the work that a restart would have to do again
        self._saving_s = 0.0  # how long the cache last took to read or write
        self._start_afresh()

    async def resume(self) -> None:
        """Take the cached state, if there is one for this log."""
        if self._cache is None:
            return
        if self._sharing and self.claim.lag:
            await self._sharing.fetch(self._cache)
        started_s = time.monotonic()
        bookmark = await asyncio.to_thread(self._cache.load)
        self._saving_s = time.monotonic() - started_s
        self.is_resumed = bookmark is not None and await self.claim.resume(bookmark)
        if self.is_resumed:
            self.partition.resume()
        else:
            self._start_afresh()

    async def rewind(self) -> None:
        """Give up the state and its cache, to replay from the beginning."""
        if self._cache:
            self._cache.discard()
        await self.claim.rewind()
        self.replayed = 0
        self.standing = None
        self.is_resumed = False
        self._start_afresh()

    async def compute(self, job: Callable[[], T], *, is_brief: bool = False) -> T:
        """Work on the state. A job runs off the event loop, unless it is as brief as a change of thread."""
        started_s = time.monotonic()
        result = job() if is_brief else await asyncio.to_thread(job)
        self.active_s = time.monotonic()
        self.unsaved_s += self.active_s - started_s
        return result

    async def save_if_worthwhile(self) -> None:
        """Call it only just after a commit of all the changes."""
        if self._cache is None or not self.partition.can_be_saved:
            return
        if self._sharing and self._sharing.is_uploading:
            return
        cost_s = self._saving_s + (self._sharing.transfer_s if self._sharing else 0.0)
        is_worthwhile = self.unsaved_s >= max(_LEAST_WORK_S, _WORK_PER_SAVE * cost_s)
        if is_worthwhile:
            bookmark = await self.claim.bookmark()
            started_s = time.monotonic()
            await asyncio.to_thread(self._cache.save, bookmark)
            self._saving_s = time.monotonic() - started_s
            self.unsaved_s = 0.0
        if self._sharing and (is_worthwhile or self.is_resumed):
            self._sharing.share(self._cache)

    async def save_at_end(self) -> None:
        """As `save_if_worthwhile`, but it also waits for the copy to reach Kafka."""
        await self._finish_sharing()
        await self.save_if_worthwhile()
        await self._finish_sharing()

    async def close(self) -> None:
        if self._sharing:
            await self._sharing.close()

    async def _finish_sharing(self) -> None:
        if self._sharing:
            await self._sharing.finish()

    def _start_afresh(self) -> None:
        self.partition = self._new_partition()
        self.heard_s: dict[str, float] = {}  # by satellite: when its newest input was written to the log
        state = [self.partition, self.heard_s]
        self._cache = Cache(self._cache_path, self._station, state) if self._cache_path else None
