"""Membership of the workers' group, which shares out the partition numbers.

- The group subscribes to one topic and reads nothing. Owning a number there means owning it in all topics.
- A worker's share is what the broker says now, never what the worker remembers: it may have been frozen.
"""

import asyncio
import time
import uuid
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from aiokafka import ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from sunstream.log.base import LogError
from sunstream.log.kafka.clients import DEADLINE_S, Clients
from sunstream_schemas.topics import MESSAGE_KINDS

ASK_S = 4.0
HEARTBEAT_S = 0.5


class Share(NamedTuple):
    member: str | None  # changes when the worker was dropped from the group and joined anew
    partitions: frozenset[int] | None  # None while the group rebalances


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any, assigned: Callable[[], None]) -> None:
        self._consumer, self._assigned = consumer, assigned

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        """Claims go on through a rebalance: fencing, not the group, keeps publishing safe."""

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        self._assigned()


class Group:
    def __init__(self, clients: Clients) -> None:
        self._clients, self._settings = clients, clients.settings
        self._name: str | None = None

    async def attend(self, assigned: Callable[[], None]) -> None:
        """Be a member until cancelled."""
        session_s = self._settings.session_timeout_s
        # Partitions are dealt in order of name, so a newcomer leaves the older members' order as it is.
        self._name = f"sunstream-{time.time_ns() // 1_000_000}-{uuid.uuid4().hex[:8]}"
        async with self._clients.consumer(
            client_id=self._name,
            group_id=self._settings.group_id,
            session_timeout_ms=int(1000 * session_s),
            heartbeat_interval_ms=int(1000 * min(HEARTBEAT_S, session_s / 4)),
            request_timeout_ms=int(1000 * (session_s + DEADLINE_S)),  # a join waits for silent members
            retry_backoff_ms=100,
        ) as consumer:
            consumer.subscribe(
                [self._settings.topic(MESSAGE_KINDS[0])], listener=_Listener(consumer, assigned)
            )
            while True:
                # This returns nothing. It raises the group's errors, and waits while a rebalance lasts.
                async with self._clients.deadline("join the group", 3 * session_s + DEADLINE_S):
                    await consumer.getmany(timeout_ms=1000)

    async def share(self, admin: Any) -> Share:
        state, members = await self._describe(admin, self._settings.group_id)
        for member, name, _host, _subscription, assignment in members:
            if name == self._name:
                if state != "Stable" or not assignment:
                    return Share(member, None)
                places = ConsumerProtocolMemberAssignment.decode(assignment).partitions()
                return Share(member, frozenset(place.partition for place in places))
        return Share(None, None)

    async def check_alone(self, admin: Any) -> None:
        """Two groups on one prefix would take every partition from each other in turn."""
        stem = self._settings.group_stem
        async with self._clients.deadline("list the groups", ASK_S):
            groups = [name for name, *_ in await admin.list_consumer_groups()]
        for name in groups:
            if name.startswith(stem) and name != self._settings.group_id:
                _, members = await self._describe(admin, name)
                if members:
                    raise LogError(
                        f"the group {name.removeprefix(stem)!r} is already calibrating the topics "
                        f"{self._settings.prefix}*. Join it, or stop its workers, or use another topic prefix"
                    )

    async def committed(self, admin: Any) -> dict[TopicPartition, int]:
        async with self._clients.deadline("read the group's offsets", ASK_S):
            offsets = await admin.list_consumer_group_offsets(self._settings.group_id)
        return {place: max(0, found.offset) for place, found in offsets.items()}

    async def _describe(self, admin: Any, group_id: str) -> tuple[str, list[Any]]:
        async with self._clients.deadline("ask about the group", ASK_S):
            while True:
                try:
                    (response,) = await admin.describe_consumer_groups([group_id])
                    code, _, state, _, _, members, *_ = response.groups[0]
                    if code:
                        raise errors.for_code(code)(group_id)
                    return state, members
                except (
                    errors.CoordinatorNotAvailableError,
                    errors.CoordinatorLoadInProgressError,
                    errors.NotCoordinatorError,
                ):
                    await asyncio.sleep(0.1)  # the coordinator is starting, or moving to another broker
