"""Ending the transactions that a failure leaves open. An open one hides all that follows it from readers."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition

from sunstream.log.base import LogError
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.reader import RecordsHidden, Span, measure

logger = logging.getLogger("sunstream.log")

ABORT_S = 1.0


async def abort(clients: Clients, producer: Any) -> None:
    """The next owner or the broker would abort it in the end, but readers wait meanwhile, so try now."""
    with suppress(LogError):
        async with clients.deadline("abort a transaction", ABORT_S):
            await producer.abort_transaction()


async def measure_settled(
    clients: Clients, producer: Any, places: Sequence[TopicPartition], *, strict: bool = False
) -> Span:
    """`measure`, after aborting any transaction of this producer's id that the broker has forgotten.

    Kafka 4.4 leaves out a transaction's marker if the partition has no leader just then, as in a restart
    after a crash. That transaction never times out, and starting a producer does not end it. Only another
    marker for the same id does. It may have been committed, so the caller must not have counted on it.
    """
    try:
        return await measure(clients, places, strict=True)
    except RecordsHidden as error:
        logger.info("%s; aborting it, in case it is ours", error)
        await _write_abort_markers(clients, producer, error.places)
    return await measure(clients, places, strict=strict)


async def _write_abort_markers(clients: Clients, producer: Any, places: Sequence[TopicPartition]) -> None:
    async with clients.deadline("abort a transaction"):
        await producer.begin_transaction()
        for place in places:
            # An empty batch adds its partition to the transaction, and writes no record.
            added = await producer.send_batch(producer.create_batch(), place.topic, partition=place.partition)
            await added
        await producer.abort_transaction()
