"""One process on one log, until its work ends or it is told to stop.

It has an ingest, a worker or both. With neither it only serves the page, and opens the log read-only.

- A service ingests and calibrates side by side. A command that ends by itself publishes once all is stored.
- On Kafka, the ingest writes to a spool, which forwards. The spool also opens a log that was away at first.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from sunstream.address import Address
from sunstream.engine.station import Station
from sunstream.errors import SunstreamError
from sunstream.export.current import read_records
from sunstream.ingest.ingest import Append, Ingest
from sunstream.log import Log, LogUnavailable
from sunstream.log.base import LogDenied
from sunstream.log.location import Location
from sunstream.log.spool import Spool
from sunstream.log.sqlite import SqliteLog
from sunstream.log.waiting import Backoff, unless_stopped, wait_for
from sunstream.notify.hook import Hook
from sunstream.notify.notifier import Notifier
from sunstream.service.forked import ForkedIngest, is_worth_forking
from sunstream.service.handover import await_other_worker
from sunstream.service.signals import setting_on_signal
from sunstream.status.probe import ProgressProbe
from sunstream.worker.guard import check_station
from sunstream.worker.standing import describe_losses
from sunstream.worker.worker import Worker
from sunstream_schemas.passes import Pass

if TYPE_CHECKING:
    from sunstream.log.kafka.cache_topic import CacheTopic

logger = logging.getLogger("sunstream")

T = TypeVar("T")

_GLANCE_S = 0.05  # how often a wait looks at the spool
_PATIENCE_S = 90.0  # with a spool that does not shrink, once the sources have ended


@dataclass
class Service:
    """The first group of fields says what to do. The second holds the parts that are made to do it."""

    station: Station
    location: Location
    ingest: Ingest | None = None
    calibrates: bool = True
    until_idle: bool = False  # ingest to the end, then calibrate until caught up, then return
    allow_retract: bool = False  # retract products whose packets the log has lost
    withdraw: tuple[str, ...] = ()  # satellites whose products are to be retracted
    http: Address | None = None  # where to serve the metrics and the health checks
    page: bool = False  # serve the page there too
    spool_directory: Path | None = None
    hook: Hook | None = None  # where to post alerts

    stop: asyncio.Event = field(init=False, default_factory=asyncio.Event)
    log: Log = field(init=False)
    worker: Worker | None = field(init=False, default=None)
    spool: Spool | None = field(init=False, default=None)
    notifier: Notifier | None = field(init=False, default=None)
    progress: ProgressProbe = field(init=False)
    _forked: ForkedIngest | None = field(init=False, default=None)
    _is_station_checked: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        self.log = self.location.log(read_only=self._is_read_only)
        self.progress = ProgressProbe(self.log)
        if self.calibrates:
            self.worker = Worker(
                self.station,
                self.stop,
                until_idle=self.until_idle,
                allow_retract=self.allow_retract,
                withdraw=self.withdraw,
                cache_directory=self.location.cache_directory(),
                cache_topic=_cache_topic(self.location),
            )
        if self.hook and self.worker:
            self.notifier = Notifier(self.hook, self.log, self.worker)
        if self.ingest:
            self.log.on_loss = self.ingest.entries.forget
        if self.ingest and self.location.kafka:
            self.spool = self.location.spool(self.spool_directory, self.log)

    def main(self) -> None:
        """Run on a new event loop. SIGTERM or Ctrl-C finishes the batch; a second one does not wait."""
        if self.ingest and self.until_idle and is_worth_forking(self.ingest, self.location):
            asyncio.run(self._check_station())  # before the child stores anything
            self._forked = ForkedIngest(self.ingest, self.location)
        try:
            asyncio.run(self._run_until_signal())
        finally:
            if self._forked:
                self._forked.close()

    async def run(self) -> None:
        """Open the log and the server, do the work, and close them. Setting `stop` ends it early."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.log.close)
            stack.push_async_callback(self.progress.close)
            await self._open_log()
            if self.spool:
                stack.push_async_callback(self.spool.close)
                await self.spool.open()
            if self.http and not self.stop.is_set():
                from sunstream.service.http import serving  # aiohttp is slow to import

                await stack.enter_async_context(serving(self, self.http, page=self.page))
            try:
                await self._work()
            except ExceptionGroup as errors:
                # A user is shown one plain error. A bug keeps its whole traceback.
                ours, bugs = errors.split(SunstreamError)
                if bugs or not ours:
                    raise
                raise _first(ours) from None

    async def _run_until_signal(self) -> None:
        with setting_on_signal(self.stop):
            await self.run()

    @property
    def _is_read_only(self) -> bool:
        return self.ingest is None and not self.calibrates

    @property
    def _may_hand_over(self) -> bool:
        """Whether it may leave the calibration to a worker that is running already."""
        return self.until_idle and self.ingest is not None

    @property
    def _spools_a_live_source(self) -> bool:
        if self.ingest is None or self.spool is None:
            return False
        return any(source.live for source in self.ingest.sources)

    async def _work(self) -> None:
        if self._is_read_only:
            await self.stop.wait()
            return
        async with asyncio.TaskGroup() as tasks:
            ingesting = tasks.create_task(self._ingest())
            if self.worker and self._forked and self._try_to_lock_store():
                self.worker.feeder = ingesting  # it reads while the child stores, and publishes at the end
            elif self.until_idle:
                await ingesting
            tasks.create_task(self._calibrate())

    def _try_to_lock_store(self) -> bool:
        """False if another process calibrates it."""
        return isinstance(self.log, SqliteLog) and self.log.try_lock()

    async def _open_log(self) -> None:
        if isinstance(self.log, SqliteLog):
            await self._check_station()
            await self.log.open()
            if self.calibrates and not self._may_hand_over:
                self.log.lock()
        else:
            await self._open_kafka()

    async def _open_kafka(self) -> None:
        try:
            await unless_stopped(self._check_station(), self.stop)
            await unless_stopped(self.log.open(), self.stop)
        except LogUnavailable:
            # A demodulator cannot wait for Kafka; the spool says what is wrong, and keeps trying.
            if not self._spools_a_live_source:
                raise

    async def _check_station(self) -> None:
        if not self._is_station_checked:
            await check_station(self.station, self.location, calibrates=self.calibrates)
            self._is_station_checked = True

    async def _ingest(self) -> None:
        if self._forked:
            await self._forked.follow(self.stop)
        elif self.ingest and self.spool:
            await self._ingest_through_spool(self.ingest, self.spool)
        elif self.ingest:
            await self._run_ingest(self.ingest, self.log.append)

    async def _run_ingest(self, ingest: Ingest, append: Append) -> None:
        await ingest.run(append, self.stop, recall=self._recall_passes, recheck=self.log.recheck)

    async def _ingest_through_spool(self, ingest: Ingest, spool: Spool) -> None:
        ended = asyncio.Event()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(spool.forward(ended))
            await self._run_ingest(ingest, spool.append)
            await self._await_empty(spool)
            ended.set()

    async def _await_empty(self, spool: Spool) -> None:
        """A process that has nothing else to do gives up on a spool that does not shrink."""
        may_give_up = self.until_idle or not self.calibrates
        waiting = spool.waiting
        moved_s = time.monotonic()
        while spool.waiting:
            if await wait_for(self.stop, _GLANCE_S):
                return
            if spool.waiting != waiting:
                waiting = spool.waiting
                moved_s = time.monotonic()
            if may_give_up and time.monotonic() - moved_s > _PATIENCE_S:
                raise LogUnavailable(
                    f"{self.location} stays away. {waiting:,} messages wait in {spool.directory}; "
                    "the next ingest will forward them"
                )

    async def _recall_passes(self) -> list[Pass]:
        """The passes on record, by which a watched folder skips the files that it has read.

        This waits for a log that is away. Files can wait, which a socket cannot.
        """
        try:
            return await self._patiently(lambda: read_records(self.log, Pass)) or []
        except LogDenied as error:
            logger.warning("%s. So every file in the folder is read again at each start", error)
            return []

    async def _calibrate(self) -> None:
        if self.worker is None or self.stop.is_set():
            return
        if self._may_hand_over and await await_other_worker(self.log, self.stop):
            return
        await self._patiently(self._check_station)  # if Kafka was away at the start
        if self.notifier:
            await self._patiently(self.notifier.prepare)
        if self.stop.is_set():
            return
        await self._run_worker(self.worker)
        losses = [loss for standing in self.worker.standings for loss in standing.losses]
        if losses and self.until_idle:
            raise SunstreamError(describe_losses(losses))

    async def _run_worker(self, worker: Worker) -> None:
        digest = "" if self.withdraw else self.station.digest  # `withdraw` has no station to compare
        ended = asyncio.Event()
        async with asyncio.TaskGroup() as tasks:
            if self.notifier:
                tasks.create_task(self.notifier.run(ended, until_idle=self.until_idle))
            if worker.caches and not self.until_idle:
                tasks.create_task(unless_stopped(worker.caches.stand_by(self.log), ended))
            await self.log.serve(worker.work, self.stop, until_idle=self.until_idle, station_digest=digest)
            ended.set()

    async def _patiently(self, use_log: Callable[[], Awaitable[T]]) -> T | None:
        """A service waits for a log that is away, and gives None if it is stopped first."""
        attempts = asyncio.create_task(self._until_it_works(use_log))
        if await unless_stopped(attempts, self.stop):
            return attempts.result()
        return None

    async def _until_it_works(self, use_log: Callable[[], Awaitable[T]]) -> T:
        if self.until_idle:  # such a command fails instead of waiting
            return await use_log()
        backoff = Backoff()
        while True:
            while self.spool and not self.spool.connected:
                await asyncio.sleep(_GLANCE_S)
            try:
                return await use_log()
            except LogUnavailable:
                await asyncio.sleep(backoff.next_s())


def _cache_topic(location: Location) -> "CacheTopic | None":
    if location.kafka is None:
        return None
    from sunstream.log.kafka.cache_topic import CacheTopic  # aiokafka is slow to import

    return CacheTopic(location.kafka)


def _first(errors: BaseExceptionGroup[SunstreamError]) -> SunstreamError:
    error = errors.exceptions[0]
    if isinstance(error, BaseExceptionGroup):
        return _first(error)
    return error
