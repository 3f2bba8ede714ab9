"""What a pass held of the station's own packets: whose they are, how many, and the span of their times."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sunstream.engine.parser import LATEST_MS
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch
from sunstream_schemas.times import iso_time, to_ms

_EARLIEST_MS = to_ms("0001-01-01")


@dataclass
class Contents:
    """Repeats count, so a pass reads the same whether or not another station's copy came first."""

    satellites: set[str] = field(default_factory=set)
    packets: int = 0
    rejects: int = 0
    first_time: str | None = None
    last_time: str | None = None

    def add(self, other: "Contents") -> None:
        self.satellites |= other.satellites
        self.packets += other.packets
        self.rejects += other.rejects
        self.widen([other.first_time, other.last_time])

    def widen(self, times: Iterable[str | None]) -> None:
        known = [time for time in (self.first_time, self.last_time, *times) if time]
        self.first_time = min(known, default=None)
        self.last_time = max(known, default=None)


def housekeeping_times(packets: PacketBatch, satellite: Satellite) -> Iterator[str]:
    """The first and last time of each APID that gives no message. Those of `keep_apids` have none."""
    for apid, its_packets in packets[~packets.has_apid(satellite.layouts)].by_apid().items():
        for instrument in satellite.instruments:
            if apid not in instrument.apids:
                continue
            times_ms = instrument.packet_times_ms(apid, its_packets)
            times_ms = times_ms[(times_ms >= _EARLIEST_MS) & (times_ms < LATEST_MS)]
            if len(times_ms):
                yield iso_time(int(times_ms.min()))
                yield iso_time(int(times_ms.max()))
