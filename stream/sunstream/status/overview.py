"""What `status` shows: the verdict, what the log holds, its last passes and its firing alerts."""

from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Struct

from sunstream.export.current import is_gone, read_records
from sunstream.log import Log, LogError
from sunstream.log.base import LogSnapshot
from sunstream.progress import Stage, stage
from sunstream.status.clock import wall_clock_ms
from sunstream.status.silence import Basis, Hearing, hearings, state_of
from sunstream.status.verdict import Assessment, Level, Workers, gravest_first, verdict
from sunstream_schemas.alerts import Alert
from sunstream_schemas.codec import UnreadableRecord, decode
from sunstream_schemas.passes import Pass
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import iso_time
from sunstream_schemas.topics import MESSAGE_KINDS, PRODUCT_KINDS

# A larger topic is not read, so that the answer comes in seconds. A run of packets is up to 480 kB.
_MOST_ENTRIES = 500_000
_MOST_RUNS = 50_000
_STOCKED_KINDS = (Packets.kind, *MESSAGE_KINDS, Reject.kind, *PRODUCT_KINDS)


class Stock(Struct):
    """The current records of one kind and satellite. For `packets` it counts packets, with any repeats."""

    kind: str
    satellite: str | None
    records: int
    first: str | None = None
    last: str | None = None
    exact: bool = True  # if not, `records` counts every satellite's entries on the topic, replaced ones too


class LastHeard(Struct):
    satellite: str
    heard: str
    max_silence_s: float
    basis: Basis
    overdue: bool


class Overview(Struct):
    time: str
    log: str
    level: Level
    headline: str
    findings: list[Assessment]
    satellites: list[LastHeard]
    station_files: list[str]
    holds: list[Stock]
    passes_total: int
    passes: list[dict[str, Any]]  # the newest first; as on the topic, but `status` may be `interrupted`
    firing: list[Alert]


async def read_overview(log: Log, name: str, most_passes: int) -> Overview:
    with stage("Reading the log") as reading:
        workers = await _workers(log)
        passes = await read_records(log, Pass)
        uses = await read_records(log, StationUse)
        firing = await firing_alerts(log)
        holds = await _all_stocks(await log.snapshot(), reading)

    now_ms = wall_clock_ms()
    heard = hearings(passes, uses)
    passes.sort(key=lambda each: each.ended, reverse=True)
    last_pass = passes[0] if passes else None
    judged = verdict(now_ms, heard, last_pass, firing, workers, holds_records=bool(holds))
    return Overview(
        time=iso_time(now_ms),
        log=name,
        level=judged.level,
        headline=judged.headline,
        findings=judged.findings,
        satellites=[_last_heard(hearing, now_ms) for hearing in heard],
        station_files=sorted({use.path for use in uses if use.path}),
        holds=holds,
        passes_total=len(passes),
        passes=[
            msgspec.to_builtins(each) | {"status": state_of(each, now_ms)} for each in passes[:most_passes]
        ],
        firing=firing,
    )


async def firing_alerts(log: Log) -> list[Alert]:
    return gravest_first(alert for alert in await read_records(log, Alert) if alert.status == "firing")


async def _workers(log: Log) -> Workers | None:
    with suppress(LogError):  # a Kafka user may be allowed to read the topics, and not to see the group
        progress = await log.progress()
        return Workers(progress.has_worker, progress.waiting, progress.oldest_s)
    return None


def _last_heard(hearing: Hearing, now_ms: int) -> LastHeard:
    return LastHeard(
        satellite=hearing.satellite,
        heard=iso_time(hearing.heard_ms),
        max_silence_s=hearing.limit_ms / 1000,
        basis=hearing.basis,
        overdue=hearing.is_overdue(now_ms),
    )


async def _all_stocks(snapshot: LogSnapshot, reading: Stage) -> list[Stock]:
    sizes = {kind: snapshot.sizes.get(kind, 0) for kind in _STOCKED_KINDS}
    reading.total = sum(size for kind, size in sizes.items() if not _is_too_large(kind, size))
    stocks = []
    for kind, size in sizes.items():
        if _is_too_large(kind, size):
            stocks.append(Stock(kind, None, size, exact=False))
        elif kind == Packets.kind:
            stocks += await _packet_stocks(snapshot, reading)
        else:
            stocks += await _record_stocks(snapshot, kind, reading)
    return stocks


def _is_too_large(kind: str, entries: int) -> bool:
    if kind == Packets.kind:
        return entries > _MOST_RUNS
    return entries > _MOST_ENTRIES


async def _record_stocks(snapshot: LogSnapshot, kind: str, reading: Stage) -> list[Stock]:
    times = defaultdict[str | None, dict[str, str | None]](dict)  # by satellite, then id
    async for entries in snapshot.read(kind):
        for entry in entries:
            try:
                record: Any = decode(kind, entry.value)
            except UnreadableRecord:
                continue
            if is_gone(record):
                times[record.satellite].pop(record.id, None)
            else:
                times[record.satellite][record.id] = getattr(record, "time", None)
        reading.done += len(entries)
    stocks = []
    for satellite, by_id in times.items():
        if by_id:
            known = [time for time in by_id.values() if time]
            first = min(known, default=None)
            last = max(known, default=None)
            stocks.append(Stock(kind, satellite, len(by_id), first, last))
    return stocks


class _RunHead(Struct):
    """Decoding a run's data would take most of the time."""

    satellite: str
    count: int


async def _packet_stocks(snapshot: LogSnapshot, reading: Stage) -> list[Stock]:
    counts = Counter[str]()
    async for entries in snapshot.read(Packets.kind):
        for entry in entries:
            with suppress(ValueError, RecursionError):
                run = msgspec.json.decode(entry.value, type=_RunHead)
                counts[run.satellite] += run.count
        reading.done += len(entries)
    return [Stock(Packets.kind, satellite, count) for satellite, count in counts.items()]
