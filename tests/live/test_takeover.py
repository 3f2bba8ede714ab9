"""A worker on another machine resumes from the cache on Kafka. No state of that topic changes the results."""

import asyncio
import logging
import shutil
import uuid
from functools import cache

import pytest

from sunstream.export.current import read_current
from sunstream.ingest.entries import EntryMaker
from sunstream.ingest.router import Router
from sunstream.link.decoder import LinkDecoder
from sunstream.log.kafka import cache_topic, topics
from sunstream.log.kafka.cache_topic import CacheTopic
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteLog
from sunstream.service.service import Service
from sunstream.worker import caches, holding
from sunstream.worker.worker import Worker
from sunstream_schemas.topics import PRODUCT_KINDS
from tests.engine.support import STATION, station_with
from tests.live.support import FY3, two_days
from tests.log.helpers import until
from tests.log.kafka import mishaps


@pytest.fixture(autouse=True)
def always_saving(monkeypatch):
    monkeypatch.setattr(holding, "_LEAST_WORK_S", 0)
    monkeypatch.setattr(holding, "_WORK_PER_SAVE", 0)
    monkeypatch.setattr(cache_topic, "CHUNK_BYTES", 20_000)


@cache
def passes():
    return [LinkDecoder(FY3).feed(data) for data in two_days().passes]


async def calibrate(log, heard, station=STATION, **options):
    """Gives the holding of the only partition."""
    for packets in heard:
        await log.append(EntryMaker(Router(station)).make(packets).entries)
    stop = asyncio.Event()
    worker = Worker(station, stop, until_idle=True, **options)
    await log.serve(worker.work, stop, until_idle=True)
    return worker.holdings[0]


async def products(log):
    return {kind: await read_current(log, kind) for kind in PRODUCT_KINDS}


class Site:
    def __init__(self, settings, folder):
        self.settings = settings
        self.folder = folder
        self.log = KafkaLog(settings)
        self.topic = CacheTopic(settings)

    async def on(self, machine, heard=(), station=STATION):
        directory = self.folder / machine
        return await calibrate(self.log, heard, station, cache_directory=directory, cache_topic=self.topic)

    async def write(self, *values):
        async with Clients(self.settings).producer() as producer:
            for value in values:
                await producer.send_and_wait(self.topic.name, value, b"0", partition=0)

    async def holds_the_right_products(self):
        plain = SqliteLog(self.folder / "plain")
        await plain.open()
        try:
            await calibrate(plain, passes())
            return await products(self.log) == await products(plain)
        finally:
            await plain.close()


@pytest.fixture
async def site(broker, tmp_path):
    site = Site(KafkaSettings(broker.address, f"test-{uuid.uuid4().hex[:8]}.", partitions=1), tmp_path)
    await site.log.open()
    yield site
    await site.log.close()


async def test_another_machine_replays_only_what_came_after_the_copy(site):
    whole = await site.on("first", passes()[:-1])
    copy = await site.topic.last_copy(0)
    assert copy.end - copy.start > 2
    heir = await site.on("second", passes()[-1:])
    assert heir.is_resumed
    assert 0 < heir.replayed < whole.replayed / 2
    assert await site.holds_the_right_products()


async def test_a_standby_fetches_each_new_copy_and_takes_over_without_a_download(site, monkeypatch, caplog):
    def downloads():
        return caplog.text.count("fetched its cache")

    monkeypatch.setattr(caches, "_LOOK_EVERY_S", 0.05)
    monkeypatch.setenv("XDG_CACHE_HOME", str(site.folder / "second"))
    caplog.set_level(logging.INFO, "sunstream")
    await site.on("first", passes()[:-1])
    older = await site.topic.last_copy(0)
    shutil.copy(site.folder / "first/partition-0", site.folder / "older")
    await site.on("first", passes()[-1:])
    newer = await site.topic.last_copy(0)
    with (site.folder / "older").open("rb") as file:
        await site.topic.upload(0, older.label, file)

    leave = asyncio.Event()
    heir = Service(STATION, Location(site.folder, site.settings))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(site.log.serve(lambda _claim: leave.wait(), leave))
        await until(lambda: site.log.share)
        tasks.create_task(heir.run())
        await until(lambda: downloads() == 1)
        with (site.folder / "first/partition-0").open("rb") as file:
            await site.topic.upload(0, newer.label, file)
        await until(lambda: downloads() == 2)
        assert not heir.log.share
        leave.set()
        await until(lambda: heir.worker.standings)
        taken = heir.worker.holdings[0]
        heir.stop.set()
    assert (taken.is_resumed, taken.replayed, downloads()) == (True, 0, 2)
    assert await site.holds_the_right_products()


async def test_the_newer_of_the_file_and_the_copy_is_used(site):
    await site.on("first", passes()[:1])
    await site.on("second", passes()[1:])
    back = await site.on("first")
    assert (back.is_resumed, back.replayed) == (True, 0)


async def test_a_copy_that_was_cut_short_gives_way_to_the_one_before(site, monkeypatch):
    async def send_two(clients, producer, entries, partition_of):
        if entries[0].key == "2":
            raise OSError("the machine has died")
        await send(clients, producer, entries, partition_of)

    await site.on("first", passes()[:-1])
    whole = await site.topic.last_copy(0)
    send = cache_topic.send
    monkeypatch.setattr(cache_topic, "send", send_two)
    await site.on("first", passes()[-1:])
    assert await site.topic.last_copy(0) == whole
    assert (await site.on("second")).is_resumed
    assert await site.holds_the_right_products()


@pytest.mark.parametrize("mishap", ["deleted", "shortened", "foreign", "nested", "damaged", "other station"])
async def test_a_useless_copy_costs_only_time_and_is_replaced(site, mishap, tmp_path):
    await site.on("first", passes()[:-1])
    copy = await site.topic.last_copy(0)
    match mishap:
        case "deleted":
            await mishaps.delete_topics(site.settings, "cache")
        case "shortened":
            await mishaps.configure(site.settings, "cache", cleanup_policy="compact,delete")
            await mishaps.delete_beginning(site.settings, "cache", 0, copy.start + 1)
        case "foreign":
            await site.write(b"\xc1", None, b"\x91" * 5000)
        case "nested":  # a chunk's four fields, and then arrays within arrays
            await site.write(b"\x95\xc4\x00\x00\x01\xc4\x00" + b"\x91" * 100_000)
        case "damaged":
            file = tmp_path / "first/partition-0"
            file.write_bytes(file.read_bytes()[:-8] + b"not this")
            with file.open("rb") as damaged:
                await site.topic.upload(0, copy.label, damaged)
        case "other station":
            (tmp_path / "other").mkdir()
            await site.on("third", station=station_with(tmp_path / "other", ("= 1.0066", "= 1.0071")))
    assert not (await site.on("second", passes()[-1:])).is_resumed
    assert await site.holds_the_right_products()
    shutil.rmtree(tmp_path / "second")
    assert (await site.on("second")).is_resumed


async def test_a_topic_that_would_grow_for_ever_is_not_written_to(site, caplog):
    await mishaps.create(site.settings, "cache", partitions=1)
    with caplog.at_level(logging.WARNING):
        await site.on("first", passes())
    assert caplog.text.count("must have cleanup.policy=compact") == 1
    assert await site.topic.last_copy(0) is None
    assert (await site.on("first")).is_resumed


async def test_the_topic_is_made_only_for_a_history_worth_caching(site, monkeypatch):
    monkeypatch.setattr(holding, "_LEAST_WORK_S", 3600)
    await site.on("first", passes())
    assert (await topics.survey(Clients(site.settings), ["cache"])).partitions == {}
