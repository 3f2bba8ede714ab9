"""One worker: a claim on each partition of its share, kept in step with the group.

- A claim starts only just after the broker has confirmed the share. So a worker that wakes from a freeze
  finds that it owns nothing, instead of fencing the rightful owner.
- A claim lasts through a rebalance that leaves its partition here. It ends when the worker has been out of
  the group or out of touch, because anything may have happened meanwhile. It also ends when the topics
  have lost records, so that a replay can make them again.
"""

import asyncio
import logging
import time
from collections import Counter
from typing import Any

from sunstream.log.base import LogFault, LogUnavailable, LogUnsound, Work
from sunstream.log.kafka.backlog import Backlog
from sunstream.log.kafka.claim import KafkaClaim, take
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group, Share
from sunstream.log.kafka.watch import TopicWatch
from sunstream.log.waiting import Backoff, cancel, wait_for

logger = logging.getLogger("sunstream.log")

LOOK_S = 0.5
STALL_S = 15.0  # a transaction that has been open for this long is a fault
FINISH_S = 20.0  # for `work` to finish its batch after `stop`
IDLE_OUTAGE_S = 20.0  # with `until_idle`: how long an outage is sat out
IDLE_ATTEMPTS = 8  # and how often a partition is tried


class ClaimKeeper:
    def __init__(
        self,
        clients: Clients,
        watch: TopicWatch,
        group: Group,
        work: Work,
        stop: asyncio.Event,
        *,
        until_idle: bool,
    ) -> None:
        self.serving = False
        self.faults: dict[LogFault, str] = {}
        self._clients = clients
        self._watch = watch
        self._group = group
        self._work = work
        self._stop = stop
        self._until_idle = until_idle
        self._losses = watch.losses  # those that the claims came after
        self._share = Share(None, None)
        self._attending: asyncio.Task[None] | None = None
        self._claims: dict[int, asyncio.Task[None]] = {}
        self._working: dict[int, KafkaClaim] = {}
        self._finished: set[int] = set()
        self._failures: Counter[int] = Counter()
        self._changed = asyncio.Event()
        self._backlog = Backlog(clients, self._group)
        self._away_since: float | None = None

    @property
    def share(self) -> frozenset[int]:
        """In a rebalance, the partitions that it held before."""
        return frozenset(self._claims if self._share.partitions is None else self._share.partitions)

    async def run(self) -> None:
        leading, stopped = asyncio.create_task(self._lead()), asyncio.create_task(self._stop.wait())
        try:
            await asyncio.wait([leading, stopped], return_when=asyncio.FIRST_COMPLETED)
            if leading.done():
                leading.result()
            await cancel(leading)
            await self._release(set(self._claims) - set(self._working))
            if self._claims:
                await asyncio.wait(self._claims.values(), timeout=FINISH_S)
            self._collect()
        finally:
            self.serving = False
            await cancel(leading, stopped, *self._claims.values())
            if self._attending:
                await cancel(self._attending)

    async def _lead(self) -> None:
        """Follow the group, through outages. Returns only with `until_idle`."""
        backoff = Backoff(0.25)
        while True:
            try:
                await self._watch.check()
                async with self._clients.admin() as admin:
                    while not await self._step(admin):
                        backoff.reset()
                        await wait_for(self._changed, LOOK_S)
                        self._changed.clear()
                return
            except LogUnsound:  # the watch has said so
                self.serving = False
                await self._release(set(self._claims))
                if self._until_idle:
                    raise
                await asyncio.sleep(backoff.next_s())
            except LogUnavailable as error:
                self.serving = False
                if self._away_since is None:
                    self._away_since = time.monotonic()
                    logger.warning("%s; trying again", error)
                else:  # one late answer may only mean that this process was busy
                    await self._release(set(self._claims))
                if self._until_idle and (
                    time.monotonic() - self._away_since > IDLE_OUTAGE_S
                    or max(self._failures.values(), default=0) >= IDLE_ATTEMPTS
                    or self._backlog.stuck
                ):
                    raise
                await asyncio.sleep(backoff.next_s())

    async def _step(self, admin: Any) -> bool:
        """Bring the claims into step with the group, and say whether `until_idle` is satisfied."""
        self._collect()
        if self._watch.unsound:
            raise self._watch.unsound
        if self._losses != self._watch.losses:
            self._losses = self._watch.losses
            await self._release(set(self._claims))
        partitions = self._watch.partitions
        await self._stay_in_group(admin)
        share = await self._group.share(admin)
        if max(share.partitions or (), default=0) >= partitions:
            await self._watch.check()  # partitions have been added, and this says so
        self._note_faults()
        if self._away_since is not None:
            logger.info("in touch with Kafka again after %.0f s", time.monotonic() - self._away_since)
            self._away_since = None
        if share.partitions is not None and share != self._share:
            logger.info(
                "this worker's partitions: %s", ", ".join(map(str, sorted(share.partitions))) or "none"
            )
        same_member, self._share = share.member == self._share.member, share
        self.serving = share.partitions is not None or (self.serving and same_member)

        lost = set(self._claims)
        if same_member:
            lost -= lost if share.partitions is None else share.partitions
        if lost:
            await self._release(lost)
            self._changed.set()  # that took time, so ask again before claiming
            return False
        if wanted := set(share.partitions or ()) - self._finished - set(self._claims):
            await self._group.check_alone(admin)
            for partition in sorted(wanted):
                self._claims[partition] = asyncio.create_task(self._hold(partition, partitions))
                self._claims[partition].add_done_callback(lambda _: self._changed.set())
        if not self._until_idle or self._claims:
            self._backlog.keep_waiting()
            return False
        others = set(range(partitions)) - self._finished
        return not others or (share.partitions is not None and await self._backlog.cleared(admin, others))

    def _note_faults(self) -> None:
        faults = {}
        if stalled := [place for claim in self._working.values() for place in claim.stalled(STALL_S)]:
            faults[LogFault.OPEN_TRANSACTION] = (
                f"an open transaction hides the newest records of {stalled[0].topic}, partition "
                f"{stalled[0].partition}, so their products are stalled. Its producer must commit or abort "
                "it; kafka-transactions.sh describe-producers finds that producer"
            )
        if strangers := self._group.strangers:
            hosts = ", ".join(sorted({member.host.removeprefix("/") for member in strangers}))
            faults[LogFault.STATION_FILES] = (
                f"a worker on {hosts} has a different station file from this one, so results change whenever "
                "a partition changes hands. Give every worker the same station file"
            )
        for fault in faults.keys() - self.faults.keys():
            logger.error("%s", faults[fault])
        for fault in self.faults.keys() - faults.keys():
            logger.info("the fault %s has ended", fault)
        self.faults = faults

    async def _stay_in_group(self, admin: Any) -> None:
        if self._attending and self._attending.done():
            ended, self._attending = self._attending, None
            ended.result()
        if self._attending is None:
            await self._group.check_alone(admin)
            self._attending = asyncio.create_task(self._group.attend(self._changed.set))

    async def _hold(self, partition: int, partitions: int) -> None:
        started = time.monotonic()
        try:
            async with take(self._clients, partition, partitions, strict=self._until_idle) as claim:
                self._working[partition] = claim
                await self._work(claim)
            self._finished.add(partition)
        except LogUnavailable as error:
            if time.monotonic() - started > 60 and not self._until_idle:
                self._failures[partition] = 0
            self._failures[partition] += 1
            if self._until_idle and self._failures[partition] >= IDLE_ATTEMPTS:
                raise
            logger.warning("partition %d: %s", partition, error)
            self._watch.ask()
            await wait_for(self._stop, min(0.1 * self._failures[partition] ** 2, 5.0))
        finally:
            self._working.pop(partition, None)

    def _collect(self) -> None:
        """Forget the claims that have ended, and raise what ended them."""
        for partition, task in list(self._claims.items()):
            if task.done():
                del self._claims[partition]
                if not task.cancelled():
                    task.result()

    async def _release(self, partitions: set[int]) -> None:
        await cancel(*(self._claims[partition] for partition in partitions))
        self._collect()
