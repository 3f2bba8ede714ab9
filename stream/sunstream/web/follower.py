"""Keeps an archive in step with the product topics, whichever worker publishes on them.

An archive is shown only once it has reached the log's end, so history never passes for the present.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import aclosing
from dataclasses import replace

from sunstream.log import Entry, Log, LogError
from sunstream.log.counting import read_with_progress
from sunstream.log.location import Location
from sunstream.log.waiting import Backoff
from sunstream.web.archive import Archive
from sunstream_schemas.passes import Pass
from sunstream_schemas.station import StationUse
from sunstream_schemas.topics import PRODUCT_KINDS

logger = logging.getLogger("sunstream.page")

FOLLOWED_KINDS = (*PRODUCT_KINDS, StationUse.kind, Pass.kind)

_GATHERED_ENTRIES = 50_000


async def gathered(batches: AsyncIterator[list[Entry]]) -> AsyncIterator[list[Entry]]:
    """History in large batches, since each one repacks every block that it touches. News passes at once."""
    waiting: list[Entry] = []
    is_history = True
    async for entries in batches:
        waiting += entries
        if not entries:  # the mark of the log's end
            is_history = False
        if waiting and (not is_history or len(waiting) >= _GATHERED_ENTRIES):
            yield waiting
            waiting = []
        if not entries:
            yield []
    if waiting:
        yield waiting


async def with_stations(archive: Archive, log: Log) -> Archive:
    """They are read first, because they say which parameters to spare when memory runs short."""
    async for entries in log.read([StationUse.kind]):
        archive = archive.updated(entries)
    return replace(archive, unreadable=0)  # they are counted when they are read again


class Follower:
    def __init__(self, location: Location) -> None:
        self._location = location
        self._backoff = Backoff(0.2, 5.0)
        self.archive: Archive | None = None
        self.problem: str | None = None  # why the archive is missing or stale

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            try:
                await self._follow()
            except LogError as error:  # the service logs what is wrong with its log
                self.problem = str(error)
            except Exception as error:
                problem = f"the page cannot read the log: {error!r}"
                if problem != self.problem:
                    logger.exception("%s", problem)
                self.problem = problem
            await asyncio.sleep(self._backoff.next_s())

    async def _follow(self) -> None:
        archive = Archive()
        if self.archive:  # so that no revision recurs
            archive = Archive(revision=self.archive.revision + 1)
        caught_up = False
        async with self._location.reader() as log:
            archive = await with_stations(archive, log)
            async with aclosing(read_with_progress(log, FOLLOWED_KINDS, follow=True)) as batches:
                async for entries in gathered(batches):
                    if entries:
                        archive = await asyncio.to_thread(archive.updated, entries)
                    else:
                        caught_up = True
                        self._backoff.reset()
                    if caught_up:
                        self.archive = archive
                        self.problem = None
