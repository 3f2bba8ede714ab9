"""With a cache, without one, or with one that is stale or damaged: the same is published."""

import asyncio
import logging
import random
from functools import cache
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunstream.engine.partition import Partition
from sunstream.export.current import read_current
from sunstream.ingest.entries import EntryMaker
from sunstream.ingest.router import Router
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import PROFILES
from sunstream.log import Entry
from sunstream.log.sqlite import SqliteLog
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from sunstream.worker import holding
from sunstream.worker.cache import Cache
from sunstream.worker.snapshot import reading
from sunstream.worker.worker import Worker
from sunstream_schemas.topics import MESSAGE_KINDS, PRODUCT_KINDS
from tests.engine.support import STATION, station_with

FAULTS = ("heat-sink-drift=0.05@1", "heat-sink-step=0.9@6", "channel-offset:2=600@2", "detector-step=4@5")


@cache
def packets():
    """Of every instrument, with alerts."""
    simulation = Simulation(
        STATION.chosen(None), Scenario(days=8, faults=tuple(map(SimulatedFault.parse, FAULTS)))
    )
    return LinkDecoder(PROFILES["fy3"]).feed(
        b"".join(each.data for each in simulation.passes(PROFILES["fy3"]))
    )


@pytest.fixture(autouse=True)
def always_saving(monkeypatch):
    monkeypatch.setattr(holding, "_LEAST_WORK_S", 0)
    monkeypatch.setattr(holding, "_WORK_PER_SAVE", 0)


@pytest.fixture(scope="module")
def other_station(tmp_path_factory):
    return station_with(tmp_path_factory.mktemp("other"), ("= 1.0066", "= 1.0071"))


class Store:
    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache/partition-0"

    def process(self, heard=(), station=STATION, cached=True):
        """Returns the worker's one holding."""

        async def run(log):
            await log.append(EntryMaker(Router(station)).make(list(heard)).entries)
            stop = asyncio.Event()
            worker = Worker(
                station, stop, until_idle=True, cache_directory=self.cache.parent if cached else None
            )
            await log.serve(worker.work, stop, until_idle=True)
            return worker.holdings[0]

        return self.use(run)

    def exports(self):
        async def run(log):
            return {kind: await read_current(log, kind) for kind in (*MESSAGE_KINDS, *PRODUCT_KINDS)}

        return self.use(run)

    def history(self):
        async def run(log):
            return [entry[:3] async for batch in log.read(PRODUCT_KINDS) for entry in batch]

        return self.use(run)

    def use(self, job):
        async def run():
            log = SqliteLog(self.folder)
            await log.open()
            try:
                return await job(log)
            finally:
                await log.close()

        return asyncio.run(run())


@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_no_state_of_the_cache_changes_what_is_published(tmp_path_factory, other_station, seed):
    rng = random.Random(seed)
    store = Store(tmp_path_factory.mktemp("store"))
    cuts = [0, *sorted(rng.sample(range(len(packets())), 7)), len(packets())]
    passes = [packets()[first : last + 20] for first, last in pairwise(cuts)]
    rng.shuffle(passes)
    saved = []
    resumed = 0
    for heard in passes:
        resumed += store.process(heard).is_resumed
        saved.append(store.cache.read_bytes())
        match rng.choice(["kept", "kept", "older", "older", "deleted", "damaged", "other station", "unused"]):
            case "older":
                store.cache.write_bytes(rng.choice(saved))
            case "deleted":
                store.cache.unlink()
            case "damaged":
                damaged = bytearray(saved[-1])
                damaged[rng.randrange(len(damaged))] ^= 1
                store.cache.write_bytes(rng.choice([damaged, saved[-1][: rng.randrange(len(damaged))]]))
            case "other station":
                store.process(station=other_station, cached=False)
            case "unused":
                store.process(rng.choice(passes), cached=False)
    last = store.process().standing
    clean = Store(tmp_path_factory.mktemp("clean"))
    expected = clean.process(packets(), cached=False).standing
    assert resumed
    assert store.exports() == clean.exports()
    assert (last.latest, last.episodes) == (expected.latest, expected.episodes)
    published = {}
    for kind, key, value in store.history():
        assert published.get((kind, key)) != value
        published[kind, key] = value


def test_a_resumed_worker_reads_only_what_is_new_and_publishes_as_a_replay_would(tmp_path):
    cached = Store(tmp_path / "cached")
    plain = Store(tmp_path / "plain")
    for heard in packets()[:-50], packets()[-50:]:
        resumed = cached.process(heard)
        replayed = plain.process(heard, cached=False)
    assert resumed.is_resumed
    assert resumed.replayed < 60 < replayed.replayed
    assert sorted(cached.history()) == sorted(plain.history())
    assert resumed.standing.tallies == replayed.standing.tallies


def test_another_stores_cache_is_not_used(tmp_path):
    one = Store(tmp_path / "one")
    other = Store(tmp_path / "other")
    one.process(packets()[:300])
    other.process(packets()[300:900])
    before = other.history()
    other.cache.write_bytes(one.cache.read_bytes())
    assert not other.process().is_resumed
    assert other.history() == before


def test_a_record_that_the_cache_does_not_explain_makes_it_stale(tmp_path):
    """As when another version of the software has run in between."""
    store = Store(tmp_path)
    store.process(packets()[:300])
    before = store.exports()
    kind, key, value = store.history()[0]
    store.use(lambda log: log.append([Entry(kind, key, value.replace(b'"flags":[', b'"flags":[ '))]))
    assert not store.process().is_resumed
    assert store.exports() == before


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, caplog):
    (tmp_path / "cache").write_text("in the way")
    with caplog.at_level(logging.INFO, "sunstream"):
        assert Store(tmp_path).process(packets()[:300]).standing.latest
    assert "cannot write the cache" in caplog.text


def test_state_that_is_not_data_is_refused(tmp_path):
    partition = Partition(STATION, lambda name: True)
    saving = Cache(tmp_path / "cache", STATION, partition)
    partition.made_late = lambda: None
    saving.save(b"")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["os:system", "subprocess:Popen", "sunstream.worker.cache:Path", "eval"])
def test_a_snapshot_can_name_only_our_own_classes(name):
    with pytest.raises((ValueError, KeyError)):
        reading._class(name)
