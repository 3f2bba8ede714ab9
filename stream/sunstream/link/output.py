"""The arrays into which kernels put the packets that they find.

The bytes of those that were asked for are copied, back to back. The others are only noted, for counting.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sunstream.link.batch import SLACK_BYTES, PacketBatch
from sunstream.link.decoded import DecodedPackets, FrameIds
from sunstream.link.header import APIDS, MIN_PACKET_BYTES, apid_at
from sunstream.link.kernel import Bytes, Ints, Records, copy, helper, records
from sunstream.link.tally import IDLE_PACKETS
from sunstream_schemas.ccsds import IDLE_APID

_COUNTED, _RETURNED, _IDLE = range(3)


class Output(NamedTuple):
    uses: Bytes  # by APID
    filled: Records  # one, which says how far the arrays below are filled
    origins: Ints  # spacecraft × APIDS + APID, for each packet that is not idle
    # These hold only the packets that were asked for.
    data: Bytes
    lengths: Ints
    spacecraft: Ints
    virtual_channels: Ints


def apid_uses(wanted: Collection[int] | None, idle: Collection[int]) -> Bytes:
    """What becomes of each APID's packets. All are wanted if `wanted` is None."""
    uses = np.full(APIDS, _RETURNED, np.uint8)
    if wanted is not None:
        uses[~np.isin(np.arange(APIDS), list(wanted))] = _COUNTED
    uses[[IDLE_APID, *idle]] = _IDLE
    return uses


def new_output(uses: Bytes, size: int) -> Output:
    """Room for any packets of `size` bytes in all."""
    most = size // MIN_PACKET_BYTES
    return Output(
        uses,
        filled=records(1, "origins", "packets", "bytes"),
        origins=np.empty(most, np.int64),
        data=np.empty(size + SLACK_BYTES, np.uint8),
        lengths=np.empty(most, np.int64),
        spacecraft=np.empty(most, np.int64),
        virtual_channels=np.empty(most, np.int64),
    )


def origins_in(output: Output) -> Ints:
    return output.origins[: output.filled[0].origins]


def packets_in(output: Output, *, framed: bool) -> DecodedPackets:
    count = output.filled[0].packets
    batch = PacketBatch.back_to_back(output.data, output.lengths[:count])
    if not framed:
        return DecodedPackets(batch, None)
    return DecodedPackets(batch, FrameIds(output.spacecraft[:count], output.virtual_channels[:count]))


@helper
def add_packet(output: Output, packet: Bytes, spacecraft: int, virtual_channel: int, tally: Ints) -> None:
    filled = output.filled[0]
    apid = apid_at(packet, 0)
    if output.uses[apid] == _IDLE:
        tally[IDLE_PACKETS] += 1
        return
    output.origins[filled.origins] = spacecraft * APIDS + apid
    filled.origins += 1
    if output.uses[apid] == _RETURNED:
        copy(packet, output.data[filled.bytes :])
        output.lengths[filled.packets] = len(packet)
        output.spacecraft[filled.packets] = spacecraft
        output.virtual_channels[filled.packets] = virtual_channel
        filled.packets += 1
        filled.bytes += len(packet)
