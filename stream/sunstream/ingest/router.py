"""Which satellite a packet belongs to."""

from collections.abc import Callable

import numpy as np

from sunstream.engine.bulk import read_packets
from sunstream.engine.station import Satellite, Station
from sunstream.errors import ConfigError
from sunstream.link.batch import PacketBatch
from sunstream.link.decoded import DecodedPackets
from sunstream.physics.arrays import Bools
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject


class Router:
    """A packet in a frame belongs to the satellite with that spacecraft id.

    A packet file names no spacecraft: its packets belong to the only satellite that has their APID. Where
    several have it, that is an error; or with `guess`, the first is taken. With `packet_files` the error
    comes at once, not at the first such packet. A `satellite` chosen by name that has no id takes any frames.
    """

    def __init__(
        self,
        station: Station,
        *,
        satellite: str | None = None,
        packet_files: bool = False,
        guess: bool = False,
    ) -> None:
        self.station = station
        self._satellites = station.chosen(satellite)
        self._takes_any_frames = satellite is not None and self._satellites[0].scid is None
        self._guess = guess
        self.apids = frozenset[int]().union(*(each.apids for each in self._satellites))
        if packet_files:
            for apid in sorted(self.apids):
                self.route(None, apid)

    @property
    def checks(self) -> dict[int, Callable[[bytes], bool]]:
        """For each APID that has a layout, whether bytes are a sound packet of it."""
        return {
            apid: layout.check for each in reversed(self._satellites) for apid, layout in each.layouts.items()
        }

    @property
    def choice(self) -> list[tuple[str, int | None, list[int]]]:
        """All that decides which packets are kept, and for whom: each satellite's name, id and APIDs."""
        return sorted((each.name, each.scid, sorted(each.apids)) for each in self._satellites)

    def knows(self, spacecraft: int | None, apid: int) -> bool:
        return bool(self._owners(spacecraft, apid))

    def route(self, spacecraft: int | None, apid: int) -> Satellite | None:
        """None for a spacecraft or APID that the station does not know."""
        owners = self._owners(spacecraft, apid)
        if len(owners) > 1 and not self._guess:
            both = f"{owners[0].name} and {owners[1].name} both have APID {apid}"
            raise ConfigError(f"packet files name no spacecraft, and {both}: choose with --satellite")
        return owners[0] if owners else None

    def by_satellite(self, packets: DecodedPackets) -> dict[str, PacketBatch]:
        """The packets that the station knows, each satellite's in the order heard."""
        return {name: packets.batch[is_its] for name, is_its in self._ownership(packets).items()}

    def read(self, packets: DecodedPackets) -> list[Message | Reject]:
        """The message or reject of each packet that has a layout, in the order heard."""
        readings: dict[int, Message | Reject] = {}  # by row
        for name, is_its in self._ownership(packets).items():
            satellite = self.station.satellites[name]
            rows = np.flatnonzero(is_its & packets.batch.has_apid(satellite.layouts))
            its_readings = read_packets(packets.batch[rows], satellite)
            readings.update(zip(rows.tolist(), its_readings, strict=True))
        return [readings[row] for row in sorted(readings)]

    def _ownership(self, packets: DecodedPackets) -> dict[str, Bools]:
        """For each satellite that has any of the packets, which they are."""
        ownership: dict[str, Bools] = {}
        for origin, has_origin in packets.by_origin():
            if owner := self.route(*origin):
                ownership[owner.name] = has_origin | ownership.get(owner.name, False)
        return ownership

    def _owners(self, spacecraft: int | None, apid: int) -> list[Satellite]:
        anyone = spacecraft is None or self._takes_any_frames
        return [
            each for each in self._satellites if apid in each.apids and (anyone or each.scid == spacecraft)
        ]
