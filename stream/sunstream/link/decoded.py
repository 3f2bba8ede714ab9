"""The packets that a decoder returns, each with the spacecraft and virtual channel that it came on."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from sunstream.link.batch import PacketBatch, distinct
from sunstream.link.counts import Origin


class Packet(NamedTuple):
    spacecraft: int | None  # None in a packet file
    virtual_channel: int | None
    apid: int
    data: bytes  # the whole packet


class FrameIds(NamedTuple):
    """For each packet, what the header of its frame said."""

    spacecraft: NDArray[np.int64]
    virtual_channels: NDArray[np.int64]


class DecodedPackets(Sequence[Packet]):
    """In the order heard. Indexing or iterating makes a `Packet` of each, which work in bulk avoids."""

    def __init__(self, batch: PacketBatch, frame_ids: FrameIds | None) -> None:
        self.batch = batch
        self.frame_ids = frame_ids  # None for a packet file

    @classmethod
    def of(cls, packets: Sequence[Packet]) -> "DecodedPackets":
        """They came all in frames, or all from a packet file."""
        if isinstance(packets, DecodedPackets):
            return packets
        batch = PacketBatch.of([packet.data for packet in packets])
        if all(packet.spacecraft is None for packet in packets):
            return cls(batch, None)
        spacecraft = np.array([packet.spacecraft for packet in packets])
        virtual_channels = np.array([packet.virtual_channel for packet in packets])
        return cls(batch, FrameIds(spacecraft, virtual_channels))

    @classmethod
    def concatenate(cls, parts: Sequence["DecodedPackets"]) -> "DecodedPackets":
        """The parts are of one decoder."""
        parts = [part for part in parts if part]
        if len(parts) <= 1:
            return parts[0] if parts else NO_PACKETS
        batch = PacketBatch.concatenate([part.batch for part in parts])
        if parts[0].frame_ids is None:
            return cls(batch, None)
        return cls(batch, FrameIds(*np.hstack([part.frame_ids for part in parts if part.frame_ids])))

    def __len__(self) -> int:
        return len(self.batch)

    @overload
    def __getitem__(self, index: int) -> Packet: ...

    @overload
    def __getitem__(self, index: slice) -> "DecodedPackets": ...

    def __getitem__(self, index: int | slice) -> "Packet | DecodedPackets":
        if not isinstance(index, slice):
            row = range(len(self))[index]
            return next(iter(self[row : row + 1]))
        if self.frame_ids is None:
            return DecodedPackets(self.batch[index], None)
        return DecodedPackets(self.batch[index], FrameIds(*(ids[index] for ids in self.frame_ids)))

    def __iter__(self) -> Iterator[Packet]:
        apids = self.batch.apids.tolist()
        if self.frame_ids is None:
            return map(Packet, repeat(None), repeat(None), apids, self.batch)
        spacecraft, virtual_channels = self.frame_ids
        return map(Packet, spacecraft.tolist(), virtual_channels.tolist(), apids, self.batch)

    def by_origin(self) -> Iterator[tuple[Origin, NDArray[np.bool_]]]:
        """Each pair of a spacecraft and an APID that occurs, and which packets have it."""
        apids = self.batch.apids
        if self.frame_ids is None:
            for apid in distinct(apids):
                yield (None, apid), apids == apid
            return
        for spacecraft in distinct(self.frame_ids.spacecraft):
            is_its = self.frame_ids.spacecraft == spacecraft
            for apid in distinct(apids[is_its]):
                yield (spacecraft, apid), is_its & (apids == apid)


NO_PACKETS = DecodedPackets.of([])
