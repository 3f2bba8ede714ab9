"""What `sunstream check` says of a cluster. It creates and writes nothing."""

from collections import defaultdict

from sunstream.log.base import LogDenied
from sunstream.log.kafka import rights, topics
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.rights import Right
from sunstream.log.kafka.settings import KafkaSettings
from sunstream_schemas.topics import KINDS

_MOST_NAMED = 5


async def check_cluster(settings: KafkaSettings) -> str:
    """Raises if the topics are unsound, or if the user's rights serve no role at all."""
    clients = Clients(settings)
    await clients.check_reachable()
    found = await topics.survey(clients)
    lacking = await rights.lacking(
        clients,
        topics=[settings.topic(kind) for kind in KINDS],
        absent=[settings.topic(kind) for kind in KINDS if kind not in found.partitions],
        partitions=max(found.partitions.values(), default=settings.partitions),
    )
    roles = _roles(lacking)
    if not roles:
        raise LogDenied(
            f"on Kafka at {settings.servers} the user may neither read, ingest nor calibrate. "
            f"It lacks {_listed(lacking, settings)}"
        )
    state = f"{settings.servers} answers; "
    state += f"{len(found.partitions)} of the {len(KINDS)} topics {settings.prefix}* exist"
    if not any(right.operation == "DescribeConfigs" for right in lacking):
        await _check_topics(clients, found)
        state += ", and none is unsound"
    topics.warn_of_few_replicas(found, settings)
    if found.replicas:
        state += f"; replication factor {min(found.replicas.values())}"
    state += f". The user may {', '.join(roles)}"
    if lacking:
        state += f"; it lacks {_listed(lacking, settings)}"
    return state


async def _check_topics(clients: Clients, found: topics.TopicSurvey) -> None:
    settings = clients.settings
    places = found.places(settings)
    async with (
        clients.admin() as admin,
        clients.offset_finder(places) as consumer,
        clients.deadline("check the topics"),
    ):
        await topics.check(admin, found, settings)
        starts = await consumer.beginning_offsets(places)
    topics.check_beginnings(starts, settings)
    topics.warn_of_shortened_messages(starts, settings)


def _roles(lacking: list[Right]) -> list[str]:
    """Create does not count, since another user may make the topics."""
    on_topics = [right.operation for right in lacking if right.resource == "topic"]
    roles = []
    if on_topics.count("Read") < len(KINDS):
        roles.append("read")
    if "Write" not in on_topics and "DescribeConfigs" not in on_topics:
        roles.append("ingest")
    if all(right.operation == "Create" for right in lacking):
        roles.append("calibrate")
    return roles


def _listed(lacking: list[Right], settings: KafkaSettings) -> str:
    """Such as "Write on topic sunstream.*; Read on group sunstream.workers:sunstream"."""
    names = defaultdict[str, list[str]](list)  # by operation and type of resource
    for right in lacking:
        names[f"{right.operation} on {right.resource}"].append(right.name)
    phrases = []
    for what, some in names.items():
        listing = f"{settings.prefix}*" if len(some) > _MOST_NAMED else ", ".join(sorted(some))
        phrases.append(f"{what} {listing}")
    return "; ".join(phrases)
