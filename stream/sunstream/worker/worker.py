"""Runs the consumers on each partition that the log gives this process.

On a new claim: recall what is published, replay every input, publish the differences. Then, batch by batch:
add, recompute, commit. Nothing is published from a replay that has not reached the end, for that would put an
older result after a newer one.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import groupby, islice
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

from sunstream.engine.ledger import Publication, Revision
from sunstream.engine.partition import Partition
from sunstream.engine.station import Station
from sunstream.log import Claim, Entry
from sunstream.log.waiting import cancel
from sunstream.worker.caches import Caches
from sunstream.worker.holding import Holding
from sunstream.worker.standing import Standing, describe_losses, describe_revisions, standing_of
from sunstream_schemas.rejects import Reject
from sunstream_schemas.station import StationUse

if TYPE_CHECKING:
    from sunstream.log.kafka.cache_topic import CacheTopic

logger = logging.getLogger("sunstream.worker")

_POLL_S = 0.25
_FEEDER_POLL_S = 0.01
_BATCH_ENTRIES = 20_000
_BATCH_S = 2.0  # a few runs of packets may be as much work as all those entries
_BRIEF_BYTES = 4096  # of inputs: a packet or two
_SAVE_EVERY_S = 300.0
_BURST_S = 2.0  # after this much work, the state is saved as soon as the inputs pause
_ALERTS_WAIT_S = 1.0  # judging them takes as long as a packet's results, and would hold the next packet up
_TRANSACTION_RECORDS = 5_000
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "critical": logging.CRITICAL}


class _StartAgain(Exception):
    """The state cannot be carried on from."""


class Worker:
    def __init__(
        self,
        station: Station,
        stop: asyncio.Event,
        *,
        until_idle: bool = False,
        allow_retract: bool = False,
        withdraw: Collection[str] = (),
        cache_directory: Path | None = None,
        cache_topic: "CacheTopic | None" = None,
    ) -> None:
        self.station = station
        self.holdings: dict[int, Holding] = {}
        self.published: Counter[str] = Counter()  # by kind, by this process
        self.revised: Counter[Revision] = Counter()  # what its replays did to earlier records
        self.on_latency: Callable[[float], None] = lambda seconds: None  # of a batch's oldest input
        self.logs_alerts = True  # a command that ends with a summary of them does not
        self.feeder: asyncio.Task[None] | None = None  # a replay waits for all that it stores
        self.caches = None
        if cache_directory and not withdraw:
            self.caches = Caches(station, cache_directory, cache_topic)
        self._stop = stop
        self._until_idle = until_idle
        self._allow_retract = allow_retract
        self._withdraw = withdraw

    @property
    def standings(self) -> list[Standing]:
        return [holding.standing for holding in self.holdings.values() if holding.standing]

    async def work(self, claim: Claim) -> None:
        new_partition = partial(
            Partition, self.station, claim.owns, allow_retract=self._allow_retract, withdraw=self._withdraw
        )
        holding = Holding(claim, self.station, new_partition, self.caches)
        self.holdings[claim.partition] = holding
        try:
            await holding.resume()
            while True:
                try:
                    if await self._replay(holding):
                        await self._follow(holding)
                    return
                except _StartAgain as reason:
                    logger.info("partition %d: %s, so everything is replayed", claim.partition, reason)
                    await holding.rewind()
        finally:
            # Once idle, the last standing stays for the summary.
            if self.holdings.get(claim.partition) is holding and not (self._until_idle and holding.standing):
                del self.holdings[claim.partition]
            await holding.close()

    async def _replay(self, holding: Holding) -> bool:
        """False if it was stopped before the end."""
        claim = holding.claim
        partition = holding.partition
        started_s = time.monotonic()
        async for entries in claim.published():
            await holding.compute(partial(_recall, partition, entries))
            if self._stop.is_set():
                return False
        is_fed = self.feeder is not None
        while claim.lag or is_fed:
            is_fed = bool(self.feeder and not self.feeder.done())  # before the poll, which renews `lag`
            timeout_s = _FEEDER_POLL_S if self.feeder else _POLL_S
            taken = len(await self._take(holding, timeout_s))
            holding.replayed += taken
            if taken and is_fed and not claim.lag:
                await holding.compute(partition.work_ahead)
            if self._stop.is_set():
                return False
        published = await self._publish(holding, time.monotonic())
        self.revised += partition.revised
        if holding.replayed or published or holding.is_resumed:
            after = " after its cache" if holding.is_resumed else ""
            facts = claim.partition, holding.replayed, after, published, time.monotonic() - started_s
            logger.info("partition %d: replayed %d messages%s and published %d records in %.1f s", *facts)
        _log_findings(partition)
        return True

    async def _follow(self, holding: Holding) -> None:
        """Results go out at once. Alerts and offsets follow when the inputs pause, or a second later."""
        claim = holding.claim
        partition = holding.partition
        save_due_s = -inf
        alerts_due_s = inf
        is_quiet = False
        while not self._stop.is_set():
            if self._until_idle and not claim.lag and not partition.awaits_echoes:
                break
            is_all_committed = alerts_due_s == inf and not claim.lag
            is_after_burst = is_quiet and holding.unsaved_s > _BURST_S
            is_save_due = time.monotonic() > save_due_s or is_after_burst
            if is_save_due and is_all_committed and partition.can_be_saved:
                await holding.save_if_worthwhile()
                save_due_s = time.monotonic() + _SAVE_EVERY_S
            oldest = await self._take_batch(holding)
            is_quiet = not oldest
            now_s = time.monotonic()
            if oldest:
                await self._commit_all(holding, partition.new_results(now_s), offsets=False)
                self._note_latency(oldest)
                alerts_due_s = min(alerts_due_s, now_s + _ALERTS_WAIT_S)
            elif alerts_due_s < inf:
                alerts_due_s = now_s
            if time.monotonic() >= alerts_due_s or partition.has_due(now_s):
                await self._publish(holding, now_s)
                alerts_due_s = inf
        if partition.has_due() or alerts_due_s < inf:
            await self._publish(holding, inf)
        await holding.save_at_end()

    def _note_latency(self, entries: list[Entry]) -> None:
        written_s = [entry.written_s for entry in entries if entry.kind != Reject.kind]
        if written_s:
            self.on_latency(time.time() - min(written_s))

    async def _take_batch(self, holding: Holding) -> list[Entry]:
        """Add what is waiting, and return the oldest of it."""
        first = await self._take(holding)
        if not first:
            return []
        taken = len(first)
        deadline_s = time.monotonic() + _BATCH_S
        while holding.claim.lag and taken < _BATCH_ENTRIES and time.monotonic() < deadline_s:
            more = await self._take(holding)
            if not more:
                break
            taken += len(more)
        return first

    async def _take(self, holding: Holding, timeout_s: float = _POLL_S) -> list[Entry]:
        if entries := await holding.claim.poll(timeout_s):
            is_brief = sum(len(entry.value) for entry in entries) <= _BRIEF_BYTES
            await holding.compute(partial(_add, holding, entries), is_brief=is_brief)
        holding.active_s = time.monotonic()
        return entries

    async def _publish(self, holding: Holding, now_s: float) -> int:
        total = await self._commit_all(holding, holding.partition.changes(now_s), offsets=True)
        _check(holding.partition)
        self._stand(holding)
        return total

    async def _commit_all(self, holding: Holding, changes: Iterator[Publication], *, offsets: bool) -> int:
        """A long batch takes several transactions. A crash between them is mended by the next replay."""
        _check(holding.partition)
        take_entries = partial(_next_entries, changes)
        total = 0
        entries = await holding.compute(take_entries)
        while len(entries) == _TRANSACTION_RECORDS:
            following = asyncio.create_task(holding.compute(take_entries))
            try:
                total += await self._commit(holding, entries, offsets=False)
                entries = await following
            finally:
                await cancel(following)
        return total + await self._commit(holding, entries, offsets=offsets)

    async def _commit(self, holding: Holding, entries: list[Entry], *, offsets: bool) -> int:
        """Gives the number of records, which leaves out the notes of the station file."""
        await holding.claim.commit(entries, offsets=offsets)
        holding.active_s = time.monotonic()
        counts = Counter(entry.kind for entry in entries)
        del counts[StationUse.kind]
        self.published.update(counts)
        return counts.total()

    def _stand(self, holding: Holding) -> None:
        before = holding.standing
        now = standing_of(holding.partition, holding.heard_s)
        holding.standing = now
        known = {alert.id for alert in before.firing} if before else set()
        for alert in now.firing:
            if alert.id not in known and self.logs_alerts:
                facts = alert.severity, alert.rule, alert.satellite, alert.message
                logger.log(_LEVELS[alert.severity], "%s alert %s on %s: %s", *facts)
        for key, notice in now.notices.items():
            if before is None or key not in before.notices:
                logger.warning("%s", notice)
        had_losses = bool(before and before.losses)
        if now.losses and not had_losses and not self._until_idle:
            logger.error("%s", describe_losses(now.losses))
        if had_losses and not now.losses:
            logger.info("the lost inputs are back, and publishing goes on")


def _check(partition: Partition) -> None:
    if partition.is_stale:
        raise _StartAgain("the log has records that its cache does not explain")
    if partition.needs_replay:
        raise _StartAgain("the packet behind an old message has come, and reads differently")


def _log_findings(partition: Partition) -> None:
    if partition.revised:
        logger.info("of earlier records: %s", describe_revisions(partition.revised))
    for satellite, count in sorted(partition.left_alone.items()):
        logger.warning(
            "%d products of %s stay as they are, since the station file lacks their satellite or instrument. "
            "`sunstream withdraw` retracts a satellite's products",
            count,
            satellite,
        )
    if partition.strangers:
        logger.warning(
            "passed over %d records on the product topics that another program or a newer version wrote",
            partition.strangers,
        )


def _recall(partition: Partition, entries: list[Entry]) -> None:
    for entry in entries:
        partition.recall(entry.kind, entry.key, entry.value)


def _add(holding: Holding, entries: list[Entry]) -> None:
    for (kind, key), group in groupby(entries, attrgetter("kind", "key")):
        alike = list(group)
        holding.partition.add_each(kind, [entry.value for entry in alike])
        written_s = max(entry.written_s for entry in alike)
        if key in holding.partition.satellites and written_s > holding.heard_s.get(key, 0.0):
            holding.heard_s[key] = written_s


def _next_entries(changes: Iterator[Publication]) -> list[Entry]:
    return [Entry(*publication) for publication in islice(changes, _TRANSACTION_RECORDS)]
