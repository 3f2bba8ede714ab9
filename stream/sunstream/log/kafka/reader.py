"""Reading committed records from fixed partitions, outside any group.

- Offsets have gaps, where transactions left markers or were aborted, so progress is the consumer's position
  and never a count of records.
- A task fetches a bounded way ahead. aiokafka leaves a partition out of its long polls while records from it
  lie unread, which would stall that partition whenever the caller is slow.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from sunstream.log.base import Entry, LogAbsent, LogError, LogUnavailable
from sunstream.log.kafka import topics
from sunstream.log.kafka.clients import DEADLINE_S, Clients
from sunstream.log.waiting import Backoff, cancel, wait_for

logger = logging.getLogger("sunstream.log")

BATCH = 4000
AHEAD = 2 * BATCH
AHEAD_BYTES = 16 << 20
_FETCH_BYTES = 8 << 20
SETTLE_S = 2.0  # a commit is acknowledged before its markers are written; they take milliseconds

Offsets = dict[TopicPartition, int]


class Span(NamedTuple):
    starts: Offsets
    ends: Offsets


class RecordsHidden(LogUnavailable):
    def __init__(self, places: Sequence[TopicPartition]) -> None:
        super().__init__(f"an open transaction hides the newest records of {places[0].topic}")
        self.places = places


async def measure(clients: Clients, places: Sequence[TopicPartition], *, strict: bool = False) -> Span:
    """What these partitions hold now, including every transaction whose commit has been acknowledged.

    A transaction that stays open hides all that follows it: the span ends there, or with `strict` fails.
    """
    async with (
        clients.offset_finder(places) as everything,
        clients.offset_finder(places, isolation_level="read_committed") as committed,
        clients.deadline("find the end of the topics"),
    ):
        written, ends = await asyncio.gather(everything.end_offsets(places), committed.end_offsets(places))
        starts = await everything.beginning_offsets(places)
        give_up = time.monotonic() + SETTLE_S
        while hidden := [place for place in places if ends[place] < written[place]]:
            if time.monotonic() > give_up:
                problem = RecordsHidden(hidden)
                if strict:
                    raise problem
                logger.warning("%s", problem)
                break
            await asyncio.sleep(0.01)
            ends = await committed.end_offsets(places)
    return Span(starts, ends)


async def measure_whole(clients: Clients, places: Sequence[TopicPartition]) -> Span:
    """`measure`, for a caller that needs every record ever written."""
    span = await measure(clients, places)
    topics.check_beginnings(span.starts, clients.settings)
    return span


class _Stall(NamedTuple):
    offset: int  # of an open transaction's first record
    since_s: float


class Reader:
    def __init__(self, clients: Clients, span: Span, *, follow: bool) -> None:
        self.positions = dict(span.starts)  # just past what `poll` has returned
        self._clients, self._follow = clients, follow
        self._fetched, self._ends = dict(span.starts), dict(span.ends)
        self._ready: deque[tuple[list[Entry], Offsets]] = deque()
        self.hidden = 0  # records behind open transactions
        self._stalls: dict[TopicPartition, _Stall] = {}
        self._unread = 0
        self._unread_bytes = 0
        self._arrived, self._taken = asyncio.Event(), asyncio.Event()
        self._failure: Exception | None = None

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Reader"]:
        fetching = asyncio.create_task(self._run())
        try:
            yield self
        finally:
            await cancel(fetching)

    @property
    def lag(self) -> int:
        """Markers count until they have been fetched, which needs no `poll`."""
        return self._unread + self._unfetched()

    def stalled(self, for_s: float) -> list[TopicPartition]:
        """Where one transaction has been open for this long."""
        return [place for place, stall in self._stalls.items() if time.monotonic() - stall.since_s > for_s]

    async def poll(self, timeout_s: float) -> list[Entry]:
        if not self._unread and not self._failure:
            self._arrived.clear()
            await wait_for(self._arrived, timeout_s)
        if self._failure:
            raise self._failure
        batch: list[Entry] = []
        while self._ready and len(batch) + len(self._ready[0][0]) <= BATCH:
            entries, self.positions = self._ready.popleft()
            batch += entries
        self._unread -= len(batch)
        self._unread_bytes -= _size(batch)
        self._taken.set()
        return batch

    def _unfetched(self) -> int:
        return sum(max(0, end - self._fetched[place]) for place, end in self._ends.items())

    async def _run(self) -> None:
        try:
            async with self._clients.consumer(
                isolation_level="read_committed",
                auto_offset_reset="none",
                fetch_max_bytes=_FETCH_BYTES,
                max_partition_fetch_bytes=_FETCH_BYTES // 2,
            ) as consumer:
                consumer.assign(list(self._fetched))
                for place, offset in self._fetched.items():
                    consumer.seek(place, offset)
                while self._follow or self._unfetched():
                    while self._unread >= AHEAD or self._unread_bytes >= AHEAD_BYTES:
                        self._taken.clear()
                        await self._taken.wait()
                    async with self._clients.deadline("read the topics"):
                        await self._fetch(consumer)
        except Exception as error:
            self._failure = error
            self._arrived.set()

    async def _fetch(self, consumer: Any) -> None:
        """Return once the broker has answered for the partition that was heard from least recently."""

        def heard() -> int:
            return min(consumer.last_poll_timestamp(place) or 0 for place in self._fetched)

        before, behind = heard(), self._unfetched()
        while True:
            # Markers move the position without ending this wait, so keep it short while behind.
            found = await consumer.getmany(timeout_ms=50 if behind else 1000, max_records=BATCH)
            if found or heard() > before:
                break
        entries: list[Entry] = []
        for place, records in found.items():
            kind = place.topic.removeprefix(self._clients.settings.prefix)
            entries += (_entry(kind, r) for r in records if self._follow or r.offset < self._ends[place])
        self._fetched = {place: await consumer.position(place) for place in self._fetched}
        if self._follow:
            self._note_ends(consumer)
        self._ready.append((entries, self._fetched))
        self._unread += len(entries)
        self._unread_bytes += _size(entries)
        if entries or (behind and not self.lag):
            self._arrived.set()

    def _note_ends(self, consumer: Any) -> None:
        self.hidden = 0
        for place, end in self._ends.items():
            stable = consumer.last_stable_offset(place) or 0
            written = consumer.highwater(place) or 0
            self._ends[place] = max(end, stable)
            self.hidden += max(0, written - stable)
            stall = self._stalls.get(place)
            if written <= stable:
                self._stalls.pop(place, None)
            elif stall is None or stall.offset != stable:
                self._stalls[place] = _Stall(stable, time.monotonic())


def _size(entries: list[Entry]) -> int:
    return sum(len(entry.value) for entry in entries)


def _entry(kind: str, record: Any) -> Entry:
    key = (record.key or b"").decode(errors="backslashreplace")
    return Entry(kind, key, record.value or b"", (record.timestamp or 0) / 1000)


async def read_span(clients: Clients, span: Span) -> AsyncGenerator[list[Entry], None]:
    starts = {place: start for place, start in span.starts.items() if start < span.ends[place]}
    if not starts:
        return
    filled = Span(starts, {place: span.ends[place] for place in starts})
    async with Reader(clients, filled, follow=False).running() as reader:
        while reader.lag:
            if batch := await reader.poll(DEADLINE_S):
                yield batch


async def follow_from(clients: Clients, positions: Offsets) -> AsyncGenerator[list[Entry], None]:
    """All that comes after `positions`, for ever."""
    backoff, away = Backoff(), False
    while True:
        try:
            if away:
                await _check_present(clients, positions)
                _check_held(positions, await measure(clients, list(positions)))
                logger.info("Kafka is back")
                away = False
            async with Reader(clients, Span(positions, positions), follow=True).running() as reader:
                while True:
                    batch = await reader.poll(DEADLINE_S)
                    positions = reader.positions
                    backoff.reset()
                    if batch:
                        yield batch
        except LogUnavailable as error:
            if not away:
                logger.warning("%s; waiting for it", error)
            away = True
            await asyncio.sleep(backoff.next_s())


async def _check_present(clients: Clients, positions: Offsets) -> None:
    present = set(map(clients.settings.topic, await topics.find(clients)))
    for place in positions:
        if place.topic not in present:
            raise LogAbsent(f"the Kafka topic {place.topic} was deleted while it was being read")


def _check_held(positions: Offsets, span: Span) -> None:
    for place, offset in positions.items():
        if not span.starts[place] <= offset <= span.ends[place]:
            raise LogError(f"the Kafka topic {place.topic} lost records while it was being read")
