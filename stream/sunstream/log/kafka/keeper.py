"""Keeps a claim on each partition of a worker's share, in step with the group.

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
from sunstream.log.waiting import Backoff, cancel, unless_stopped, wait_for

logger = logging.getLogger("sunstream.log")

LOOK_S = 0.5  # how often the broker is asked for the share
STALL_S = 15.0  # a transaction that has been open for this long is a fault
FINISH_S = 20.0  # for `work` to finish its batch after `stop`
IDLE_OUTAGE_S = 20.0  # with `until_idle`: how long an outage is sat out
IDLE_ATTEMPTS = 8  # and how often a partition is tried
_LONG_CLAIM_S = 60.0  # after one that has lasted this long, earlier failures are forgotten
_FIRST_PAUSE_S = 0.1  # before a partition is tried again; it grows with the square of the failures
_LONGEST_PAUSE_S = 5.0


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
        self._share = Share(member=None, partitions=None)
        self._attending: asyncio.Task[None] | None = None  # the membership of the group
        # These four are by partition.
        self._claims: dict[int, asyncio.Task[None]] = {}  # each takes a claim, and then works on it
        self._working: dict[int, KafkaClaim] = {}  # the claims that have been taken
        self._finished: set[int] = set()
        self._failures: Counter[int] = Counter()
        self._changed = asyncio.Event()
        self._backlog = Backlog(clients, self._group)
        self._away_since_s: float | None = None

    @property
    def share(self) -> frozenset[int]:
        """In a rebalance, the partitions that it held before."""
        if self._share.partitions is None:
            return frozenset(self._claims)
        return self._share.partitions

    async def run(self) -> None:
        """Until `stop`, or with `until_idle` until every partition has been dealt with."""
        try:
            await unless_stopped(self._follow_group(), self._stop)
            await self._release(set(self._claims) - set(self._working))
            if self._claims:
                await asyncio.wait(self._claims.values(), timeout=FINISH_S)
            self._collect()
        finally:
            self.serving = False
            await cancel(*self._claims.values())
            if self._attending:
                await cancel(self._attending)

    async def _follow_group(self) -> None:
        """Through outages too. Returns only with `until_idle`."""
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
            except LogUnavailable as error:
                self.serving = False
                if self._away_since_s is None:
                    self._away_since_s = time.monotonic()
                    logger.warning("%s; trying again", error)
                else:  # one late answer may only mean that this process was busy
                    await self._release(set(self._claims))
                if self._until_idle and self._has_tried_enough(self._away_since_s):
                    raise
            await asyncio.sleep(backoff.next_s())

    def _has_tried_enough(self, away_since_s: float) -> bool:
        if time.monotonic() - away_since_s > IDLE_OUTAGE_S:
            return True
        return max(self._failures.values(), default=0) >= IDLE_ATTEMPTS or self._backlog.stuck

    async def _step(self, admin: Any) -> bool:
        """Bring the claims into step with the group, and say whether `until_idle` is satisfied."""
        self._collect()
        await self._heed_watch()
        share = await self._ask_for_share(admin)
        lost = self._lost_by(share)
        self._note_share(share)
        if lost:
            await self._release(lost)
            self._changed.set()  # that took time, so ask again before claiming
            return False
        await self._claim_share(admin)
        if not self._until_idle or self._claims:
            self._backlog.keep_waiting()
            return False
        return await self._are_others_done(admin)

    async def _heed_watch(self) -> None:
        if self._watch.unsound:
            raise self._watch.unsound
        if self._losses != self._watch.losses:
            self._losses = self._watch.losses
            await self._release(set(self._claims))

    async def _ask_for_share(self, admin: Any) -> Share:
        await self._stay_in_group(admin)
        share = await self._group.share(admin)
        if max(share.partitions or (), default=0) >= self._watch.partitions:
            await self._watch.check()  # partitions have been added, and this says so
        self._note_faults()
        if self._away_since_s is not None:
            logger.info("in touch with Kafka again after %.0f s", time.monotonic() - self._away_since_s)
            self._away_since_s = None
        return share

    def _lost_by(self, share: Share) -> set[int]:
        """The partitions whose claims must end, now that this is the share."""
        if share.member != self._share.member:  # the worker has been out of the group
            return set(self._claims)
        if share.partitions is None:  # the group is rebalancing
            return set()
        return set(self._claims) - share.partitions

    def _note_share(self, share: Share) -> None:
        if share.partitions is not None:
            self.serving = True
            if share != self._share:
                listing = ", ".join(map(str, sorted(share.partitions)))
                logger.info("this worker's partitions: %s", listing or "none")
        elif share.member != self._share.member:
            self.serving = False
        self._share = share

    async def _claim_share(self, admin: Any) -> None:
        wanted = set(self._share.partitions or ()) - self._finished - set(self._claims)
        if not wanted:
            return
        await self._group.check_alone(admin)
        for partition in sorted(wanted):
            self._claims[partition] = asyncio.create_task(self._hold(partition))
            self._claims[partition].add_done_callback(lambda _: self._changed.set())

    async def _are_others_done(self, admin: Any) -> bool:
        """Whether other workers have caught up on the partitions that this one was not given."""
        others = set(range(self._watch.partitions)) - self._finished
        if not others:
            return True
        if self._share.partitions is None:
            return False
        return await self._backlog.cleared(admin, others)

    def _note_faults(self) -> None:
        faults = {}
        stalled = [place for claim in self._working.values() for place in claim.stalled(STALL_S)]
        if stalled:
            faults[LogFault.OPEN_TRANSACTION] = (
                f"an open transaction hides the newest records of {stalled[0].topic}, partition "
                f"{stalled[0].partition}, so their products are stalled. Its producer must commit or abort "
                "it; kafka-transactions.sh describe-producers finds that producer"
            )
        if self._group.strangers:
            hosts = ", ".join(sorted({member.host.removeprefix("/") for member in self._group.strangers}))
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
            ended = self._attending
            self._attending = None
            ended.result()  # raises what ended the membership
        if self._attending is None:
            await self._group.check_alone(admin)
            self._attending = asyncio.create_task(self._group.attend(self._changed.set))

    async def _hold(self, partition: int) -> None:
        """Work on one claim. After a failure it pauses and returns, and a later step claims anew."""
        partitions = self._watch.partitions
        started_s = time.monotonic()
        try:
            async with take(self._clients, partition, partitions, strict=self._until_idle) as claim:
                self._working[partition] = claim
                await self._work(claim)
            self._finished.add(partition)
        except LogUnavailable as error:
            if time.monotonic() - started_s > _LONG_CLAIM_S and not self._until_idle:
                self._failures[partition] = 0
            self._failures[partition] += 1
            if self._until_idle and self._failures[partition] >= IDLE_ATTEMPTS:
                raise
            logger.warning("partition %d: %s", partition, error)
            self._watch.ask()
            pause_s = _FIRST_PAUSE_S * self._failures[partition] ** 2
            await wait_for(self._stop, min(pause_s, _LONGEST_PAUSE_S))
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
