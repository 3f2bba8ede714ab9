"""A small consumer that stands for the real ones, and ways to watch a log."""

import asyncio
import sys
from collections import Counter
from contextlib import asynccontextmanager

from sunstream.log import Entry
from tests.broker import dies_with_parent
from tests.support import ROOT


def messages(numbers, satellite="FY-3A", kind="solar"):
    return [Entry(kind, satellite, str(number).encode()) for number in numbers]


async def collect(batches):
    return [entry._replace(written_s=0.0) async for batch in batches for entry in batch]


async def until(condition, timeout_s=60):
    async with asyncio.timeout(timeout_s):
        while not condition():
            await asyncio.sleep(0.01)


async def catch_up(claim):
    found = []
    while claim.lag:
        found += await claim.poll(1)
    return [entry._replace(written_s=0.0) for entry in found]


async def on_claim(log, work, satellite="FY-3A"):
    """Run `work` on the claim that owns `satellite`, and return its result."""
    results = []

    async def select(claim):
        if claim.owns(satellite):
            results.append(await work(claim))

    async with asyncio.timeout(60):
        await log.serve(select, asyncio.Event(), until_idle=True)
    (result,) = results
    return result


class Tally:
    """Publishes each satellite's number of distinct messages, where that differs from what is out."""

    def __init__(self):
        self.stop = asyncio.Event()
        self.held = set()
        self.claims = Counter()

    async def __call__(self, claim):
        self.claims[claim.partition] += 1
        self.held.add(claim.partition)
        try:
            published = {entry.key: int(entry.value) for entry in await collect(claim.published())}
            seen = set(await catch_up(claim))
            while not self.stop.is_set():
                counts = Counter(entry.key for entry in seen)
                changed = {key: count for key, count in counts.items() if published.get(key) != count}
                await claim.commit([Entry("tsi", key, b"%d" % count) for key, count in changed.items()])
                published |= changed
                seen |= {entry._replace(written_s=0.0) for entry in await claim.poll(0.1)}
        finally:
            self.held.discard(claim.partition)


@asynccontextmanager
async def tallying(log):
    tally = Tally()
    serving = asyncio.create_task(log.serve(tally, tally.stop))
    try:
        yield tally
    finally:
        tally.stop.set()
        await asyncio.wait_for(serving, 30)


@asynccontextmanager
async def watching(log):
    """Follows the tallies, and checks at the end that none was repeated or went back."""
    history = {}

    async def follow():
        async for batch in log.read(["tsi"], follow=True):
            for entry in batch:
                history.setdefault(entry.key, []).append(int(entry.value))

    async def reaches(satellite, count):
        await until(lambda: following.done() or history.get(satellite, [0])[-1] == count)
        assert not following.done(), following.exception()

    following = asyncio.create_task(follow())
    try:
        yield reaches
    finally:
        following.cancel()
        await asyncio.wait([following])
    for counts in history.values():
        assert counts == sorted(set(counts))


@asynccontextmanager
async def child(body, *args):
    """Another process, running `body` as a coroutine with `args` as strings. It is killed at the end."""
    script = "\n".join(
        [
            "import asyncio, os, sys",
            "from pathlib import Path",
            "from sunstream.log import *",
            "from sunstream.log.spool import Spool",
            "from sunstream.log.sqlite import SqliteLog",
            "async def main(*args):" + body,
            "asyncio.run(main(*sys.argv[1:]))",
        ]
    )
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-u", "-c", script, *map(str, args)),
        stdout=asyncio.subprocess.PIPE,
        cwd=ROOT,
        preexec_fn=dies_with_parent(),
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def line(process):
    return (await asyncio.wait_for(process.stdout.readline(), 60)).decode().strip()
