"""Transactions that the broker has forgotten, and will never end."""

import uuid

import pytest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings
from tests.broker import Broker
from tests.log.helpers import catch_up, collect, messages, on_claim


@pytest.fixture(scope="module")
def trusting_broker(tmp_path_factory):
    """It takes a transaction's records without asking whether the coordinator knows of them."""
    with Broker(tmp_path_factory.mktemp("kafka"), ["transaction.partition.verification.enable=false"]) as one:
        yield one


@pytest.fixture
async def log(trusting_broker):
    log = KafkaLog(KafkaSettings(trusting_broker.address, f"test-{uuid.uuid4().hex[:8]}.", partitions=1))
    await log.open()
    yield log
    await log.close()


async def leave_forgotten(settings, transactional_id, kind):
    """Leave the topic as a crash can: a record of this id with no marker, which no coordinator knows of."""
    clients = Clients(settings)
    async with clients.producer(transactional_id=transactional_id):
        pass  # the coordinator is ready
    async with clients.connection() as connection:
        identity = await connection.send(InitProducerIdRequest(transactional_id, 60_000))
        batch = DefaultRecordBatchBuilder(
            magic=2,
            compression_type=0,
            is_transactional=1,
            producer_id=identity.producer_id,
            producer_epoch=identity.producer_epoch,
            base_sequence=0,
            batch_size=1000,
        )
        batch.append(0, timestamp=None, key=b"FY-3A", value=b"forgotten", headers=[])
        records = [(settings.topic(kind), [(0, bytes(batch.build()))])]
        response = await connection.send(ProduceRequest(transactional_id, -1, 10_000, records))
    ((_, ((_, error_code, *_),)),) = response.topics
    assert error_code == 0


async def test_a_worker_ends_its_forgotten_transaction_on_products_and_messages(log):
    async def publish(claim):
        await claim.commit(messages([1], kind="tsi"))

    async def replay(claim):
        return await collect(claim.published()), await catch_up(claim)

    await on_claim(log, publish)
    for kind in ("tsi", "solar"):
        await leave_forgotten(log.settings, log.settings.transactional_id(0), kind)
    await log.append(messages([2]))

    assert await on_claim(log, replay) == (messages([1], kind="tsi"), messages([2]))


async def test_a_copy_that_is_run_again_does_not_write_a_forgotten_record_twice(log):
    await leave_forgotten(log.settings, log.settings.copy_id, "tsi")

    async with log.receiving() as write:
        await write(messages(["forgotten"], kind="tsi"))

    assert await collect(log.read(["tsi"])) == messages(["forgotten"], kind="tsi")
