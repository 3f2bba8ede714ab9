"""aiokafka's clients, made to fail in bounded time and in our words.

- Left alone they retry for ever, so every call to one runs under `deadline`.
- A client that has failed is never used again: leaving its context ends it, whatever the broker does.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import collect_hosts, create_conn

from sunstream.log.base import LogDenied, LogError, LogUnavailable
from sunstream.log.kafka.diagnosis import causes, check_reachable
from sunstream.log.kafka.private import creating_no_topics, discard
from sunstream.log.kafka.settings import ENV, KafkaSettings

DEADLINE_S = 10.0

DENIED = {
    errors.TopicAuthorizationFailedError: "the topic",
    errors.GroupAuthorizationFailedError: "the group",
    errors.TransactionalIdAuthorizationFailed: "the transactional id",
    errors.ClusterAuthorizationFailedError: "the cluster",
}
# What else no retry will mend.
LASTING = {
    errors.InvalidSessionTimeoutError: f"the broker does not allow this {ENV}SESSION_TIMEOUT_S",
    errors.InvalidTransactionTimeout: "the broker's transaction.max.timeout.ms is under a minute",
    errors.InvalidReplicationFactorError: f"there are fewer brokers than {ENV}REPLICATION",
    errors.InvalidTopicError: "the topic's name is not allowed, or collides with another",
    errors.PolicyViolationError: "the cluster's policy forbids it",
    errors.InconsistentGroupProtocolError: "another program uses the group's name",
    errors.MessageSizeTooLargeError: "a batch is larger than the topic's max.message.bytes",
    errors.CorruptRecordException: "a record is damaged",
    errors.UnsupportedCodecError: "a compression library is missing",
    errors.IncompatibleBrokerVersion: "the broker's version is not supported",
}


class Clients:
    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.acknowledged: dict[TopicPartition, int] = {}  # the ends that this process's own writes reached
        security = settings.security
        self._servers = settings.addresses
        self._login: dict[str, Any] = {
            "security_protocol": security.protocol,
            "ssl_context": security.tls_context(),
            "sasl_mechanism": security.mechanism or "PLAIN",
            "sasl_plain_username": security.username,
            "sasl_plain_password": security.password,
        }
        _quieten()

    async def check_reachable(self) -> None:
        answered = await check_reachable(self.settings, self._login)
        self._servers = [answered]  # aiokafka would try dead ones too, each to its timeout

    @asynccontextmanager
    async def deadline(self, action: str, seconds: float = DEADLINE_S) -> AsyncIterator[None]:
        """Bound the calls to aiokafka inside, and turn their failures into ours."""
        try:
            async with asyncio.timeout(seconds):
                yield
        # aiokafka asserts when a call finds that its background task has failed.
        except (errors.KafkaError, OSError, AssertionError) as error:
            raise _translate(error, f"cannot {action} on Kafka at {self.settings.servers}") from error

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Any]:
        """A bare one, to the server that last answered."""
        host, port, _ = collect_hosts(self._servers)[0]
        async with self._connecting("connect"):
            connection = await create_conn(host, port, client_id="sunstream", **self._login)
        try:
            yield connection
        finally:
            connection.close()

    def admin(self) -> AbstractAsyncContextManager[Any]:
        return self._started(AIOKafkaAdminClient)

    def consumer(self, **options: Any) -> AbstractAsyncContextManager[Any]:
        return self._started(AIOKafkaConsumer, enable_auto_commit=False, **options)

    @asynccontextmanager
    async def offset_finder(self, places: Sequence[TopicPartition], **options: Any) -> AsyncIterator[Any]:
        """A consumer that fetches nothing, for asking where these partitions begin and end."""
        async with self.consumer(**options) as consumer:
            consumer.assign(places)  # or it would learn of their topics one by one, with a pause for each
            consumer.pause(*places)
            for place in places:
                consumer.seek(place, 0)
            yield consumer

    def producer(self, **options: Any) -> AbstractAsyncContextManager[Any]:
        return self._started(AIOKafkaProducer, enable_idempotence=True, **options)

    @asynccontextmanager
    async def _connecting(self, action: str) -> AsyncIterator[None]:
        try:
            async with self.deadline(action):
                yield
        except LogUnavailable:
            await self.check_reachable()  # this may know the cause, or a better server for next time
            raise

    @asynccontextmanager
    async def _started(self, kind: Any, **options: Any) -> AsyncIterator[Any]:
        options = {"client_id": "sunstream", "retry_backoff_ms": 25, **options, **self._login}
        client = kind(bootstrap_servers=self._servers, **options)
        try:
            async with self._connecting("start a client"):
                with creating_no_topics():
                    await client.start()
            yield client
        finally:
            await asyncio.shield(discard(client))


def _translate(error: Exception, failure: str) -> LogError:
    for cause in causes(error):
        detail = f" ({cause.args[0]})" if cause.args else ""
        if type(cause) in DENIED:
            return LogDenied(
                f"{failure}: the user lacks an ACL on {DENIED[type(cause)]}{detail}. "
                "`sunstream check` with the same --kafka names the missing rights"
            )
        if type(cause) in LASTING:
            return LogError(f"{failure}: {LASTING[type(cause)]}{detail}")
        if isinstance(cause, errors.ProducerFenced):
            return LogUnavailable(f"{failure}: another worker or copy has taken over")
    if isinstance(error, TimeoutError):
        return LogUnavailable(f"{failure}: no answer in time")
    if isinstance(error, errors.NodeNotReadyError):
        return LogUnavailable(f"{failure}: a broker is down, or its advertised address is out of reach")
    return LogUnavailable(f"{failure}: {str(error) or type(error).__name__}")


def _quieten() -> None:
    """aiokafka logs every retry, and leaves futures and connections behind. We report each failure once."""
    library = logging.getLogger("aiokafka")
    if library.level == logging.NOTSET:
        library.setLevel(logging.CRITICAL)
    logging.getLogger("asyncio").addFilter(_is_not_abandoned_kafka_error)


def _is_not_abandoned_kafka_error(record: logging.LogRecord) -> bool:
    if record.getMessage().startswith("Unclosed AIOKafkaConnection"):  # it closes itself as it says so
        return False
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, errors.KafkaError) and "never retrieved" in record.getMessage())
