"""The inputs that workers have yet to get through, by their committed offsets."""

import time
from contextlib import aclosing
from typing import Any

from aiokafka import TopicPartition

from sunstream.log.base import LogUnavailable, Progress
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group
from sunstream.log.kafka.reader import Offsets, Span, measure, read_span
from sunstream_schemas.topics import INPUT_KINDS

PATIENCE_S = 60.0  # beyond a session, for a worker that commits nothing
COUNTED = 200  # up to so many offsets, the records among them are counted


async def progress(clients: Clients, places: list[TopicPartition]) -> Progress:
    """Of the group that is at work on this prefix, or else of our own."""
    group = Group(clients)
    async with clients.admin() as admin:
        at_work = await group.at_work(admin)
        committed = await group.committed(admin, next(iter(at_work), None))
    span = await measure(clients, places)
    starts = {place: max(start, committed.get(place, 0)) for place, start in span.starts.items()}
    offsets = sum(max(0, span.ends[place] - start) for place, start in starts.items())
    times_s: list[float] = []
    async with aclosing(read_span(clients, Span(starts, span.ends))) as batches:
        async for batch in batches:
            times_s += (entry.written_s for entry in batch)
            if offsets > COUNTED:
                return Progress(bool(at_work), offsets, min(times_s))
    return Progress(bool(at_work), len(times_s), min(times_s, default=None))


class Backlog:
    """Waits for other workers to get through what their partitions held when first looked at."""

    def __init__(self, clients: Clients, group: Group) -> None:
        self._clients = clients
        self._group = group
        self._ends: Offsets = {}
        self._behind: Offsets = {}  # the committed offsets that are short of those ends
        self._moved_s = time.monotonic()

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._moved_s > PATIENCE_S + self._clients.settings.session_timeout_s

    def keep_waiting(self) -> None:
        self._moved_s = time.monotonic()

    async def cleared(self, admin: Any, partitions: set[int]) -> bool:
        """Whether they have got through. Raises LogUnavailable if one of them is stuck."""
        topic = self._clients.settings.topic
        places = [TopicPartition(topic(kind), number) for kind in INPUT_KINDS for number in partitions]
        if not self._ends:
            self._ends = (await measure(self._clients, places)).ends
        committed = await self._group.committed(admin)
        behind = {}
        for place in places:
            offset = committed.get(place, 0)
            if offset < self._ends[place]:
                behind[place] = offset
        if behind != self._behind:
            self.keep_waiting()
            if await self._holds_messages(Span(behind, self._ends)):
                self._behind = behind
            else:
                self._behind = {}
        if self._behind and self.stuck:
            number = min(place.partition for place in behind)
            raise LogUnavailable(f"the worker that owns partition {number} is making no progress")
        return not self._behind

    async def _holds_messages(self, span: Span) -> bool:
        """What remains may be only markers and aborted records, which nobody will commit."""
        async with aclosing(read_span(self._clients, span)) as batches:
            return await anext(batches, None) is not None
