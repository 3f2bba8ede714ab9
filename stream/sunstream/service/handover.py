"""`process` on a log that a running worker calibrates: wait for that worker, or take its place."""

import asyncio
import logging
import time
from collections import Counter
from typing import NamedTuple

from sunstream.engine.latest import Latest, Newest
from sunstream.engine.station import Station
from sunstream.errors import SunstreamError
from sunstream.export.current import read_records
from sunstream.log import Log, Progress
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteLog
from sunstream.log.waiting import wait_for
from sunstream.status.clock import wall_clock_ms
from sunstream.status.overview import firing_alerts
from sunstream_schemas.alerts import Alert
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import DAY_MS
from sunstream_schemas.topics import PRODUCT_KINDS

logger = logging.getLogger("sunstream")

_GLANCE_S = 0.1
_NOTICE_S = 20.0
PATIENCE_S = 900.0  # a worker commits nothing until its replay is over


async def await_other_worker(log: Log, stop: asyncio.Event) -> bool:
    """True once another process has calibrated all that is in the log now, or on `stop`.

    False if there is no such process, or it ends first. This one then holds a store's lock.
    """
    ingested_s = time.time()
    oldest_s = None  # when the oldest input that waits was written; it moves as the worker gets on
    moved_s = time.monotonic()
    has_said_so = False
    while True:
        progress = await _other_workers_progress(log)
        if progress is None:
            return False
        if progress.oldest_s is None or progress.oldest_s > ingested_s:
            return True
        if progress.oldest_s != oldest_s:
            oldest_s = progress.oldest_s
            moved_s = time.monotonic()
        still_s = time.monotonic() - moved_s
        if still_s > PATIENCE_S:
            raise SunstreamError(
                "the packets are stored, but the running worker does not calibrate them. "
                "See its diagnostics, or restart it"
            )
        if still_s > _NOTICE_S and not has_said_so:
            has_said_so = True
            logger.warning("the packets are stored; waiting for the running worker to calibrate them")
        if await wait_for(stop, _GLANCE_S):
            return True


async def _other_workers_progress(log: Log) -> Progress | None:
    """None if there is no other worker."""
    if isinstance(log, SqliteLog):
        if log.try_lock():
            return None
        return await log.progress()
    progress = await log.progress()
    if not progress.has_worker:
        return None
    return progress


class OthersWork(NamedTuple):
    """What the log shows of another process's work, for the summary."""

    published: Counter[str]  # by kind
    latest: list[Newest]
    firing: list[Alert]
    other_station_files: list[str]  # that it calibrates with, where they differ from ours
    calibrated: set[str]  # the satellites that it knows


async def read_others_work(location: Location, station: Station, since_s: float) -> OthersWork:
    """Only the records written since `since_s` count as published."""
    views = {kind: view for kind, view in station.views.items() if view.headline}
    latest = Latest(views)
    published = Counter[str]()
    async with location.reader() as log:
        async for entries in log.read(PRODUCT_KINDS):
            published.update(entry.kind for entry in entries if entry.written_s >= since_s)
        for view in views.values():
            for record in await read_records(log, view.type):
                latest.note(record)
        firing = await firing_alerts(log)
        uses = await read_records(log, StationUse)
    uses = [use for use in uses if use.role == "calibrate"]
    files = set()
    for use in uses:
        ours = station.satellites.get(use.satellite)
        if ours and use.digest != ours.digest:
            files.add(use.path or "the built-in station")
    return OthersWork(
        published=published,
        latest=latest.newest(horizon_ms=wall_clock_ms() + DAY_MS),
        firing=firing,
        other_station_files=sorted(files),
        calibrated={use.satellite for use in uses},
    )
