"""Creating the topics, and refusing ones that would lose state.

- All topics have the same number of partitions.
- None is compacted, and none but `rejects`, which nothing is computed from, is set to lose records.
- A message topic may have lost its beginning, since a worker makes messages again from their packets.
"""

import asyncio
import logging
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import murmur2
from aiokafka.protocol.metadata import MetadataRequest

from sunstream.log.base import LogFault, LogUnsound
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.settings import ENV, KafkaSettings
from sunstream_schemas.topics import KINDS, MESSAGE_KINDS

logger = logging.getLogger("sunstream.log")

REQUIRED = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
EXPENDABLE = "rejects"
REPLICAS = 3  # unless the cluster is smaller, or the user says otherwise


class TopicSurvey(NamedTuple):
    """The topics that exist, by kind."""

    partitions: dict[str, int]
    replicas: dict[str, int]
    brokers: int  # that are up

    def places(self, settings: KafkaSettings) -> list[TopicPartition]:
        return [
            TopicPartition(settings.topic(kind), partition)
            for kind, count in self.partitions.items()
            for partition in range(count)
        ]


@lru_cache(maxsize=1024)
def partition_of(key: str, partitions: int) -> int:
    """Where Kafka's Java producer would put this key."""
    return int(murmur2(key.encode()) & 0x7FFFFFFF) % partitions


async def survey(clients: Clients, kinds: Sequence[str] = KINDS) -> TopicSurvey:
    # The admin client would either have the broker create these topics, or list all that the cluster has.
    kind_by_topic = {clients.settings.topic(kind): kind for kind in kinds}
    request = MetadataRequest(list(kind_by_topic), allow_auto_topic_creation=False)
    async with clients.connection() as connection, clients.deadline("list the topics"):
        metadata = (await connection.send(request)).to_object()
    found = TopicSurvey(partitions={}, replicas={}, brokers=len(metadata["brokers"]))
    partitions_by_topic = {topic["topic"]: topic["partitions"] for topic in metadata["topics"]}
    for topic, kind in kind_by_topic.items():
        partitions = partitions_by_topic.get(topic)
        if partitions:
            found.partitions[kind] = len(partitions)
            found.replicas[kind] = min(len(partition["replicas"]) for partition in partitions)
    return found


async def find(clients: Clients) -> dict[str, int]:
    """The number of partitions of each kind that has a topic. Nothing is created."""
    await clients.check_reachable()
    return (await survey(clients)).partitions


async def check(admin: Any, found: TopicSurvey, settings: KafkaSettings) -> None:
    """Refuse topics whose partitions or settings would lose state."""
    if len(set(found.partitions.values())) > 1:
        listing = ", ".join(f"{settings.topic(kind)} has {count}" for kind, count in found.partitions.items())
        raise LogUnsound(
            LogFault.PARTITIONS,
            f"the Kafka topics must all have the same number of partitions, but {listing}. "
            "Delete the odd ones if they are empty, or move to a new topic prefix with `sunstream copy`",
        )
    await _check_configs(admin, list(found.partitions), settings)


def check_beginnings(starts: Mapping[TopicPartition, int], settings: KafkaSettings) -> None:
    may_lose = {settings.topic(kind) for kind in (EXPENDABLE, *MESSAGE_KINDS)}
    for place, offset in sorted(starts.items()):
        if offset and place.topic not in may_lose:
            raise LogUnsound(
                LogFault.DELETED_RECORDS,
                f"the beginning of the Kafka topic {place.topic} has been deleted (partition "
                f"{place.partition} starts at offset {offset}), so results would be incomplete. If it is a "
                "product topic, delete it, and a worker makes it again. Otherwise restore a backup under a "
                "new topic prefix, or move what is left to one with `sunstream copy`",
            )


def warn_of_shortened_messages(starts: Mapping[TopicPartition, int], settings: KafkaSettings) -> None:
    shortened = {place.topic for place, offset in starts.items() if offset}
    for topic in sorted(shortened.intersection(map(settings.topic, MESSAGE_KINDS))):
        logger.warning(
            "the beginning of the Kafka topic %s has been deleted. Its messages are missing until a worker "
            "has made them again from their packets",
            topic,
        )


def warn_of_few_replicas(found: TopicSurvey, settings: KafkaSettings) -> None:
    """As when topics were created while brokers were down. Those may still be down, so servers count too."""
    wanted = settings.replication or min(REPLICAS, max(found.brokers, len(set(settings.addresses))))
    few = {kind: count for kind, count in found.replicas.items() if count < wanted}
    if few:
        logger.warning(
            "the replication factor of %d of the Kafka topics %s* is only %d, not %d, so a lost broker may "
            "lose their records. Add replicas with kafka-reassign-partitions.sh, or move to a new topic "
            "prefix with `sunstream copy`. If it is meant, set %sREPLICATION",
            len(few),
            settings.prefix,
            min(few.values()),
            wanted,
            ENV,
        )


async def configs_of(admin: Any, topics: Sequence[str], names: Collection[str]) -> dict[str, dict[str, str]]:
    """By topic, the values of these settings."""
    resources = [ConfigResource(ConfigResourceType.TOPIC, topic, dict.fromkeys(names)) for topic in topics]
    configs = {}
    for response in await admin.describe_configs(resources):
        for code, _, _, topic, entries in response.resources:
            if code:
                raise errors.for_code(code)(f"DescribeConfigs on {topic}")
            configs[topic] = {name: value for name, value, *_ in entries}
    return configs


async def create(
    clients: Clients, admin: Any, kinds: Sequence[str], partitions: int, configs: Mapping[str, str]
) -> TopicSurvey:
    """Returns once topics of all these kinds exist. Another process may have made some, and differently."""
    settings = clients.settings
    found = await survey(clients, kinds)
    replication = settings.replication or min(REPLICAS, found.brokers)
    configs = {**configs, "min.insync.replicas": "2" if replication >= 3 else "1"}
    missing = [settings.topic(kind) for kind in kinds if kind not in found.partitions]
    if not missing:
        return found
    response = await admin.create_topics(
        [NewTopic(name, partitions, replication, topic_configs=configs) for name in missing]
    )
    for topic, code, message in response.topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            raise errors.for_code(code)(f"{topic}: {message}")
    logger.info(
        "created %d Kafka topics named %s*, of %d partitions", len(missing), settings.prefix, partitions
    )
    while len(found.partitions) < len(kinds):
        await asyncio.sleep(0.05)
        found = await survey(clients, kinds)
    return found


async def _check_configs(admin: Any, kinds: list[str], settings: KafkaSettings) -> None:
    configs = await configs_of(admin, [settings.topic(kind) for kind in kinds], REQUIRED)
    for topic, values in configs.items():
        wrong = [name for name, value in values.items() if value != REQUIRED[name]]
        if topic == settings.topic(EXPENDABLE):
            wrong = [name for name in wrong if not name.startswith("retention.")]
        if wrong:
            present = ", ".join(f"{name}={values[name]}" for name in wrong)
            required = ",".join(f"{name}={REQUIRED[name]}" for name in wrong)
            raise LogUnsound(
                LogFault.TOPIC_SETTINGS,
                f"the Kafka topic {topic} has {present}, so it would lose records that sunstream reads back. "
                f"Mend it with: kafka-configs.sh --bootstrap-server {settings.servers} --alter "
                f"--topic {topic} --add-config {required}",
            )
