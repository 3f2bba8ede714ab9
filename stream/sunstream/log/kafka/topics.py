"""Creating the topics, and refusing ones that would lose state.

- All topics have the same number of partitions.
- None is compacted. None but `rejects`, which nothing is computed from, ever loses a record.
"""

import asyncio
import logging
from functools import lru_cache
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import murmur2

from sunstream.log.base import LogError
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.settings import KafkaSettings
from sunstream_schemas.topics import KINDS

logger = logging.getLogger("sunstream.log")

REQUIRED = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
EXPENDABLE = "rejects"


@lru_cache(maxsize=1024)
def partition_of(key: str, partitions: int) -> int:
    """Where Kafka's Java producer would put this key."""
    return int(murmur2(key.encode()) & 0x7FFFFFFF) % partitions


async def find(clients: Clients) -> dict[str, int]:
    """The number of partitions of each kind that has a topic. Nothing is created."""
    async with clients.admin() as admin, clients.deadline("list the topics"):
        return await _partition_counts(admin, clients.settings)


async def check(clients: Clients) -> dict[str, int]:
    """Like `find`, but refuses topics that have lost state or would."""
    settings = clients.settings
    async with clients.admin() as admin, clients.deadline("check the topics"):
        counts = await _partition_counts(admin, settings)
        _check_counts(counts, settings)
        await _check_configs(admin, list(counts), settings)
    kept = [TopicPartition(settings.topic(k), p) for k in counts if k != EXPENDABLE for p in range(counts[k])]
    if kept:
        async with clients.consumer() as consumer, clients.deadline("check the topics"):
            for place, offset in sorted((await consumer.beginning_offsets(kept)).items()):
                if offset:
                    raise truncated(place, offset)
    return counts


async def prepare(clients: Clients) -> dict[str, int]:
    """Like `check`, and creates the topics that are missing."""
    settings, counts = clients.settings, await check(clients)
    if len(counts) < len(KINDS):
        async with clients.admin() as admin, clients.deadline("create the topics", 30):
            await _create(admin, counts, settings)
            while len(counts) < len(KINDS):
                await asyncio.sleep(0.05)
                counts = await _partition_counts(admin, settings)
        _check_counts(counts, settings)  # another process may have created some
        # A new partition's leader takes a moment, and writers should not meet that.
        async with clients.consumer() as consumer, clients.deadline("create the topics"):
            await consumer.end_offsets(
                [TopicPartition(settings.topic(k), p) for k in KINDS for p in range(counts[k])]
            )
    return counts


def truncated(place: TopicPartition, offset: int) -> LogError:
    return LogError(
        f"the beginning of the Kafka topic {place.topic} has been deleted (partition {place.partition} "
        f"starts at offset {offset}), so results would be incomplete. Ingest the recordings again under a "
        "new topic prefix. If it is a product topic, you can instead stop the workers and delete it"
    )


async def _partition_counts(admin: Any, settings: KafkaSettings) -> dict[str, int]:
    # Asking for topics by name would make a broker create them, with its own defaults.
    found = {topic["topic"]: len(topic["partitions"]) for topic in await admin.describe_topics()}
    return {kind: found[settings.topic(kind)] for kind in KINDS if found.get(settings.topic(kind))}


def _check_counts(counts: dict[str, int], settings: KafkaSettings) -> None:
    if len(set(counts.values())) > 1:
        listing = ", ".join(f"{settings.topic(kind)} has {count}" for kind, count in counts.items())
        raise LogError(
            f"the Kafka topics must all have the same number of partitions, but {listing}. "
            "Delete the odd ones if they are empty, or use a new topic prefix"
        )


async def _check_configs(admin: Any, kinds: list[str], settings: KafkaSettings) -> None:
    wanted = {
        settings.topic(kind): {"cleanup.policy": "delete"} if kind == EXPENDABLE else REQUIRED
        for kind in kinds
    }
    resources = [ConfigResource(ConfigResourceType.TOPIC, *item) for item in wanted.items()]
    for response in await admin.describe_configs(resources):
        for code, _, _, topic, entries in response.resources:
            if code:
                raise errors.for_code(code)(f"DescribeConfigs on {topic}")
            wrong = {name: value for name, value, *_ in entries if value != wanted[topic][name]}
            if wrong:
                raise LogError(
                    f"the Kafka topic {topic} has {', '.join(f'{n}={v}' for n, v in wrong.items())}, "
                    "so it would lose records that sunstream reads back. Mend it with: kafka-configs.sh "
                    f"--bootstrap-server {settings.servers} --alter --topic {topic} "
                    f"--add-config {','.join(f'{name}={REQUIRED[name]}' for name in wrong)}"
                )


async def _create(admin: Any, existing: dict[str, int], settings: KafkaSettings) -> None:
    partitions = next(iter(existing.values()), settings.partitions)
    replication = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    configs = {**REQUIRED, "min.insync.replicas": "2" if replication >= 3 else "1"}
    missing = [settings.topic(kind) for kind in KINDS if kind not in existing]
    response = await admin.create_topics(
        [NewTopic(name, partitions, replication, topic_configs=configs) for name in missing]
    )
    for topic, code, message in response.topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            raise errors.for_code(code)(f"{topic}: {message}")
    logger.info(
        "created %d Kafka topics named %s*, of %d partitions", len(missing), settings.prefix, partitions
    )
