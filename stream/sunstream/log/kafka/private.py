"""All that we use of aiokafka's private parts. tests/test_private_parts.py fails when one of them moves.

aiokafka has no public way to do these three things:

- keep a client from having the broker create topics;
- read past the empty control batches that compaction leaves;
- end a client while its broker is away.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import aiokafka.client
from aiokafka import errors
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.metadata import MetadataRequest

GOODBYE_S = 1.5
_CANCELLATIONS = 5  # some of a client's tasks survive the first

_may_create = ContextVar("may_create_topics", default=True)
_contains_abort_marker = PartitionRecords._contains_abort_marker


@contextmanager
def creating_no_topics() -> Iterator[None]:
    """A client that is started inside never has the broker create a topic. Other clients are as they were.

    By default, a broker makes a deleted topic again as soon as a client asks after it, with one partition and
    a week's retention.
    """
    token = _may_create.set(False)
    try:
        yield  # the task that refreshes the client's metadata inherits the variable
    finally:
        _may_create.reset(token)


async def discard(client: Any) -> None:
    """Stop a client politely, and then by force: aiokafka's own stop waits for the broker for ever."""
    core = core_of(client)
    stop = client.stop if hasattr(client, "stop") else client.close
    stopping = asyncio.create_task(stop())
    await asyncio.wait([stopping], timeout=GOODBYE_S)
    for _ in range(_CANCELLATIONS):
        tasks = tasks_of(core)
        for task in tasks:
            task.cancel()
        await asyncio.wait([stopping, *tasks], timeout=0.05)
        if not tasks:
            break
    with suppress(OSError):
        async with asyncio.timeout(GOODBYE_S):
            await asyncio.gather(stopping, core.close(), return_exceptions=True)


def core_of(client: Any) -> Any:
    """The AIOKafkaClient inside a producer, a consumer or an admin client. It holds the connections."""
    return getattr(client, "client", None) or client._client


def tasks_of(core: Any) -> list[asyncio.Task[Any]]:
    """The tasks that run a method of one of this client's parts. aiokafka keeps no list of them."""
    tasks = []
    for task in asyncio.all_tasks():
        frame = getattr(task.get_coro(), "cr_frame", None)
        if frame is None or not frame.f_globals.get("__name__", "").startswith("aiokafka."):
            continue
        attributes = getattr(frame.f_locals.get("self"), "__dict__", {})
        if any(value is core or value is core.cluster for value in attributes.values()):
            tasks.append(task)
    return tasks


def _metadata_request(topics: list[str] | None = None) -> Any:
    return MetadataRequest(topics, allow_auto_topic_creation=_may_create.get())


def _is_abort(records: Any, control_batch: Any) -> bool:
    """At an empty control batch, aiokafka would stop for good."""
    try:
        return bool(_contains_abort_marker(records, control_batch))
    except errors.KafkaError:
        return False


aiokafka.client.MetadataRequest = _metadata_request
PartitionRecords._contains_abort_marker = _is_abort
