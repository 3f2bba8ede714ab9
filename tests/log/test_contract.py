"""What both logs promise."""

import asyncio
import re
import shutil
import time
from contextlib import aclosing
from functools import partial

import pytest

from sunstream.log import Entry, LogError, LogUnavailable, Progress
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.sqlite import SqliteLog
from tests.log.helpers import catch_up, collect, messages, on_claim, tallying, until, watching
from tests.log.kafka.mishaps import delete_topics


@pytest.fixture(params=["sqlite", "kafka"])
def make(request, tmp_path):
    if request.param == "sqlite":
        return partial(SqliteLog, tmp_path / "store")
    return partial(KafkaLog, request.getfixturevalue("settings"))


@pytest.fixture
async def log(make, opened):
    return await opened(make())


async def test_entries_come_back_whole_and_in_order_for_each_key(log, make, opened):
    first = [Entry("solar", "风云-3A", b"%d" % n + bytes(range(256))) for n in range(9000)]
    second, other = messages(range(50), "FY-3B"), [Entry("rejects", "", b"")]
    began = time.time()
    assert await log.append(first + second + other) == []
    assert await log.append([]) == []

    reader = await opened(make(read_only=True))
    found = await collect(reader.read(["solar"]))
    assert [e for e in found if e.key != "FY-3B"] == first
    assert [e for e in found if e.key == "FY-3B"] == second
    assert await collect(reader.read(["tsi"])) == []
    ((reject,),) = [batch async for batch in reader.read(["rejects"])]
    assert reject[:3] == other[0][:3]
    assert began - 0.01 <= reject.written_s <= time.time()


async def test_a_read_ends_where_the_log_stood(log):
    await log.append(messages(range(20_000)))
    batches = log.read(["solar"])
    begun = await anext(batches)
    await log.append(messages(["late"]))
    assert len(begun) + len(await collect(batches)) == 20_000


@pytest.mark.parametrize("from_start", [True, False])
async def test_following_marks_the_end_once_and_goes_on(log, from_start):
    await log.append(messages([1]))
    async with aclosing(log.read(["solar"], follow=True, from_start=from_start)) as batches:
        if from_start:
            assert [entry.value for entry in await anext(batches)] == [b"1"]
        assert await anext(batches) == []
        await log.append(messages([2], kind="sdrdm") + messages([3]))
        assert [entry.value for entry in await anext(batches)] == [b"3"]


async def test_read_only_creates_nothing_and_writes_nothing(make, opened):
    for _ in range(2):
        with pytest.raises(LogError, match=r"no (store|topic)"):
            await opened(make(read_only=True))
    await opened(make())
    reader = await opened(make(read_only=True))
    with pytest.raises(LogError, match="read-only"):
        await reader.append(messages([1]))
    with pytest.raises(LogError, match="read-only"):
        await on_claim(reader, catch_up)


async def test_every_claim_replays_all_messages_and_sees_what_was_published(log):
    inputs = [
        e for kind in ("solar", "coldspace", "selftest", "sdrdm") for e in messages(range(3000), kind=kind)
    ]
    products = [Entry("tsi", "a", b"1"), Entry("tsi", "a", b"2"), Entry("tsi", "a", b"1")]
    others = [Entry("alerts", "b", b"3"), Entry("station", "c", b"4")]
    await log.append(inputs)

    async def work(claim):
        assert claim.lag == len(inputs)
        assert 0 < len(first := await claim.poll(10)) <= 5000
        assert claim.lag == len(inputs) - len(first)
        assert sorted(e[:3] for e in first + await catch_up(claim)) == sorted(e[:3] for e in inputs)
        assert await claim.poll(0.05) == []
        before = await collect(claim.published())
        await claim.commit([])
        if not before:
            await claim.commit(products + others, offsets=False)
        return before

    assert await on_claim(log, work) == []
    published = await on_claim(log, work)
    assert [entry for entry in published if entry.kind == "tsi"] == products
    assert sorted(entry for entry in published if entry.kind != "tsi") == others


async def test_a_commit_is_readable_as_soon_as_it_returns(log):
    async def work(claim):
        for n in range(1, 6):
            await claim.commit(messages([n], kind="tsi"))
            assert len(await collect(log.read(["tsi"]))) == n

    await on_claim(log, work)


async def test_a_failed_claim_is_replaced_and_can_commit_nothing(log):
    claims, stop = [], asyncio.Event()

    async def work(claim):
        if claim.owns("FY-3A"):
            claims.append(claim)
            if len(claims) == 1:
                raise LogUnavailable("lost")
            stop.set()
            await claim.commit([Entry("tsi", "a", b"finished after stop")])

    await asyncio.wait_for(log.serve(work, stop), 60)
    with pytest.raises(LogUnavailable):
        await claims[0].commit([Entry("tsi", "a", b"stale")])
    assert await collect(log.read(["tsi"])) == [Entry("tsi", "a", b"finished after stop")]


@pytest.mark.parametrize("error", [LogError("lasting"), ZeroDivisionError("a bug")])
async def test_other_errors_end_serving(log, error):
    async def work(claim):
        raise error

    with pytest.raises(type(error), match=str(error)):
        await asyncio.wait_for(log.serve(work, asyncio.Event()), 60)
    assert not log.serving


async def test_live_serving_leaves_no_task_behind(make):
    before, log = asyncio.all_tasks(), make()
    await log.open()
    assert not log.serving
    async with tallying(log), watching(log) as reaches:
        await until(lambda: log.serving)
        for n in range(1, 4):
            await log.append(messages([n]) + messages([n], "FY-3B"))
            await reaches("FY-3A", n)
            await reaches("FY-3B", n)
    assert not log.serving
    await log.close()
    await until(lambda: asyncio.all_tasks() == before, 2)


async def test_progress_counts_the_inputs_that_no_worker_has_committed(log, make, opened):
    reader = await opened(make(read_only=True))
    assert await reader.progress() == Progress(has_worker=False, waiting=0, oldest_s=None)
    began = time.time()
    await log.append(messages(range(3)) + messages([1], kind="tsi"))

    async def work(claim):
        before = await reader.progress()
        await claim.commit(messages([3]), offsets=False)  # on Kafka, a marker follows it
        found = []
        while len(found) < 4:
            found += await claim.poll(1)
        await claim.commit([])
        while (await reader.progress()).waiting:  # Kafka applies committed offsets a moment later
            pass
        return before

    has_worker, waiting, oldest_s = await on_claim(log, work)
    assert (has_worker, waiting) == (True, 3)
    assert began - 0.01 <= oldest_s <= time.time()
    await log.close()
    assert await reader.progress() == Progress(has_worker=False, waiting=0, oldest_s=None)


async def test_entries_are_counted_by_kind(log):
    await log.append(messages(range(3)) + messages([1], kind="tsi"))
    assert await log.count(["tsi"]) == 1
    assert await log.count(["solar", "tsi", "alerts"]) == 4


async def test_a_claim_resumes_from_a_bookmark_of_its_own_log_alone(log, make, opened, tmp_path):
    async def mark(claim):
        await catch_up(claim)
        await claim.commit(messages(["early"], kind="tsi"))
        bookmark = await claim.bookmark()
        await claim.commit(messages(["late"], kind="tsi"))
        return bookmark

    async def resume(bookmark, claim):
        for garbage in (b"", b"{}", b"[" * 5000, bookmark[:-1], re.sub(rb":(\d+)", rb":-1\1", bookmark)):
            assert not await claim.resume(garbage)
        has_resumed = await claim.resume(bookmark)
        found = has_resumed, claim.lag, await collect(claim.published()), await catch_up(claim)
        await claim.rewind()
        assert await collect(claim.published()) == messages(["early", "late"], kind="tsi")
        assert (await catch_up(claim))[:2] == messages([1, 2])
        return found

    await log.append(messages([1, 2]))
    bookmark = await on_claim(log, mark)
    await log.append(messages([3]))
    late = messages(["late"], kind="tsi")
    assert await on_claim(log, partial(resume, bookmark)) == (True, 1, late, messages([3]))

    await log.close()
    if isinstance(log, KafkaLog):
        await delete_topics(log.settings, "solar", "tsi")
    else:
        shutil.rmtree(log.directory)
    twin = await opened(make())
    await twin.append(messages([1, 2]))
    await on_claim(twin, mark)
    everything = messages(["early", "late"], kind="tsi")
    assert await on_claim(twin, partial(resume, bookmark)) == (False, 2, everything, messages([1, 2]))
