"""Stores that hold chosen records, and the commands run on them."""

import asyncio
from functools import cache

from msgspec.structs import replace

import sunstream
from sunstream.ingest.entries import runs_of
from sunstream.link.batch import PacketBatch
from sunstream.log import Entry
from sunstream.log.sqlite import SqliteLog
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario
from sunstream_schemas import Product
from sunstream_schemas.codec import encode


@cache
def _simulated():
    simulation = Simulation(sunstream.load_station().chosen(None), Scenario(days=3))
    runs = runs_of("FY-3A", PacketBatch.of([packet.data for packet in simulation.housekeeping["FY-3A"]]))
    return [*simulation.messages, *sunstream.calibrate([*simulation.messages, *runs])]


def simulated(kind):
    """Three days of the built-in satellites' records."""
    return [record for record in _simulated() if record.kind == kind]


def renamed(record, satellite):
    return replace(record, satellite=satellite, id=record.id.replace(record.satellite, satellite))


async def publish(log, records):
    """Products as a worker commits them; messages and rejects as ingest appends them."""
    products = [each for each in records if isinstance(each, Product)]
    others = [each for each in records if not isinstance(each, Product)]

    async def work(claim):
        await claim.commit([Entry(p.kind, p.id, encode(p)) for p in products if claim.owns(p.satellite)])

    await log.open()
    try:
        await log.append([Entry(each.kind, each.satellite, encode(each)) for each in others])
        await log.serve(work, asyncio.Event(), until_idle=True)
    finally:
        await log.close()


def store_of(folder, records):
    asyncio.run(publish(SqliteLog(folder), records))
    return folder
