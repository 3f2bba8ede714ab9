"""Membership of the workers' group, which shares out the partition numbers.

- The group reads nothing. Owning a number means owning it in all topics.
- It subscribes to every input topic, since a broker lets a group's offsets on other topics expire.
- A member's name ends in its station's digest, so that each can see whether the others calibrate alike.
- A worker's share is what the broker says now, never what the worker remembers: it may have been frozen.
"""

import asyncio
import time
import uuid
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from aiokafka import ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from sunstream.log.base import LogError
from sunstream.log.kafka.clients import DEADLINE_S, Clients
from sunstream_schemas.topics import INPUT_KINDS

T = TypeVar("T")

ASK_S = 4.0
HEARTBEAT_S = 0.5
METADATA_S = 15.0  # how soon the group sees that a topic is back
_STATION = "-station-"


class Share(NamedTuple):
    member: str | None  # changes when the worker was dropped from the group and joined anew
    partitions: frozenset[int] | None  # None while the group rebalances


class Member(NamedTuple):
    id: str
    name: str
    host: str
    assignment: bytes

    @property
    def station_digest(self) -> str:
        return self.name.partition(_STATION)[2]


class _ByNumber(RoundRobinPartitionAssignor):  # type: ignore[misc]
    """Deals the partition numbers in turn. For one topic that is round robin, as in release 1."""

    @classmethod
    def assign(cls, cluster: Any, members: dict[str, Any]) -> dict[str, Any]:
        assignments = {}
        for turn, member in enumerate(sorted(members)):
            places = []
            for topic in sorted(members[member].subscription):
                numbers = sorted(cluster.partitions_for_topic(topic) or ())
                places.append((topic, numbers[turn :: len(members)]))
            assignments[member] = ConsumerProtocolMemberAssignment(cls.version, places, b"")
        return assignments


class _RebalanceListener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any, assigned: Callable[[], None]) -> None:
        self._consumer = consumer
        self._assigned = assigned

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        """Claims go on through a rebalance: fencing, not the group, keeps publishing safe."""

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        self._assigned()


class Group:
    def __init__(self, clients: Clients, station_digest: str = "") -> None:
        self.strangers: list[Member] = []  # those with another station, when the group was last stable
        self._clients = clients
        self._settings = clients.settings
        self._station_digest = station_digest
        self._name: str | None = None

    async def attend(self, assigned: Callable[[], None]) -> None:
        """Be a member until cancelled."""
        session_s = self._settings.session_timeout_s
        # Partitions are dealt in order of name, so a newcomer leaves the older members' order as it is.
        self._name = f"sunstream-{time.time_ns() // 1_000_000}-{uuid.uuid4().hex[:8]}"
        self._name += _STATION + self._station_digest
        async with self._clients.consumer(
            client_id=self._name,
            group_id=self._settings.group_id,
            session_timeout_ms=int(1000 * session_s),
            heartbeat_interval_ms=int(1000 * min(HEARTBEAT_S, session_s / 4)),
            request_timeout_ms=int(1000 * (session_s + DEADLINE_S)),  # a join waits for silent members
            retry_backoff_ms=100,
            metadata_max_age_ms=int(1000 * METADATA_S),
            partition_assignment_strategy=[_ByNumber],
        ) as consumer:
            inputs = [self._settings.topic(kind) for kind in INPUT_KINDS]
            consumer.subscribe(inputs, listener=_RebalanceListener(consumer, assigned))
            while True:
                # This returns nothing. It raises the group's errors, and waits while a rebalance lasts.
                async with self._clients.deadline("join the group", 3 * session_s + DEADLINE_S):
                    await consumer.getmany(timeout_ms=1000)

    async def share(self, admin: Any) -> Share:
        state, members = await self._describe(admin, self._settings.group_id)
        if state == "Stable" and self._station_digest:
            self.strangers = [
                each for each in members if each.station_digest not in ("", self._station_digest)
            ]
        for member in members:
            if member.name == self._name:
                if state != "Stable" or not member.assignment:
                    return Share(member.id, partitions=None)
                return Share(member.id, self._partitions_of(member))
        return Share(member=None, partitions=None)

    async def check_alone(self, admin: Any) -> None:
        """Two groups on one prefix would take every partition from each other in turn."""
        for name in await self.at_work(admin):
            if name != self._settings.group:
                raise LogError(
                    f"the group {name!r} is already calibrating the topics {self._settings.prefix}*. "
                    "Join it, or stop its workers, or use another topic prefix"
                )

    async def at_work(self, admin: Any) -> list[str]:
        """The groups on this prefix that have members."""
        stem = self._settings.group_stem
        async with self._clients.deadline("list the groups", ASK_S):
            groups = [name for name, *_ in await admin.list_consumer_groups()]
        names = []
        for name in groups:
            if name.startswith(stem):
                _, members = await self._describe(admin, name)
                if members:
                    names.append(name.removeprefix(stem))
        return names

    async def committed(self, admin: Any, group: str | None = None) -> dict[TopicPartition, int]:
        """The offsets of this worker's group, or of another on its prefix."""
        group_id = self._settings.group_stem + (group or self._settings.group)
        async with self._clients.deadline("read the group's offsets", ASK_S):
            offsets = await _from_coordinator(lambda: admin.list_consumer_group_offsets(group_id))
        return {place: max(0, found.offset) for place, found in offsets.items()}

    def _partitions_of(self, member: Member) -> frozenset[int]:
        places = ConsumerProtocolMemberAssignment.decode(member.assignment).partitions()
        topic = self._settings.topic(INPUT_KINDS[0])  # the only one that release 1 deals
        return frozenset(place.partition for place in places if place.topic == topic)

    async def _describe(self, admin: Any, group_id: str) -> tuple[str, list[Member]]:
        """The group's state, such as "Stable", and its members."""

        async def describe() -> tuple[str, list[Member]]:
            (response,) = await admin.describe_consumer_groups([group_id])
            code, _, state, _, _, members, *_ = response.groups[0]
            if code:
                raise errors.for_code(code)(group_id)
            return state, [Member(id_, name, host, assignment) for id_, name, host, _, assignment in members]

        async with self._clients.deadline("ask about the group", ASK_S):
            return await _from_coordinator(describe)


async def _from_coordinator(ask: Callable[[], Awaitable[T]]) -> T:
    while True:
        try:
            return await ask()
        except (
            errors.CoordinatorNotAvailableError,
            errors.CoordinatorLoadInProgressError,
            errors.NotCoordinatorError,
        ):
            await asyncio.sleep(0.1)  # the coordinator is starting, or moving to another broker
