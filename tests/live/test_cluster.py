"""What happens to a cluster in a year, under a service that runs.

The broker has Kafka's own default of creating any topic that a client asks after. It compacts at once, and
lets offsets expire after a minute.
"""

import asyncio
import subprocess
import sys
import uuid
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition

from sunstream.errors import SunstreamError
from sunstream.export.current import read_current
from sunstream.log import LogUnavailable
from sunstream.log.copying import Copy
from sunstream.log.kafka import keeper, topics, watch
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.location import Location
from sunstream_schemas.topics import KINDS, MESSAGE_KINDS, PRODUCT_KINDS
from tests.broker import nodes
from tests.engine.support import station_with
from tests.live.support import Running, deliver, two_days
from tests.log.helpers import collect
from tests.log.kafka import mishaps
from tests.service.scraping import get, new_service, running, scrape, until
from tests.support import ROOT, free_port, sunstream

RESULTS = (*MESSAGE_KINDS, *PRODUCT_KINDS)
CARELESS = [
    "auto.create.topics.enable=true",
    "offsets.retention.minutes=1",
    "offsets.retention.check.interval.ms=500",
    "log.cleaner.backoff.ms=100",
]


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    """The first runs throughout. The second is down until a test starts it."""
    first, second = nodes(tmp_path_factory.mktemp("cluster"), 2, controllers=1, properties=CARELESS)
    with first:
        yield first, second


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "pass.cadu"
    path.write_bytes(two_days().data)
    return path


@pytest.fixture(scope="module")
def expected(recording):
    sunstream("process", recording, "--store", recording.parent / "store")
    return asyncio.run(exports(Location(recording.parent / "store")))


@pytest.fixture(scope="module", autouse=True)
def quiet(brokers, recording):
    """A service that hears one pass and then nothing, while the other tests run."""
    settings = KafkaSettings(brokers[0].address, "quiet.", partitions=1)
    place = TopicPartition(settings.topic("tsi"), 0)

    async def commit_on_a_topic_that_the_group_does_not_read():
        clients = Clients(settings)
        async with clients.producer(transactional_id="quiet.witness") as producer, producer.transaction():
            await producer.send_offsets_to_transaction({place: 1}, settings.group_id)

    options = "--kafka", settings.servers, "--topic-prefix", settings.prefix, "--store", recording.parent
    with Running("run", recording, "--http", 0, *options, env={"SUNSTREAM_KAFKA_PARTITIONS": "1"}) as run:
        run.says("partitions:")
        asyncio.run(until(lambda: has_all_offsets(settings)))
        asyncio.run(commit_on_a_topic_that_the_group_does_not_read())
        yield settings


@pytest.fixture
def location(brokers, tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "CHECK_S", 1.0)
    monkeypatch.setattr(keeper, "STALL_S", 2.0)
    return Location(
        tmp_path, KafkaSettings(brokers[0].address, f"test-{uuid.uuid4().hex[:8]}.", partitions=1)
    )


async def exports(location, kinds=RESULTS):
    async with location.reader() as log:
        return {kind: await read_current(log, kind) for kind in kinds}


async def reaches(location, expected):
    async def has():
        try:
            for kind, values in expected.items():
                if await exports(location, [kind]) != {kind: values}:
                    return False
        except SunstreamError:  # a topic is missing just now
            return False
        return True

    await until(has)


async def history(location, kinds=PRODUCT_KINDS):
    async with location.reader() as log:
        return sorted(await collect(log.read(kinds)))


async def committed(settings):
    clients = Clients(settings)
    async with clients.admin() as admin:
        return {place.topic: offset for place, offset in (await Group(clients).committed(admin)).items()}


async def has_all_offsets(settings):
    offsets = await committed(settings)
    return all(offsets.get(settings.topic(kind)) for kind in ("packets", "solar", "coldspace"))


async def process(location, *sources, **options):
    service = replace(new_service(location, *sources, until_idle=True, **options), http=None)
    await service.run()


@asynccontextmanager
async def live(location):
    """A `run`, and a function that sends it the recording."""
    port = free_port()
    async with running(new_service(location, f"tcp-listen://127.0.0.1:{port}")) as service:
        await scrape(service, lambda metrics: metrics("ready"))
        yield service, lambda: asyncio.to_thread(deliver, port, two_days().data)


def errors(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "ERROR"]


async def test_lost_topics_are_made_again_and_lost_packets_are_taken_again(location, expected, monkeypatch):
    settings = location.kafka
    async with live(location) as (service, send):
        await send()
        await reaches(location, expected)
        published = await history(location)

        await mishaps.delete_topics(settings, "solar", "selftest")
        await mishaps.delete_beginning(settings, "coldspace", partition=0, records=10)
        await reaches(location, expected)
        assert await history(location) == published

        await mishaps.delete_topics(settings, "tsi")
        await reaches(location, expected)
        published = await history(location)

        await mishaps.delete_topics(settings, "packets", "solar")
        await scrape(service, lambda metrics: metrics("records_without_inputs"))
        await send()
        await reaches(location, expected)
        await scrape(service, lambda metrics: metrics("ready"))
        assert await history(location) == published

        # The recording comes again before any regular check.
        monkeypatch.setattr(watch, "CHECK_S", 600)
        monkeypatch.setattr(watch, "FRESH_S", 0)
        await service.log._watch._answered.wait()  # the last regular check
        await mishaps.delete_topics(settings, "packets", *MESSAGE_KINDS)
        await send()
        await reaches(location, expected)


async def test_without_packets_nothing_is_retracted_unless_that_is_allowed(location, recording, expected):
    await process(location, recording)
    published = await history(location)
    await mishaps.delete_topics(location.kafka, "packets", "solar")
    with pytest.raises(SunstreamError, match="--allow-retract"):
        await process(location)
    assert await history(location) == published
    await process(location, allow_retract=True)
    assert await exports(location, ["tsi"]) == {"tsi": []}


async def test_a_message_topic_that_was_compacted_and_set_back_is_made_again(location, recording, expected):
    settings = location.kafka
    await process(location, recording)
    published = await history(location)
    await mishaps.compact(settings, "solar", b"FY-3A", expected["solar"][0])
    assert len(await history(location, ["solar"])) < len(expected["solar"])
    await mishaps.configure(settings, "solar")
    await process(location)
    assert await exports(location) == expected
    assert await history(location) == published


async def test_a_changed_retention_is_a_fault_and_ingest_spools_until_it_is_mended(
    location, expected, caplog
):
    async with live(location) as (service, send):
        await mishaps.configure(location.kafka, "packets", retention_ms=604_800_000)
        await scrape(service, lambda metrics: metrics("log_fault", fault="topic_settings"))
        await send()
        assert (await scrape(service))("spool_entries") > 0
        status, text = await get(service, "/readyz")
        assert status == 503 and "retention.ms=-1" in text
        assert (await get(service, "/healthz"))[0] == 200
    (said,) = errors(caplog)
    assert f"{location.kafka.topic('packets')} has retention.ms=604800000" in said

    # A restart meets the same fault, and must lose no pass either.
    async with running(new_service(location, "tcp-listen://127.0.0.1:0")) as service:
        await scrape(service, lambda metrics: metrics("log_fault", fault="topic_settings"))
        assert await history(location, ["packets", "solar"]) == []
        await mishaps.configure(location.kafka, "packets")
        await reaches(location, expected)
        assert (await scrape(service, lambda metrics: metrics("ready")))("log_fault") == 0


async def test_added_partitions_are_a_fault_and_a_copy_is_the_way_out(location, expected, caplog):
    async with live(location) as (service, send):
        await send()
        await reaches(location, expected)
        await mishaps.add_partitions(location.kafka, KINDS, 2)  # FY-3A would move to the new one
        await scrape(service, lambda metrics: metrics("log_fault", fault="partitions"))
        await send()
        assert (await scrape(service))("spool_entries") > 0
    assert "has changed from 1 to 2" in errors(caplog)[0]
    with pytest.raises(SunstreamError, match="sunstream copy"):
        await process(location)

    moved = replace(
        location, kafka=replace(location.kafka, prefix=f"moved-{location.kafka.prefix}", partitions=3)
    )
    await Copy(location, moved).run()
    await process(moved)
    assert await exports(moved) == expected
    assert await history(moved) == await history(location)

    note = location.spool_directory(None) / "kafka.json"
    note.write_text(note.read_text().replace(location.kafka.prefix, moved.kafka.prefix))
    async with live(moved) as (service, _):
        await scrape(service, lambda metrics: not metrics("spool_entries"))
    assert len(await history(moved, ["solar"])) == 2 * len(expected["solar"])


async def test_records_that_are_not_ours_stop_nothing(location, recording, expected):
    await process(location)
    async with AIOKafkaProducer(bootstrap_servers=location.kafka.servers) as producer:
        for kind in KINDS:
            for key, value in ((b"FY-3A", b'{"schema_version":2}'), (None, b"\xff"), (b"x", None)):
                await producer.send_and_wait(location.kafka.topic(kind), value, key)
    await process(location, recording)
    await process(location)
    assert await exports(location) == expected


async def test_readers_create_no_topic_and_name_the_missing_one(location):
    settings = location.kafka
    example = [sys.executable, ROOT / "examples/kafka_consumer.py", settings.servers, settings.topic("tsi")]
    failed = subprocess.run(example, capture_output=True, text=True, timeout=60, check=False)
    assert failed.returncode == 1 and f"no topic named {settings.topic('tsi')}" in failed.stderr
    options = "--kafka", settings.servers, "--topic-prefix", settings.prefix
    for command in ("export", "tail"):
        assert f"no topic named {settings.prefix}" in sunstream(command, "tsi", *options, status=1).stderr
    assert await topics.find(Clients(settings)) == {}

    await mishaps.create(settings, "tsi", partitions=1)
    async with location.reader() as log:
        batches = log.read(["tsi"], follow=True)
        assert await anext(batches) == []
        await mishaps.delete_topics(settings, "tsi")
        with pytest.raises(SunstreamError, match="was deleted while it was being read"):
            await asyncio.wait_for(anext(batches), 60)
    assert await topics.find(Clients(settings)) == {}


async def test_an_open_transaction_shows_in_lag_health_and_an_error(location, expected, caplog, monkeypatch):
    settings = location.kafka
    async with AIOKafkaProducer(bootstrap_servers=settings.servers, transactional_id="other") as other:
        async with live(location) as (service, send):
            await other.begin_transaction()
            await other.send_and_wait(settings.topic("solar"), b"{}", b"FY-3A")
            await send()
            await scrape(service, lambda metrics: metrics("log_fault", fault="open_transaction"))
            await scrape(service, lambda metrics: metrics("consumer_lag_messages") > len(expected["solar"]))
            status, text = await get(service, "/readyz")
            assert status == 503 and settings.topic("solar") in text
            assert (
                f"an open transaction hides the newest records of {settings.topic('solar')}"
                in errors(caplog)[0]
            )
            await other.abort_transaction()
            await reaches(location, expected)
            await scrape(service, lambda metrics: metrics("ready") and not metrics("consumer_lag_messages"))

        await other.begin_transaction()
        await other.send_and_wait(settings.topic("solar"), b"{}", b"FY-3A")
        monkeypatch.setattr(keeper, "IDLE_ATTEMPTS", 1)
        with pytest.raises(LogUnavailable, match="open transaction"):
            await process(location)
        await other.abort_transaction()


async def test_the_spool_is_forwarded_when_kafka_gains_a_server(location, recording, expected, brokers):
    port = free_port()
    down = replace(location, kafka=replace(location.kafka, servers=brokers[1].address))
    async with running(new_service(down, f"tcp-listen://127.0.0.1:{port}", calibrates=False)) as service:
        await scrape(service, lambda metrics: metrics("ready"))
        await asyncio.to_thread(deliver, port, two_days().data)
    both = ",".join(broker.address for broker in brokers)
    async with running(
        new_service(replace(down, kafka=replace(down.kafka, servers=both)), "tcp-listen://127.0.0.1:0")
    ):
        await reaches(location, expected)


async def test_workers_with_different_station_files_say_so_for_as_long_as_they_differ(location, caplog):
    def fault(metrics):
        return metrics("log_fault", fault="station_files")

    def new_worker(name, *edits):
        (folder := location.store / name).mkdir()
        return new_service(location, config=station_with(folder, *edits).path)

    async with running(new_worker("first")) as first, running(new_worker("elsewhere")) as alike:
        for service in (first, alike):
            assert not fault(await scrape(service, lambda metrics: metrics("ready")))
        assert errors(caplog) == []
        async with running(new_worker("edited", ("= 1.0066", "= 1.0071"))) as odd:
            for service in (first, alike, odd):
                await scrape(service, fault)
            assert "different station file" in (await get(first, "/healthz"))[1]
        await scrape(first, lambda metrics: not fault(metrics))
    assert len(errors(caplog)) == 3
    assert all("127.0.0.1 has a different station file" in each for each in errors(caplog))


async def test_the_offsets_of_quiet_topics_do_not_expire(quiet):
    async def has_witness_expired():
        await asyncio.sleep(0.5)
        return quiet.topic("tsi") not in await committed(quiet)

    await until(has_witness_expired)
    assert await has_all_offsets(quiet)


async def test_topics_made_while_brokers_were_down_are_warned_of(location, brokers, caplog):
    warning = f"of the Kafka topics {location.kafka.prefix}* is only 1, not 2"
    await process(location)
    assert warning not in caplog.text
    with brokers[1]:
        for count in (1, 2):
            await process(location)
            assert caplog.text.count(warning) == count
        options = "--kafka", location.kafka.servers, "--topic-prefix", location.kafka.prefix
        assert warning in (await asyncio.to_thread(sunstream, "check", *options)).stderr
        await process(replace(location, kafka=replace(location.kafka, replication=1)))
        assert caplog.text.count(warning) == 2
