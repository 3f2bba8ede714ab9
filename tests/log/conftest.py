import uuid

import pytest

from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings


@pytest.fixture
def settings(broker):
    """FY-3A falls in partition 1 of these two, and FY-3B in partition 0."""
    return KafkaSettings(broker.address, f"test-{uuid.uuid4().hex[:8]}.", partitions=2, session_timeout_s=6)


@pytest.fixture
async def opened():
    """Opens a log or a spool, and closes it after the test."""
    things = []

    async def open_one(thing):
        things.append(thing)
        await thing.open()
        return thing

    yield open_one
    for thing in reversed(things):
        await thing.close()


@pytest.fixture
async def kafka(settings, opened):
    return await opened(KafkaLog(settings))
