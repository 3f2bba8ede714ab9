"""From AOS and TM frames to the packets that they carry.

- Each virtual channel of each spacecraft, live or replayed, is reassembled apart.
- A packet is passed on only if its frames came in unbroken order and every pointer agreed with its length.
- At most MAX_CHANNELS are followed; a further one takes the place of the one that has been quiet longest.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np

from sunstream.link import tally as t
from sunstream.link.channel import (
    ADRIFT,
    CHANNEL_FIELDS,
    MASTER_FIELDS,
    NEW,
    REPEAT,
    REPEAT_WINDOW,
    break_off,
    change_lane,
    fingerprint_of,
    follow_count,
    follow_master,
)
from sunstream.link.frame import header_of, new_link, zone_of
from sunstream.link.header import APIDS
from sunstream.link.kernel import Bytes, Ints, Record, Records, helper, kernel, records
from sunstream.link.output import Output, new_output
from sunstream.link.profile import MAX_FRAME_BYTES, LinkProfile
from sunstream.link.zone import unpack
from sunstream_schemas.ccsds import (
    IDLE_CHANNEL,
    MAX_PACKET_BYTES,
    ONLY_IDLE_DATA,
    PRIMARY_HEADER_BYTES,
)

MAX_CHANNELS = 128
_LANES = 2


class ChannelEvidence(NamedTuple):
    """How well one virtual channel's frames fit the profile."""

    number: int
    agreed: int  # pointers that agreed with the lengths of the packets before them
    contradicted: int  # pointers and headers that did not
    # These two are counted only until the channel is fully trusted.
    exact_ends: int  # zones that ended with a packet
    sequence_runs: int  # packets whose sequence count carried on from their APID's last


class _Memory(NamedTuple):
    """All but the first two are by a channel's slot."""

    masters: Records  # by spacecraft
    quiet_tally: Ints  # for what goes wrong in another station's copy of a frame
    channels: Records
    partial: Bytes  # each lane's packet under way
    recent: Ints  # fingerprints of frames, by count
    sequences: Ints  # by APID


class Reassembler:
    def __init__(self, profile: LinkProfile, uses: Bytes, tally: Ints) -> None:
        self._uses = uses
        self._tally = tally
        self._links = new_link(profile, "packet_channels", "frames_seen", "channels_used")
        # A bit for each virtual channel.
        self._links[0].packet_channels = sum(profile.carries_packets(n) << n for n in range(IDLE_CHANNEL))
        self._channels = records(MAX_CHANNELS, *CHANNEL_FIELDS)
        self._held_bytes = 0
        self._memory = _Memory(
            masters=records(t.SPACECRAFT_IDS, *MASTER_FIELDS),
            quiet_tally=t.new_tally(),
            channels=self._channels,
            partial=_mapped(np.uint8, MAX_CHANNELS, _LANES, MAX_PACKET_BYTES + MAX_FRAME_BYTES),
            recent=_mapped(np.int64, MAX_CHANNELS, REPEAT_WINDOW),
            sequences=_mapped(np.int64, MAX_CHANNELS, APIDS),
        )

    def feed(self, frames: Bytes) -> Output:
        output = new_output(self._uses, frames.size + self._held_bytes)
        self._held_bytes = int(_reassemble(self._links, self._memory, frames, output, self._tally))
        return output

    def evidence(self) -> list[ChannelEvidence]:
        fields = self._channels[list(ChannelEvidence._fields)]
        return [ChannelEvidence(*values) for values in fields[: self._links[0].channels_used].tolist()]

    def finish(self) -> None:
        """Drop the packets under way, and forget the channels."""
        for slot in range(self._links[0].channels_used):
            channel = self._channels[slot]
            for _ in range(_LANES):
                start = self._memory.partial[slot, channel.lane, : min(channel.held, PRIMARY_HEADER_BYTES)]
                if start.any():  # else it was fill
                    break_off(channel, self._tally)
                change_lane(channel)
        self._channels.fill(0)
        self._memory.masters.fill(0)
        self._links[0].channels_used = 0


def _mapped(dtype: type[np.generic], *shape: int) -> np.ndarray:
    """Zeros of which only the pages in use cost memory, so that connections leave no holes in the heap."""
    room = mmap.mmap(-1, math.prod(shape) * np.dtype(dtype).itemsize)
    return np.frombuffer(room, dtype).reshape(shape)


@helper
def _find_slot(link: Record, channels: Records, key: int) -> tuple[int, bool]:
    """A channel's place in `channels`, and whether it is new there."""
    quietest = 0
    for slot in range(link.channels_used):
        if channels[slot].key == key:
            return slot, False
        if channels[slot].last_heard < channels[quietest].last_heard:
            quietest = slot
    if link.channels_used < MAX_CHANNELS:
        link.channels_used += 1
        return link.channels_used - 1, True
    return quietest, True


@helper
def _clear_slot(memory: _Memory, slot: int, tally: Ints) -> None:
    channel = memory.channels[slot]
    for _ in range(_LANES):
        break_off(channel, tally)
        channel.place = ADRIFT
        change_lane(channel)
    channel.parked_frames = channel.stuck = channel.trust = 0
    channel.agreed = channel.contradicted = channel.exact_ends = channel.sequence_runs = 0
    for i in range(REPEAT_WINDOW):
        memory.recent[slot, i] = 0
    for apid in range(APIDS):
        memory.sequences[slot, apid] = 0


@kernel
def _reassemble(links: Records, memory: _Memory, frames: Bytes, output: Output, tally: Ints) -> int:
    """Fill `output`, and return how many bytes of unfinished packets are held."""
    link = links[0]
    for n in range(len(frames)):
        frame = frames[n]
        header = header_of(link, frame)
        number = header.channel
        count = header.frame_count
        tally[t.BY_SPACECRAFT + header.spacecraft] += 1
        tally[t.BY_CHANNEL + number] += 1
        master = memory.masters[header.spacecraft]
        follow_master(master, count, header.modulus, number == IDLE_CHANNEL)
        if number == IDLE_CHANNEL:
            tally[t.IDLE_FRAMES] += 1
            tally[t.MISSING_FRAME] += master.shared * master.gap
            continue

        key = (header.spacecraft * t.CHANNEL_IDS + number) * 2 + header.replay
        slot, is_new_channel = _find_slot(link, memory.channels, key)
        channel = memory.channels[slot]
        if is_new_channel:
            _clear_slot(memory, slot, tally)
            channel.key = key
            channel.spacecraft = header.spacecraft
            channel.number = number
            channel.frame_count = count - 1
        link.frames_seen += 1
        channel.last_heard = link.frames_seen

        zone = zone_of(link, frame)
        fingerprint = fingerprint_of(frame, count)
        # With a stuck count, idle frames and those of a long, constant packet would look like repeats.
        may_repeat = not (channel.stuck and zone.pointer >= ONLY_IDLE_DATA)
        heard = may_repeat and memory.recent[slot, count % REPEAT_WINDOW] == fingerprint
        memory.recent[slot, count % REPEAT_WINDOW] = fingerprint
        kind = follow_count(channel, master, count, header.modulus, heard, tally)
        if kind == NEW:
            tally[t.MISSING_FRAME] += master.shared * master.gap
        else:
            tally[t.REPEATED_FRAME] += 1
        if kind == REPEAT:
            continue

        if not (header.has_packets and (link.packet_channels >> number) & 1):
            break_off(channel, tally)
        elif zone.pointer == ONLY_IDLE_DATA:
            tally[t.IDLE_FRAMES] += kind == NEW
        else:
            unpack(
                channel,
                memory.partial[slot, channel.lane],
                memory.sequences[slot],
                frame[zone.start : zone.end],
                zone.pointer,
                kind == NEW,
                output,
                tally,
                memory.quiet_tally,
            )
    held_bytes = 0
    for slot in range(link.channels_used):
        held_bytes += memory.channels[slot].held + memory.channels[slot].parked_held
    return held_bytes
