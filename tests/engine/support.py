"""Simulated messages, and a partition driven as a worker drives it."""

import json
from functools import cache

from msgspec.structs import replace

from sunstream.engine.partition import Partition
from sunstream.export.current import Current
from sunstream.ingest.entries import EntryMaker
from sunstream.ingest.router import Router
from sunstream.link.decoder import Packet
from sunstream.log import Entry
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from sunstream.station.loading import load_station
from sunstream_schemas.codec import encode
from sunstream_schemas.runs import apid_of
from sunstream_schemas.times import iso_time, to_ms
from sunstream_schemas.topics import INPUT_KINDS, MESSAGE_KINDS, PRODUCT_KINDS

STATION = load_station()


@cache
def simulation(satellite="FY-3A", days=2, *faults, seed=0, start="2009-08-01", **more):
    scenario = Scenario(to_ms(start), days, seed, tuple(map(SimulatedFault.parse, faults)), **more)
    return Simulation(STATION.chosen(satellite), scenario)


def messages(*args, **options):
    return list(simulation(*args, **options).messages)


def pick(some, kind, index=0, **fields):
    return [m for m in some if m.kind == kind and all(getattr(m, k) == v for k, v in fields.items())][index]


def swapped(some, old, **changes):
    return [replace(m, **changes) if m is old else m for m in some]


def without(some, *gone):
    return [m for m in some if not any(m is each for each in gone)]


def shifted(message, ms):
    return replace(message, time=iso_time(to_ms(message.time) + ms))


def station_with(folder, *edits):
    """The built-in station with some of its text replaced."""
    for source in STATION.path.parent.iterdir():
        (folder / source.name).write_bytes(source.read_bytes())
    text = STATION.path.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "station.toml").write_text(text)
    return load_station(folder / "station.toml")


def entries_of(packets, station=STATION, satellite="FY-3A"):
    """What ingest would store for these packets."""
    heard = [Packet(None, None, apid_of(packet), packet) for packet in packets]
    return [entry[:3] for entry in EntryMaker(Router(station, satellite=satellite)).make(heard).entries]


class Run:
    """A log in memory, and a worker on it. `history` is all that the product topics hold."""

    def __init__(self, *batches, station=STATION):
        self.history, self.inputs, self._others = [], [], []
        self.restart(station)
        for batch in batches:
            self.feed(batch)

    def restart(self, station=STATION, **options):
        self.station = station
        self.partition = Partition(station, lambda satellite: True, **options)
        self._position = 0
        for publication in (*self.history, *self._others):
            self.partition.recall(*publication)
        return self._work()

    def feed(self, batch):
        """Messages, as someone's own producer would write them, or runs of packets."""
        return self.store((record.kind, record.satellite, encode(record)) for record in batch)

    def ingest(self, packets, satellite="FY-3A", station=None):
        return self.store(entries_of(packets, station or self.station, satellite))

    def store(self, entries):
        self.inputs += [Entry(*entry) for entry in entries if entry[0] in INPUT_KINDS]
        return self._work()

    def _work(self):
        """Until it has read back all that it published."""
        products = []
        while True:
            for entry in self.inputs[self._position :]:
                self.partition.add(entry.kind, entry.value)
            self._position = len(self.inputs)
            if self.partition.needs_replay:
                return self.restart(self.station)
            new = list(self.partition.changes())
            products += [p for p in new if p.kind in PRODUCT_KINDS]
            self.history += [p for p in new if p.kind in PRODUCT_KINDS]
            self._others += [p for p in new if p.kind in ("rejects", "station")]
            self.inputs += [Entry(*p) for p in new if p.kind in INPUT_KINDS]
            if self._position == len(self.inputs):
                assert not self.partition.awaits_echoes
                return [json.loads(p.value) | {"kind": p.kind} for p in products]

    def exports(self):
        """By kind, the lines that `export` would write."""
        held = {kind: Current(kind) for kind in (*MESSAGE_KINDS, *PRODUCT_KINDS, "rejects")}
        for entry in (*self.inputs, *(Entry(*publication) for publication in self.history)):
            if entry.kind in held:
                held[entry.kind].add([entry])
        return {kind: current.values() for kind, current in held.items()}

    def current(self, kind=None):
        last = {(p.kind, p.id): json.loads(p.value) for p in self.history if kind in (None, p.kind)}
        return {
            key[1] if kind else key: r for key, r in sorted(last.items()) if r.get("status") != "retracted"
        }

    def record(self, kind, message):
        (found,) = (
            r
            for r in self.current(kind).values()
            if (r["time"], r["channel"]) == (message.time, message.channel)
        )
        return found

    def alerts(self):
        return sorted(self.current("alerts").values(), key=lambda alert: alert["started"])
