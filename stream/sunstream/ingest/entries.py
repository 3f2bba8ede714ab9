"""Packets to the entries that the log keeps: runs of the packets themselves, messages and rejects."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sunstream.engine.bulk import read_in_bulk
from sunstream.engine.parser import read_packet
from sunstream.engine.station import Satellite
from sunstream.ingest.contents import Contents, housekeeping_times
from sunstream.ingest.router import Router
from sunstream.ingest.verdicts import Verdicts, verdicts_on
from sunstream.link.batch import PacketBatch
from sunstream.link.decoded import DecodedPackets, Packet
from sunstream.link.digests import digests_of, is_among, is_first, merged
from sunstream.log import Entry
from sunstream.physics.arrays import Bools
from sunstream_schemas.codec import encode
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import RUN_BYTES, Packets, encode_run, run_of

logger = logging.getLogger("sunstream.ingest")

MAX_REJECTS_AN_HOUR = 10_000
MAX_REJECT_BYTES_AN_HOUR = 20_000_000
_RECENT_PACKETS = 65_536
_READ_AT_ONCE_BYTES = 1 << 20  # of packets; their arrays and messages take many times as much


@dataclass
class Made:
    """What some packets gave."""

    entries: list[Entry] = field(default_factory=list)
    messages: Counter[tuple[str, str]] = field(default_factory=Counter)  # by satellite and kind
    other_packets: Counter[str] = field(default_factory=Counter)  # by satellite: kept, but with no layout
    rejects: Counter[str] = field(default_factory=Counter)  # by reason
    repeats: int = 0
    contents: Contents = field(default_factory=Contents)  # repeats too


class _RecentPackets:
    """The packets heard lately. A second station's copy, or a replayed dump, need not be stored again."""

    def __init__(self) -> None:
        # Their digests, sorted.
        self._newer = np.empty(0, np.uint64)
        self._older = np.empty(0, np.uint64)

    def admit(self, packets: PacketBatch) -> Bools:
        """Note these packets, and say which of them are new."""
        digests = digests_of(packets)
        is_new = is_first(digests)
        rising = np.sort(digests[is_new])
        is_newer = is_among(rising, self._newer)
        repeats = rising[is_newer | is_among(rising, self._older)]
        self._newer = merged(self._newer, rising[~is_newer])
        if len(self._newer) >= _RECENT_PACKETS:
            self._older = self._newer
            self._newer = np.empty(0, np.uint64)
        return is_new & ~is_among(digests, repeats)


def runs_of(satellite: str, packets: PacketBatch, layouts: str | None = None) -> Iterator[Packets]:
    for piece in packets.in_pieces(RUN_BYTES):
        yield run_of(satellite, bytes(piece.joined()), len(piece), layouts)


class EntryMaker:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._recent: dict[str, _RecentPackets] = {}  # by satellite
        self._hour = 0
        self._rejects_this_hour = 0
        self._reject_bytes_this_hour = 0
        self._has_warned = False

    def forget(self) -> None:
        """The log may have lost what it was given, so no packet counts as a repeat any more."""
        self._recent = {}

    def make(self, packets: Sequence[Packet]) -> Made:
        made = Made()
        station = self._router.station
        recent = self._recent  # another thread may call `forget` meanwhile
        for name, heard in self._router.by_satellite(DecodedPackets.of(packets)).items():
            satellite = station.satellites[name]
            if name not in recent and not station.is_built_in:
                use = station.use(satellite, "ingest")
                made.entries.append(Entry(use.kind, use.id, encode(use)))
            is_new = recent.setdefault(name, _RecentPackets()).admit(heard)
            repeats = heard[~is_new]
            made.repeats += len(repeats)
            on_new = self._enter(heard[is_new], satellite, made)
            on_repeats = verdicts_on(repeats, satellite)
            rejects = on_new.rejects.total() + on_repeats.rejects.total()
            contents = Contents({name}, len(heard), rejects)
            contents.widen([*on_new.times, *on_repeats.times, *housekeeping_times(heard, satellite)])
            made.contents.add(contents)
        return made

    def _enter(self, packets: PacketBatch, satellite: Satellite, made: Made) -> Verdicts:
        """Add the runs of new packets, and then their messages and rejects."""
        for run in runs_of(satellite.name, packets, satellite.layouts_digest):
            made.entries.append(Entry(Packets.kind, satellite.name, encode_run(run)))
        readable = packets[packets.has_apid(satellite.layouts)]
        made.other_packets[satellite.name] += len(packets) - len(readable)
        verdicts = Verdicts()
        for piece in readable.in_pieces(_READ_AT_ONCE_BYTES):
            is_in_doubt = np.ones(len(piece), bool)
            for rows, batch in read_in_bulk(piece, satellite):
                is_in_doubt[rows] = False
                verdicts.add_batch(batch)
                made.entries += [Entry(batch.model.kind, satellite.name, each) for each in batch.encoded()]
            readings = [read_packet(packet, satellite) for packet in piece[is_in_doubt]]
            verdicts.add(readings)
            for reading in readings:
                if isinstance(reading, Message):
                    made.entries.append(Entry(reading.kind, satellite.name, encode(reading)))
                elif self._may_keep(reading):
                    made.entries.append(Entry(reading.kind, reading.id, encode(reading)))
        made.rejects.update(verdicts.rejects)
        for kind, count in verdicts.messages.items():
            made.messages[satellite.name, kind] += count
        return verdicts

    def _may_keep(self, reject: Reject) -> bool:
        """A reject is several times the size of its packet, which is kept in any case."""
        hour = int(time.monotonic() // 3600)
        if hour != self._hour:
            self._hour = hour
            self._rejects_this_hour = 0
            self._reject_bytes_this_hour = 0
            self._has_warned = False
        self._rejects_this_hour += 1
        self._reject_bytes_this_hour += len(reject.data_hex)
        if (
            self._rejects_this_hour <= MAX_REJECTS_AN_HOUR
            and self._reject_bytes_this_hour <= MAX_REJECT_BYTES_AN_HOUR
        ):
            return True
        if not self._has_warned:
            self._has_warned = True
            logger.warning("the hour's limit on rejects is reached; further ones are counted but not kept")
        return False
