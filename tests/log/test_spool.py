import asyncio
import os
import shutil
import sqlite3
from contextlib import asynccontextmanager, closing

import pytest

from sunstream.log import Entry, LogError, LogUnavailable
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.location import Location
from sunstream.log.spool import FILE_NAME, Spool
from sunstream.log.sqlite import SqliteLog
from sunstream_schemas.topics import KINDS
from tests.log.helpers import child, collect, line, messages, until
from tests.support import ROOT, free_port


@pytest.fixture
async def log(tmp_path):
    log = SqliteLog(tmp_path / "store")
    yield log
    await log.close()


async def test_it_forwards_as_entries_come_and_once_more_after_stop(tmp_path, log, opened):
    spool, stop = await opened(Spool(tmp_path, log)), asyncio.Event()
    forwarding = asyncio.create_task(spool.forward(stop))
    await until(lambda: spool.connected)
    await spool.append(messages([0]))
    await until(lambda: not spool.waiting)
    assert await spool.append(messages(range(1, 9000))) == []
    stop.set()
    await forwarding
    assert await collect(log.read(["solar"])) == messages(range(9000))


class Recorder:
    """A log that keeps repeats, and acknowledges nothing while it is held."""

    def __init__(self):
        self.entries = []
        self.is_free = asyncio.Event()
        self.is_free.set()

    async def open(self):
        pass

    async def append(self, entries):
        self.entries += entries
        await self.is_free.wait()


@asynccontextmanager
async def forwarding_from(spool):
    stop = asyncio.Event()
    forwarding = asyncio.create_task(spool.forward(stop))
    await until(lambda: spool.connected)
    yield
    stop.set()
    await forwarding


async def test_the_log_does_not_wait_for_the_disk_but_the_caller_does(tmp_path, opened, monkeypatch):
    monkeypatch.setattr("sunstream.log.spool.GLANCE_S", 3600)
    log = Recorder()
    spool = await opened(Spool(tmp_path, log))
    async with forwarding_from(spool):
        with closing(sqlite3.connect(tmp_path / FILE_NAME)) as other:
            await spool.append(messages([0]))
            await until(lambda: not spool.waiting)
            await spool.drain()
            other.execute("BEGIN IMMEDIATE")
            appending = asyncio.create_task(spool.append(messages([1])))
            await until(lambda: log.entries == messages([0, 1]))
            assert not appending.done()
        await appending
    assert log.entries == messages([0, 1])
    assert (await opened(Spool(tmp_path, log))).waiting == 0


async def test_what_the_log_has_not_acknowledged_stays_on_disk_and_in_order(tmp_path, opened):
    log = Recorder()
    spool = await opened(Spool(tmp_path, log))
    async with forwarding_from(spool):
        log.is_free.clear()
        for n in range(5):
            await spool.append(messages([n]))
        assert spool.waiting == (await opened(Spool(tmp_path, log))).waiting == 5
        log.is_free.set()
        for n in range(5, 200):
            await spool.append(messages([n]))
    assert log.entries == messages(range(200))


async def test_what_another_process_left_is_not_passed_over(tmp_path, opened):
    log = Recorder()
    spool = await opened(Spool(tmp_path, log))
    async with forwarding_from(spool):
        await (await opened(Spool(tmp_path, log))).append(messages(["theirs"]))
        await spool.append(messages(["ours"]))
    assert log.entries[-2:] == messages(["theirs", "ours"])


async def test_entries_outlast_an_absent_broker(tmp_path, log, opened, caplog):
    attempts = []

    class Absent(KafkaLog):
        async def open(self):
            attempts.append(self)
            await super().open()

    spool = await opened(Spool(tmp_path, Absent(KafkaSettings(f"127.0.0.1:{free_port()}"))))
    stop = asyncio.Event()
    forwarding = asyncio.create_task(spool.forward(stop))
    await spool.append(messages(range(700)))
    await until(lambda: len(attempts) >= 3)
    with pytest.raises(LogUnavailable):
        await spool.drain()
    stop.set()
    await forwarding
    assert (spool.waiting, spool.connected) == (700, False)
    assert caplog.text.count("connection refused") == 1

    await (await opened(Spool(tmp_path, log))).drain()
    assert await collect(log.read(["solar"])) == messages(range(700))


async def test_a_lasting_error_is_raised_and_nothing_is_deleted(tmp_path, log, opened):
    await log.open()
    spool = await opened(Spool(tmp_path, await opened(SqliteLog(log.directory, read_only=True))))
    await spool.append(messages([1]))
    with pytest.raises(LogError, match="read-only"):
        await spool.forward(asyncio.Event())
    assert (await opened(Spool(tmp_path, log))).waiting == 1


async def test_entries_outlast_a_kill(tmp_path, log, opened):
    body = """
    spool = Spool(Path(args[0]), None)
    await spool.open()
    for n in range(10**6):
        await spool.append([Entry("solar", "FY-3A", b"%d" % n)])
        print(n)
    """
    async with child(body, tmp_path) as process:
        for n in range(50):
            assert await line(process) == str(n)
    spool = await opened(Spool(tmp_path, log))
    assert (count := spool.waiting) >= 50
    await spool.drain()
    assert await collect(log.read(["solar"])) == messages(range(count))


async def test_two_spools_share_a_directory(tmp_path, log, opened):
    async def feed(key):
        spool = await opened(Spool(tmp_path, log))
        for n in range(60):
            await spool.append(messages([n], key))
            await spool.drain()

    await asyncio.gather(feed("a"), feed("b"))
    assert sorted(await collect(log.read(["solar"]))) == sorted(
        messages(range(60), "a") + messages(range(60), "b")
    )


async def test_disk_space_comes_back_while_it_runs(tmp_path, log, opened):
    def size_mb():
        return sum(path.stat().st_size for path in tmp_path.glob(f"{FILE_NAME}*")) / 1e6

    spool = await opened(Spool(tmp_path, log))
    await spool.append([Entry("solar", "FY-3A", os.urandom(1000)) for _ in range(40_000)])
    assert size_mb() > 40
    await spool.drain()
    assert size_mb() < 10


@pytest.mark.parametrize(
    ("servers", "prefix", "is_taken"),
    [
        ("b:1,c:1", "x.", True),
        ("a:1,b:1,c:1", "x.", True),
        ("c:1", "x.", False),
        ("a:1,b:1,c:1", "y.", False),
    ],
)
async def test_it_takes_over_what_waits_for_the_same_cluster_and_prefix(
    tmp_path, log, opened, servers, prefix, is_taken
):
    earlier = await opened(Location.of(None, "a:1,b:1", "x.").spool(tmp_path, log))
    await earlier.append(messages(range(3)))
    spool = await opened(Location.of(None, servers, prefix).spool(tmp_path, log))
    await earlier.open()
    assert (earlier.waiting, spool.waiting) == ((0, 3) if is_taken else (3, 0))


async def test_it_takes_over_a_spool_of_format_1_when_kafka_gains_a_server(tmp_path, log, opened):
    # Release 1 gave the folder this name for --kafka a:9092 and the default prefix.
    shutil.copytree(ROOT / "tests/fixtures/format-1/spool", tmp_path / "f35fa24e4a2a")
    spool = await opened(Location.of(None, "b:9092,a:9092").spool(tmp_path, log))
    waiting = spool.waiting
    await spool.drain()
    assert len(await collect(log.read(KINDS))) == waiting > 0
