"""Exactly once: fencing, sharing, freezes and outages, on a real broker."""

import asyncio
import signal
from dataclasses import replace

import pytest

from sunstream.log import Entry, LogError, LogUnavailable
from sunstream.log.kafka import backlog, keeper
from sunstream.log.kafka.claim import take
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.group import Group
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.spool import Spool
from tests.broker import Broker
from tests.log.helpers import catch_up, child, collect, line, messages, tallying, until, watching

WORKER = """
    from sunstream.log.kafka.log import KafkaLog, KafkaSettings
    from tests.log.helpers import Tally
    log, tally = KafkaLog(KafkaSettings(*args, session_timeout_s=6)), Tally()
    async def work(claim):
        print(claim.partition)
        await tally(claim)
    await log.open()
    await log.serve(work, tally.stop)
"""


def both(numbers):
    return messages(numbers) + messages(numbers, "FY-3B")


async def committed(settings):
    clients = Clients(settings)
    async with clients.admin() as admin:
        return sum((await Group(clients).committed(admin)).values())


async def test_a_new_claim_fences_the_old_and_sees_its_last_commit(kafka, settings):
    async with take(Clients(settings), 1, 2) as old:
        await old.commit(messages(["last"], kind="tsi"))
        async with take(Clients(settings), 1, 2) as new:
            assert await collect(new.published()) == messages(["last"], kind="tsi")
            for _ in range(2):
                with pytest.raises(LogUnavailable):
                    await old.commit(messages(["stale"], kind="tsi"))
            await new.commit(messages(["new"], kind="tsi"))
    assert await collect(kafka.read(["tsi"])) == messages(["last", "new"], kind="tsi")


async def test_a_fenced_claim_gives_no_bookmark(kafka, settings):
    """It would pass over what the new owner has published."""
    async with take(Clients(settings), 1, 2) as old:
        await old.commit([])
        async with take(Clients(settings), 1, 2) as new:
            await new.commit(messages(["new"], kind="tsi"))
            with pytest.raises(LogUnavailable):
                await old.bookmark()


async def test_a_new_claim_aborts_what_the_old_left_open(kafka, settings):
    clients = Clients(settings)
    async with clients.producer(transactional_id=settings.transactional_id(1)) as old:
        await old.begin_transaction()
        await old.send_and_wait(settings.topic("tsi"), b"half done", partition=1)
        async with take(clients, 1, 2) as new:
            assert await collect(new.published()) == []
        with pytest.raises(LogUnavailable, match="another worker"):
            async with clients.deadline("commit"):
                await old.commit_transaction()


async def test_one_failed_send_fails_the_whole_commit(kafka, settings):
    await kafka.append(messages(range(5)))
    async with take(Clients(settings), 1, 2) as claim:
        await catch_up(claim)
        with pytest.raises(LogError, match=r"max\.message\.bytes"):
            await claim.commit([Entry("tsi", "a", b"fine"), Entry("cavity", "b", bytes(2 << 20))])
    async with take(Clients(settings), 1, 2) as claim:
        assert await collect(claim.published()) == []
        await catch_up(claim)
        await claim.commit(messages([1], kind="tsi"), offsets=False)
        assert await committed(settings) == 0
        await claim.commit(messages([2], kind="tsi"))
    async with take(Clients(settings), 1, 2):  # waits for that commit's markers
        assert await committed(settings) == 5


async def test_workers_share_and_hand_over_keeping_the_claims_that_stay(kafka, settings, opened):
    async with watching(kafka) as reaches, tallying(kafka) as first:
        await kafka.append(both([1]))
        await until(lambda: first.held == {0, 1})
        async with tallying(await opened(KafkaLog(settings))) as second:
            await until(lambda: (first.held, second.held) == ({0}, {1}))
            await kafka.append(both([2]))
            await reaches("FY-3A", 2)
        await kafka.append(both([3]))
        await reaches("FY-3A", 3)
        await reaches("FY-3B", 3)
    assert (first.claims, second.claims) == ({0: 1, 1: 2}, {1: 1})


async def test_prefixes_are_independent_but_a_prefix_has_one_group(kafka, settings, opened):
    neighbour = await opened(KafkaLog(replace(settings, prefix=settings.prefix + "b.")))
    rival = await opened(KafkaLog(replace(settings, group="other")))
    async with tallying(kafka) as ours, tallying(neighbour) as theirs:
        await until(lambda: ours.held == theirs.held == {0, 1})
        with pytest.raises(LogError, match="'sunstream' is already calibrating"):
            await rival.serve(catch_up, asyncio.Event())
        for log, count in ((kafka, 2), (neighbour, 3)):
            await log.append(messages(range(count)))
            async with watching(log) as reaches:
                await reaches("FY-3A", count)
    assert ours.claims == theirs.claims == {0: 1, 1: 1}
    await rival.serve(catch_up, asyncio.Event(), until_idle=True)


async def test_until_idle_waits_for_other_workers_but_not_for_ever(kafka, settings, opened, monkeypatch):
    stop, go = asyncio.Event(), asyncio.Event()

    async def slow(claim):
        await go.wait()
        await catch_up(claim)
        await claim.commit([])
        await stop.wait()

    await kafka.append(both([1]))
    serving = asyncio.create_task(kafka.serve(slow, stop))
    await until(lambda: kafka.serving)
    visitor = await opened(KafkaLog(settings))
    with (
        monkeypatch.context() as patch,
        pytest.raises(LogUnavailable, match="partition 0 is making no progress"),
    ):
        patch.setattr(backlog, "PATIENCE_S", 3 - settings.session_timeout_s)
        await visitor.serve(catch_up, asyncio.Event(), until_idle=True)
    go.set()
    await asyncio.wait_for(visitor.serve(catch_up, asyncio.Event(), until_idle=True), 30)
    assert await committed(settings) >= 1
    stop.set()
    await serving


async def test_a_frozen_worker_wakes_without_harm_and_a_killed_one_is_replaced(kafka, settings):
    async with watching(kafka) as reaches, tallying(kafka) as steady:
        await until(lambda: steady.held == {0, 1})
        async with child(WORKER, settings.servers, settings.prefix) as zombie:
            assert await line(zombie) == "1"
            await kafka.append(both([1]))
            await reaches("FY-3A", 1)
            zombie.send_signal(signal.SIGSTOP)
            await kafka.append(both([2]))  # the zombie's pending fetch brings it this one alone
            await kafka.append(both([3]))
            await reaches("FY-3A", 3)
            async with Clients(settings).admin() as admin:
                zombie.send_signal(signal.SIGCONT)
                assert await line(zombie) == "1"
                _, members = await Group(Clients(settings))._describe(admin, settings.group_id)
            assert len(members) == 2, "the zombie claimed a partition before it had rejoined"
            await kafka.append(both([4]))
            await reaches("FY-3A", 4)
            assert steady.claims == {0: 1, 1: 2}
        await kafka.append(both([5]))
        await reaches("FY-3A", 5)
        await reaches("FY-3B", 5)


async def test_everything_outlasts_a_broker_that_stops_and_one_that_crashes(
    tmp_path, opened, monkeypatch, caplog
):
    before = asyncio.all_tasks()
    with Broker(tmp_path / "a broker") as broker:
        settings = KafkaSettings(broker.address, partitions=2)
        log = await opened(KafkaLog(settings))
        spool = await opened(Spool(tmp_path / "spool", log))
        async with watching(log) as reaches, tallying(log) as tally:
            forwarding = asyncio.create_task(spool.forward(tally.stop))
            for count, kill in ((100, False), (200, True)):
                await spool.append(both(range(count - 100, count - 50)))
                await reaches("FY-3A", count - 50)
                assert await asyncio.to_thread(broker.stop, kill=kill) == (-9 if kill else 143)
                await spool.append(both(range(count - 50, count)))
                await until(lambda: not log.serving and not tally.held)
                if not kill:  # once, stay away for longer than a send's deadline
                    await until(lambda: not spool.connected)
                await asyncio.to_thread(broker.start)
                await reaches("FY-3A", count)
                await reaches("FY-3B", count)
            broker.stop(kill=True)
            await spool.append(both(["left over"]))
        await forwarding
    assert spool.waiting == 2

    monkeypatch.setattr(keeper, "IDLE_OUTAGE_S", 0.5)
    with pytest.raises(LogUnavailable, match="connection refused"):
        await asyncio.wait_for(log.serve(catch_up, asyncio.Event(), until_idle=True), 10)
    await asyncio.wait_for(log.close(), 5)
    await until(lambda: asyncio.all_tasks() == before, 2)
    assert {record.name for record in caplog.records} == {"sunstream.log"}
