"""The packets that a log holds, back to back and each once, for any CCSDS tool.

The order is a function of the packets: by time, and then those with no known time by their secondary header's
first bytes, which are the time in most missions. They are sorted on disk, since there may be millions.
"""

import logging
import sqlite3
from collections.abc import Collection, Iterable
from contextlib import closing, suppress
from math import isnan, nan
from typing import BinaryIO

from sunstream.engine.clock import read_clock
from sunstream.engine.station import Station
from sunstream.errors import ConfigError, SunstreamError
from sunstream.export.current import EVERYTHING, Selection, read_records
from sunstream.log import Entry, Log
from sunstream.log.counting import read_with_progress
from sunstream.progress import hidden_unless_file, stage
from sunstream_schemas.codec import decode
from sunstream_schemas.runs import Packets, by_apid, digest
from sunstream_schemas.station import PacketClock, StationUse
from sunstream_schemas.times import to_ms
from sunstream_schemas.topics import MESSAGE_TYPES

logger = logging.getLogger("sunstream.export")

_HAS_SECONDARY_HEADER = 0x08  # in the first byte
_TIME_CODE = slice(6, 10)  # the secondary header's first bytes


class _Dates:
    """A packet's time, from its message, from the clock that the log remembers, or from the station file."""

    def __init__(self, station: Station | None) -> None:
        self._station = station
        self._by_message: dict[tuple[str, str], int] = {}  # by satellite and packet
        self._message_apids: set[tuple[str, int]] = set()
        self._clocks: dict[tuple[str, int], PacketClock] = {}

    async def learn(self, log: Log) -> None:
        uses = await read_records(log, StationUse)
        for use in sorted(uses, key=lambda use: use.role == "calibrate"):  # the worker's word is the later
            self._clocks.update({(use.satellite, clock.apid): clock for clock in use.clocks})
        for sort in MESSAGE_TYPES.values():
            for message in await read_records(log, sort):
                if message.packet:
                    self._message_apids.add((message.satellite, message.apid))
                    with suppress(ValueError):
                        self._by_message[message.satellite, message.packet] = to_ms(message.time)

    def times_ms(self, satellite: str, apid: int, packets: list[bytes]) -> list[float]:
        """NaN where it is not known."""
        if (satellite, apid) in self._message_apids:
            return [self._by_message.get((satellite, digest(packet)), nan) for packet in packets]
        if self._station and satellite in self._station.satellites:
            for instrument in self._station.satellites[satellite].instruments:
                if apid in instrument.apids:
                    return list(instrument.packet_times_ms(apid, packets).tolist())
        if clock := self._clocks.get((satellite, apid)):
            return list(read_clock(clock, packets).tolist())
        return [nan] * len(packets)


class _Sorter:
    def __init__(
        self, database: sqlite3.Connection, dates: _Dates, selection: Selection, apids: Collection[int]
    ) -> None:
        self._database = database
        self._dates = dates
        self._selection = selection
        self._apids = apids
        self._first_ms = to_ms(selection.start) if selection.start != EVERYTHING.start else None
        self._end_ms = to_ms(selection.end) if selection.end != EVERYTHING.end else None
        self._held = 0
        self.undated = 0  # left out, because a span was asked for
        self.unreadable = 0
        database.execute("CREATE TABLE packets (time_ms REAL, satellite TEXT, stamp BLOB, data BLOB)")

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            try:
                run = decode(entry.kind, entry.value)
                assert isinstance(run, Packets)
                packets = run.split()
            except ValueError:
                self.unreadable += 1
                continue
            if self._selection.satellite not in (None, run.satellite):
                continue
            for apid, some in by_apid(packets).items():
                if not self._apids or apid in self._apids:
                    self._insert(run.satellite, apid, some)

    def write(self, out: BinaryIO) -> int:
        """Returns the number of packets written."""
        query = (
            "SELECT satellite, data FROM packets ORDER BY time_ms IS NULL, time_ms, satellite, stamp, data"
        )
        count = 0
        previous = None
        with hidden_unless_file(out), stage("Writing", self._held) as writing:
            for satellite, packet in writing.counting(self._database.execute(query)):
                if (satellite, packet) != previous:
                    out.write(packet)
                    count += 1
                previous = (satellite, packet)
        return count

    def _insert(self, satellite: str, apid: int, packets: list[bytes]) -> None:
        rows = []
        for packet, time_ms in zip(packets, self._dates.times_ms(satellite, apid, packets), strict=True):
            if self._is_selected(time_ms):
                stamp = packet[_TIME_CODE] if packet[0] & _HAS_SECONDARY_HEADER else b""
                rows.append((time_ms, satellite, stamp, packet))  # SQLite stores NaN as NULL
        self._database.executemany("INSERT INTO packets VALUES (?, ?, ?, ?)", rows)
        self._held += len(rows)

    def _is_selected(self, time_ms: float) -> bool:
        if self._first_ms is None and self._end_ms is None:
            return True
        if isnan(time_ms):
            self.undated += 1
            return False
        is_early = self._first_ms is not None and time_ms < self._first_ms
        is_late = self._end_ms is not None and time_ms >= self._end_ms
        return not is_early and not is_late


async def write_packets(
    log: Log,
    out: BinaryIO,
    selection: Selection = EVERYTHING,
    apids: Collection[int] = (),
    station: Station | None = None,
) -> None:
    """With no `apids`, all of them. A `station` is needed only to date packets that the log cannot."""
    dates = _Dates(station)
    with stage("Reading the packets' times"):
        await dates.learn(log)
    try:
        with closing(sqlite3.connect("")) as database:  # a temporary file, gone when it closes
            sorter = _Sorter(database, dates, selection, apids)
            async for entries in read_with_progress(log, [Packets.kind]):
                sorter.add(entries)
            count = sorter.write(out)
    except sqlite3.Error as error:
        raise SunstreamError(f"cannot sort in the temporary folder ({error}); TMPDIR names another") from None
    undated = (
        f"{sorter.undated:,} packets have no known time, so --from and --to leave them out. They are "
        "rejects, or of keep_apids, or need the station file: give it with --config"
    )
    if sorter.undated and not count:
        raise ConfigError(undated)
    if sorter.undated:
        logger.warning("%s", undated)
    if sorter.unreadable:
        logger.warning("left out %d records that this version cannot read as packets", sorter.unreadable)
    if not count:
        logger.warning("no packet matches. What was stored before format 2 has no packets")
