import asyncio

import pytest

from sunstream.ingest.ingest import Ingest
from sunstream.ingest.router import Router
from sunstream.ingest.sources import Source
from sunstream.log import LogError, LogUnavailable
from sunstream.station.loading import load_station
from sunstream_schemas.topics import MESSAGE_KINDS
from tests.ingest.support import until
from tests.live.support import FY3, two_days


class Passes(Source):
    given = 0

    async def run(self, consume, stop):
        async def chunks():
            for data in two_days().passes:
                self.given += 1
                yield data

        for _ in range(2):  # within one stream, the link would drop the repeated frames
            await consume(self, self.name, chunks())


def new_ingest(source):
    return Ingest([source], FY3, Router(load_station(None)))


async def test_decoding_runs_a_bounded_way_ahead_of_the_disk_and_counts_wait_for_it():
    source, disk, writes = Passes("passes"), asyncio.Event(), []

    async def append(entries):
        await disk.wait()
        writes.append(entries)
        return []

    running = asyncio.create_task((ingest := new_ingest(source)).run(append, asyncio.Event()))
    await until(lambda: ingest._decoded.full() and ingest._decoded._putters)  # decoding can go no further
    assert source.given < 20 and not source.counts.bytes and not ingest.messages
    disk.set()
    await running
    assert sorted(
        entry.value for write in writes for entry in write if entry.kind in MESSAGE_KINDS
    ) == sorted(two_days().messages)
    assert ingest.messages.total() == len(two_days().messages)
    new = ingest.messages.total() + ingest.other_packets.total()
    assert ingest.duplicates == source.counts.packets - new > 100
    assert source.counts.bytes == 2 * len(two_days().data)


@pytest.mark.parametrize(
    ("live", "error"), [(True, LogUnavailable), (False, LogUnavailable), (True, LogError)]
)
async def test_only_a_live_source_outlasts_a_locked_store(live, error):
    failures, stored = [error("locked")], set()

    async def append(entries):
        if failures:
            raise failures.pop()
        stored.update(entry.value for entry in entries if entry.kind in MESSAGE_KINDS)
        return []

    running = new_ingest(Passes("passes", live=live)).run(append, asyncio.Event())
    if live and error is LogUnavailable:
        await running
        assert stored == two_days().messages
    else:
        with pytest.raises(ExceptionGroup) as raised:
            await running
        assert raised.group_contains(error, match="locked")
