"""Copies between stores and Kafka, entry by entry. tests/live/test_copy.py has the command."""

import asyncio
import itertools
import json
import time
import uuid
from collections import defaultdict
from dataclasses import replace

import pytest
from aiokafka import AIOKafkaProducer

from sunstream.errors import ConfigError
from sunstream.log import Entry, LogError, LogUnavailable
from sunstream.log.base import owner_of
from sunstream.log.copying import Copy
from sunstream.log.kafka import copying as kafka_copying
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteLog
from sunstream_schemas.topics import KINDS
from tests.log.helpers import catch_up, collect, messages, on_claim, tallying, until
from tests.log.kafka.mishaps import delete_beginning, delete_topics

DAY_S = 86_400


@pytest.fixture
def new(request, tmp_path):
    """A new place: a store, or with a number of partitions, topics."""

    def place(partitions=None):
        name = f"test-{uuid.uuid4().hex[:8]}."
        if partitions is None:
            return Location(tmp_path / name)
        return Location(
            kafka=KafkaSettings(request.getfixturevalue("broker").address, name, partitions=partitions)
        )

    return place


def record(kind, satellite, key, value, written_s=0.0):
    return Entry(kind, key, json.dumps({"satellite": satellite, "value": value}).encode(), written_s)


def history(start):
    """Of three satellites. A product and a message each return to an earlier value."""
    entries = []
    for name in ("FY-3A", "FY-3B", "风云"):
        entries += messages(range(start, start + 700), name) + messages([1, 2, 1], name, "sdrdm")
        entries += messages([start], name, "packets")
        for value in (1, 2, 1):
            entries += [record("tsi", name, f"{name}/{n}", value) for n in range(5)]
            entries += [
                record("rejects", name, f"{name}/{start}", value),
                record("station", name, name, value),
            ]
    return [*entries, Entry("alerts", "junk", b"not JSON")]


async def write(place, entries):
    log = place.log()
    try:
        await log.open()
        async with log.receiving() as store:
            await store([entry._replace(written_s=entry.written_s or time.time()) for entry in entries])
    finally:
        await log.close()


def in_series(entries):
    series = defaultdict(list)
    for entry in entries:
        series[entry.kind, owner_of(entry)].append(entry[:3])
    return series


async def held(place):
    async with place.reader() as log:
        return in_series(await collect(log.read(KINDS)))


async def copy(source, target):
    work = Copy(source, target)
    await work.run()
    return work.copied.total()


async def test_a_chain_of_copies_keeps_every_series_and_adds_only_what_is_new(new, opened):
    chain = [new(), new(), new(2), new(5), new()]
    everything = []
    for entries in (history(0), history(700), []):
        everything += entries
        if entries:
            await write(chain[0], entries)
        for source, target in itertools.pairwise(chain):
            assert await copy(source, target) == len(entries)
            assert await held(target) == in_series(everything)

    async def of_one_partition(claim):
        return in_series(await collect(claim.published()) + await catch_up(claim))

    found = await on_claim(await opened(chain[3].log()), of_one_partition)
    for kind in ("solar", "packets", "tsi"):
        assert found[kind, "FY-3A"] == in_series(everything)[kind, "FY-3A"]
    assert await (await opened(chain[4].log())).append(messages([0, -1])) == messages([0])


@pytest.mark.parametrize("partitions", [None, 2])
async def test_times_of_writing_are_kept(new, partitions):
    source, target, now_s = new(2), new(partitions), round(time.time())
    times_s = {"solar": now_s - 900 * DAY_S, "tsi": now_s - DAY_S}
    await write(source, [record(kind, "FY-3A", "a", 1, time_s) for kind, time_s in times_s.items()])
    await copy(source, target)
    async with target.reader() as log:
        assert {entry.kind: entry.written_s async for batch in log.read(KINDS) for entry in batch} == times_s


@pytest.mark.parametrize("partitions", [None, 3])
async def test_a_copy_that_is_cut_short_has_no_product_before_its_inputs_and_can_be_finished(new, partitions):
    source, target = new(), new(partitions)
    entries = history(0) + messages(range(700, 30_000))
    await write(source, entries)
    work = Copy(source, target)
    copying = asyncio.create_task(work.run())
    async with asyncio.timeout(60):
        while not work.copied["solar"]:
            await asyncio.sleep(0)
    copying.cancel()
    await asyncio.wait([copying])
    assert {kind for kind, _ in await held(target)} == {"station", "packets", "solar"}
    assert 0 < await copy(source, target) < len(entries)
    assert await held(target) == in_series(entries)


@pytest.mark.parametrize("partitions", [None, 2])
async def test_another_log_is_refused_before_anything_is_written(new, partitions):
    source = new()
    await write(source, messages([1], kind="packets") + messages([1, 2]))
    for other in (messages([2, 1]), messages([1, 2, 3]), messages([1], "FY-3B")):
        target = new(partitions)
        await write(target, other)
        with pytest.raises(LogError, match=r"holds solar records of 'FY-3.' that .* lacks"):
            await copy(source, target)
        assert await held(target) == in_series(other)


async def test_a_log_is_not_its_own_backup(new, tmp_path):
    store, topics = new(), new(1)
    (tmp_path / "link").symlink_to(store.store)
    alias = replace(topics.kafka, servers=topics.kafka.servers.replace("127.0.0.1", "localhost"))
    for source, target in ((store, Location(tmp_path / "link")), (topics, Location(kafka=alias))):
        await write(source, messages([1]))
        with pytest.raises(ConfigError, match="are both"):
            await copy(source, target)


@pytest.mark.parametrize("partitions", [None, 2])
async def test_a_target_that_is_being_calibrated_is_refused(new, opened, partitions):
    source, target = new(), new(partitions)
    await write(source, messages([1]))
    async with tallying(await opened(target.log())) as tally:
        await until(lambda: tally.held)
        with pytest.raises(LogError, match="calibrating"):
            await copy(source, target)


async def test_a_later_copy_fences_an_earlier_one(new, opened):
    target = new(2)
    first, second = await opened(target.log()), await opened(target.log())
    async with first.receiving() as earlier, second.receiving() as later:
        await later(messages([2]))
        with pytest.raises(LogUnavailable, match="another worker or copy"):
            await earlier(messages([1]))
    assert await held(target) == in_series(messages([2]))


async def test_a_snapshot_of_topics_in_use_holds_the_inputs_of_its_products(new, opened, monkeypatch):
    source, target = new(2), new()
    log = await opened(source.log())
    numbers = itertools.count()

    async def measure_while_in_use(clients, places, measure=kafka_copying.measure):
        for kind in ("packets", "solar", "tsi"):
            await log.append(messages([next(numbers)], kind=kind))
        return await measure(clients, places)

    monkeypatch.setattr(kafka_copying, "measure", measure_while_in_use)
    await copy(source, target)
    counts = {kind: len(series) for (kind, _), series in (await held(target)).items()}
    assert counts["packets"] >= counts["solar"] >= counts["tsi"] > 0


async def test_a_snapshot_of_a_store_in_use_ends_where_the_store_stood(tmp_path, opened):
    log = await opened(SqliteLog(tmp_path))
    await log.append(messages([1]))
    snapshot = await log.snapshot()
    await log.append(messages([2]) + messages([2], kind="tsi"))
    assert (await collect(snapshot.read("solar")), await collect(snapshot.read("tsi"))) == (messages([1]), [])


async def test_a_satellite_that_lies_in_two_partitions_is_joined_in_order_of_time(new):
    source, target = new(2), new(3)
    first_ms = 1000 * (int(time.time()) - 60)
    await write(source, [entry._replace(written_s=first_ms / 1000) for entry in messages([0])])
    topic = source.kafka.topic("solar")
    async with AIOKafkaProducer(bootstrap_servers=source.kafka.servers) as producer:
        for number in range(1, 7):
            await producer.send_and_wait(topic, b"%d" % number, b"FY-3A", number % 2, first_ms + number)
    await copy(source, target)
    assert await held(target) == in_series(messages(range(7)))


async def test_a_backup_outlasts_rejects_that_expire_and_is_not_mixed_with_a_damaged_source(new, caplog):
    source, backup = new(1), new()
    entries = [record("rejects", "FY-3A", key, 1) for key in "abc"] + messages([1, 2])
    await write(source, entries[:2] + entries[3:])
    await copy(source, backup)
    await delete_beginning(source.kafka, "rejects", partition=0, records=1)
    await write(source, entries[2:3])
    assert await copy(source, backup) == 1

    await delete_beginning(source.kafka, "solar", partition=0, records=1)
    await delete_topics(source.kafka, "sdrdm")
    with pytest.raises(LogError, match="the source has lost records"):
        await copy(source, backup)
    assert await held(backup) == in_series(entries)
    assert await copy(source, new()) == 3
    assert f"the beginning of the Kafka topic {source.kafka.topic('solar')} has been" in caplog.text
    assert f"{source.kafka.topic('sdrdm')} is missing" in caplog.text
