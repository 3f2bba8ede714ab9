"""The link layer as one object: feed it a downlink's bytes, and it returns the packets.

- Packets and counts do not depend on how the bytes are cut into chunks.
- No input makes it raise, and what it keeps between calls is bounded.
- No frame or packet costs a step in Python.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from sunstream.link.counts import MAX_ORIGINS, LinkCounts
from sunstream.link.decoded import NO_PACKETS, DecodedPackets, Packet
from sunstream.link.header import APIDS
from sunstream.link.kernel import Ints
from sunstream.link.output import apid_uses, origins_in, packets_in
from sunstream.link.packet_file import Checks, PacketSplitter
from sunstream.link.profile import LinkProfile
from sunstream.link.reassembly import Reassembler
from sunstream.link.sync import Synchroniser
from sunstream.link.tally import drain, new_tally

__all__ = ["LinkDecoder", "Packet"]

_STEP_BYTES = 1 << 20  # bounds the working memory
_FEWEST_FOR_NUMPY = 200  # packets; Python counts fewer more quickly


class LinkDecoder:
    """Decodes one source.

    Only packets of `apids` are returned, though all are counted. `checks` maps an APID to a test of a whole
    packet's length and checksum, by which true packets are found again after garbage in a packet file.
    It should test the length first: it is also shown whatever merely starts like such a packet.
    """

    def __init__(
        self, profile: LinkProfile, *, apids: Collection[int] | None = None, checks: Checks | None = None
    ) -> None:
        uses = apid_uses(apids, profile.idle_apids)
        self._counts = LinkCounts()
        self._tally = new_tally()
        self._framed = profile.frame != "packets"
        if self._framed:
            self._synchroniser = Synchroniser(profile, self._tally)
            self._reassembler = Reassembler(profile, uses, self._tally)
        else:
            self._splitter = PacketSplitter(profile, checks or {}, uses, self._tally)

    def feed(self, data: bytes) -> DecodedPackets:
        self._counts.bytes += len(data)
        view = memoryview(data)
        parts = []
        for start in range(0, len(view), _STEP_BYTES):
            parts.append(self._decode(view[start : start + _STEP_BYTES], final=False))
        return DecodedPackets.concatenate(parts)

    def finish(self) -> DecodedPackets:
        """End the file or connection. Whatever is fed next starts afresh."""
        packets = self._decode(memoryview(b""), final=True)
        if self._framed:
            self._reassembler.finish()
        return packets

    def take_counts(self) -> LinkCounts:
        """The counts since the last call."""
        counts = self._counts
        self._counts = LinkCounts()
        drain(self._tally, counts)
        return counts

    def _decode(self, data: memoryview, *, final: bool) -> DecodedPackets:
        if self._framed:
            frames = self._synchroniser.feed(data, final=final)
            if not len(frames) and not final:  # so that `finish` alone loads every kernel
                return NO_PACKETS
            output = self._reassembler.feed(frames)
        else:
            output = self._splitter.feed(data, final=final)
        origins = origins_in(output)
        if not len(origins):
            return NO_PACKETS
        self._count(origins)
        return packets_in(output, framed=self._framed)

    def _count(self, origins: Ints) -> None:
        counts = self._counts
        counts.packets += len(origins)
        for origin, total in _totals(origins, MAX_ORIGINS - len(counts.packets_by_origin)).items():
            spacecraft, apid = divmod(origin, APIDS)
            counts.packets_by_apid[apid] += total
            counts.add_origin((spacecraft if self._framed else None, apid), total)


def _totals(origins: Ints, room: int) -> dict[int, int]:
    """How often each origin occurs. If there is `room` for only some of them, the first come first."""
    if len(origins) > _FEWEST_FOR_NUMPY:
        distinct, totals = np.unique(origins, return_counts=True)
        if not 0 < room < len(distinct):
            return dict(zip(distinct.tolist(), totals.tolist(), strict=True))
    return Counter(origins.tolist())
