import asyncio
import json
import random

import pytest

from sunstream.export.current import read_current
from sunstream.log import Entry, rows, sqlite
from sunstream.station.loading import load_station
from sunstream.worker import holding, worker
from sunstream_schemas.codec import encode
from sunstream_schemas.topics import PRODUCT_KINDS
from tests.engine.support import STATION, Run, messages
from tests.live.support import two_days


@pytest.fixture
async def log(tmp_path, monkeypatch):
    """It holds two days, which take many polls and many transactions."""
    monkeypatch.setattr(rows, "BATCH", 1)
    monkeypatch.setattr(worker, "_TRANSACTION_RECORDS", 10)
    await (log := sqlite.SqliteLog(tmp_path)).open()
    values = sorted(two_days().messages, reverse=True)
    await log.append([Entry(json.loads(value)["id"].split("/")[1], "", value) for value in values])
    yield log
    await log.close()


async def calibrate(log, stop_after=None):
    """Returns all that is published. The worker is stopped after its first poll or its first commit."""
    stop = asyncio.Event()

    async def work(claim):
        async def last(*args, **options):
            stop.set()
            return await plain(*args, **options)

        if stop_after:
            plain = getattr(claim, stop_after)
            setattr(claim, stop_after, last)
        await worker.Worker(load_station(None), stop, until_idle=True).work(claim)

    await log.serve(work, stop, until_idle=True)
    return [entry[:3] async for batch in log.read(PRODUCT_KINDS) for entry in batch]


async def test_nothing_is_published_from_a_replay_that_has_not_ended(log):
    assert await calibrate(log, stop_after="poll") == []
    published = await calibrate(log)
    assert len({key for _, key, _ in published}) == len(published) > 80


async def test_a_stop_finishes_the_batch_and_a_restart_publishes_nothing_again(log):
    published = await calibrate(log, stop_after="commit")
    assert len(published) > 80
    assert await calibrate(log) == published


async def follow(folder, arrivals):
    """A live worker polls each arrival in turn, and an empty one is a pause. Gives its steps and products."""
    log = sqlite.SqliteLog(folder)
    stop = asyncio.Event()
    waiting = list(arrivals)
    steps = []

    async def work(claim):
        poll, commit, bookmark = claim.poll, claim.commit, claim.bookmark

        async def poll_next(_timeout_s):
            await log.append([Entry(each.kind, each.satellite, encode(each)) for each in waiting.pop(0)])
            if not waiting:
                stop.set()
            return await poll(0)

        async def noted_commit(entries, *, offsets):
            steps.append("alerts" if offsets else "results")
            assert offsets or all(entry.kind != "alerts" for entry in entries)
            await commit(entries, offsets=offsets)

        async def noted_bookmark():
            steps.append("cache")
            return await bookmark()

        claim.poll, claim.commit, claim.bookmark = poll_next, noted_commit, noted_bookmark
        await worker.Worker(STATION, stop, cache_directory=folder / "cache").work(claim)

    await log.open()
    try:
        await log.serve(work, stop)
        return steps, {kind: await read_current(log, kind) for kind in PRODUCT_KINDS}
    finally:
        await log.close()


@pytest.mark.parametrize(
    ("wait_s", "expected"),
    [
        (3600, "alerts cache results results alerts cache results alerts cache"),
        (0, "alerts cache results alerts cache results alerts cache cache results alerts cache"),
    ],
)
async def test_alerts_wait_for_a_pause_or_their_time_and_the_cache_waits_for_them(
    tmp_path, monkeypatch, wait_s, expected
):
    monkeypatch.setattr(worker, "_ALERTS_WAIT_S", wait_s)
    monkeypatch.setattr(worker, "_SAVE_EVERY_S", 0)
    monkeypatch.setattr(holding, "_LEAST_WORK_S", 0)
    monkeypatch.setattr(holding, "_WORK_PER_SAVE", 0)
    some = messages()
    steps, _ = await follow(tmp_path, [some[:10], some[10:20], [], some[20:30]])
    assert steps == expected.split()


@pytest.mark.parametrize("seed", range(3))
async def test_alerts_are_the_same_however_many_results_go_before_them(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(worker, "_ALERTS_WAIT_S", 3600)
    dice = random.Random(seed)
    heard = messages("FY-3A", 6, "heat-sink-drift=0.1@3")
    batches = [heard[start : start + 13] for start in range(0, len(heard), 13)]
    arrivals = batches + [[]] * 4
    dice.shuffle(arrivals)
    _, products = await follow(tmp_path, arrivals)
    expected = Run(heard).exports()
    assert products["alerts"]
    assert products == {kind: expected[kind] for kind in PRODUCT_KINDS}
