"""What the page knows of a log. An archive never changes, so any thread may read it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import msgspec

from sunstream.instruments.registry import VIEWS
from sunstream.log import Entry
from sunstream.status.silence import Hearing, hearings
from sunstream.web.shares import Demand, fair_share
from sunstream.web.table import RecordTable, check_drawable
from sunstream_schemas.alerts import Alert
from sunstream_schemas.codec import decode
from sunstream_schemas.passes import Pass
from sunstream_schemas.products import Product
from sunstream_schemas.station import SeriesNote, StationUse

MAX_NAMED_BYTES = 256 << 20  # for all the tables of named parts together

_NOTED_WEIGHT = 100  # a limited or watched part has this many shares of that memory, and any other has one
_TRIM_TO = 0.9  # of the most, so that the next batch does not trim again


class TableKey(NamedTuple):
    kind: str
    part: str | None = None


@dataclass(frozen=True)
class SatelliteArchive:
    """One satellite's current products. None of its `tables` is empty."""

    tables: Mapping[TableKey, RecordTable] = field(default_factory=dict)

    def table(self, kind: str, part: str | None = None) -> RecordTable:
        return self.tables.get(TableKey(kind, part)) or RecordTable(kind, part)

    def tables_of(self, kind: str) -> list[RecordTable]:
        return [table for table in self.tables.values() if table.kind == kind]

    @cached_property
    def alerts(self) -> list[Alert]:
        return self.table(Alert.kind).records()

    def updated(self, changes: Mapping[TableKey, list[Any]]) -> "SatelliteArchive":
        tables = dict(self.tables)
        for key, records in changes.items():
            tables[key] = self.table(*key).updated(records)
            if not tables[key].blocks:
                del tables[key]
        return SatelliteArchive(tables)


@dataclass(frozen=True)
class Archive:
    """`satellites` are those that have records, in order of name. Each update raises the `revision`."""

    satellites: Mapping[str, SatelliteArchive] = field(default_factory=dict)
    stations: Mapping[str, StationUse] = field(default_factory=dict)  # by id
    passes: Mapping[str, Pass] = field(default_factory=dict)  # by id
    revision: int = 0
    unreadable: int = 0

    @cached_property
    def firing(self) -> list[Alert]:
        alerts = (alert for held in self.satellites.values() for alert in held.alerts)
        return [alert for alert in alerts if alert.status == "firing"]

    @cached_property
    def hearings(self) -> list[Hearing]:
        return hearings(self.passes.values(), self._current_stations())

    @cached_property
    def last_pass(self) -> Pass | None:
        return max(self.passes.values(), key=lambda each: each.ended, default=None)

    def notes(self, satellite: str) -> Sequence[SeriesNote]:
        """The limits and the watched series. A log of format 1 has none."""
        for use in self._current_stations():
            if use.satellite == satellite and use.role == "calibrate":
                return use.series
        return ()

    def updated(self, entries: Iterable[Entry], wanted: Callable[[Any], bool] = lambda _: True) -> "Archive":
        """With `wanted`, it holds only the products and passes that meet that test."""
        changes = defaultdict[str, dict[TableKey, list[Any]]](lambda: defaultdict(list))
        stations = dict(self.stations)
        passes = dict(self.passes)
        unreadable = self.unreadable
        for entry in entries:
            try:
                record: Any = decode(entry.kind, entry.value)
                if isinstance(record, Product):
                    check_drawable(record)
            except ValueError:
                unreadable += 1
                continue
            if isinstance(record, StationUse):
                stations[record.id] = record
            elif isinstance(record, Pass):
                if wanted(record):
                    passes[record.id] = record
            elif wanted(record):
                changes[record.satellite][_table_key(record)].append(record)
            elif _can_move(record):
                gone = msgspec.structs.replace(record, status="retracted")
                changes[record.satellite][_table_key(record)].append(gone)

        satellites = dict(self.satellites)
        for name, changed in changes.items():
            satellites[name] = satellites.get(name, SatelliteArchive()).updated(changed)
        with_records = {name: satellites[name] for name in sorted(satellites) if satellites[name].tables}
        return _within_memory(Archive(with_records, stations, passes, self.revision + 1, unreadable))

    def _current_stations(self) -> list[StationUse]:
        return [use for use in self.stations.values() if use.status != "retracted"]


def _table_key(record: Product) -> TableKey:
    return TableKey(record.kind, named_part(record))


def _can_move(record: Product) -> bool:
    """An alert or a daily mean can leave a span of time when it is published again."""
    return record.kind not in VIEWS or not VIEWS[record.kind].lasting


def named_part(record: Product) -> str | None:
    """A housekeeping parameter's name, say. None for a product whose parts are numbered, or that has none."""
    view = VIEWS.get(record.kind)
    if view and view.part and view.named_parts:
        return str(getattr(record, view.part))
    return None


def _within_memory(archive: Archive) -> Archive:
    """Past the most, the largest tables of named parts lose their oldest records."""
    demands = {}
    for name, held in archive.satellites.items():
        noted = {(note.kind, note.part) for note in archive.notes(name)}
        for key, table in held.tables.items():
            if key.part is not None:
                demands[name, key] = Demand(table.size_bytes, _NOTED_WEIGHT if key in noted else 1)
    if sum(demand.size for demand in demands.values()) <= MAX_NAMED_BYTES:
        return archive

    share_bytes = fair_share(demands.values(), _TRIM_TO * MAX_NAMED_BYTES)
    tables = {name: dict(held.tables) for name, held in archive.satellites.items()}
    for (name, key), demand in demands.items():
        tables[name][key] = tables[name][key].trimmed(share_bytes * demand.weight)
    return replace(archive, satellites={name: SatelliteArchive(each) for name, each in tables.items()})
