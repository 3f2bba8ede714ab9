"""From AOS and TM frames to the packets that they carry.

- Each virtual channel of each spacecraft, live or replayed, is reassembled apart.
- A packet is passed on only if its frames came in unbroken order and every pointer agreed with its length.
- At most MAX_CHANNELS are followed; a further one takes the place of the one that has been quiet longest.
"""

import mmap

import numpy as np

from sunstream.link import tally as t
from sunstream.link.batch import Batch, add, new_batch
from sunstream.link.codeblock import spacecraft_of
from sunstream.link.header import is_header, length_at
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, copy, helper, kernel, read_u16, records
from sunstream.link.profile import MAX_FRAME_BYTES, LinkProfile
from sunstream_schemas.ccsds import (
    FRAME_HEADER_BYTES,
    IDLE_CHANNEL,
    MAX_PACKET_BYTES,
    NO_PACKET_START,
    ONLY_IDLE_DATA,
    PRIMARY_HEADER_BYTES,
)

MAX_CHANNELS = 128
REPEAT_WINDOW = 16  # how many frames back a repeat is recognised

_WEIGHTS = (np.arange(MAX_FRAME_BYTES) ** 2 % 4093 + 1).astype(np.int16)

_LINK_FIELDS = (
    *("aos", "insert_bytes", "trailer_bytes", "packet_channels"),  # the last has a bit for each channel
    *("frames_seen", "channels_used"),
)
_CHANNEL_FIELDS = (
    *("key", "spacecraft", "number", "last_heard", "frame_count"),
    "held",  # bytes so far of the packet under way
    "place",  # one of these three:
)
# Not knowing where in a packet the channel is; the same, with that packet's loss counted; and knowing.
_ADRIFT, _SKIPPING, _IN_STEP = range(3)


class Reassembler:
    def __init__(self, profile: LinkProfile, wanted: Flags, tally: Ints) -> None:
        self._wanted = wanted
        self._tally = tally
        self._links = records(1, *_LINK_FIELDS)
        link = self._links[0]
        link.aos, link.insert_bytes = profile.frame == "aos", profile.insert_zone
        link.trailer_bytes = 2 * profile.fecf + 4 * (profile.ocf and profile.frame == "aos")
        link.packet_channels = sum(1 << n for n in set(profile.packet_channels or range(IDLE_CHANNEL)))
        self._channels = records(MAX_CHANNELS, *_CHANNEL_FIELDS)
        self._held = self._channels["held"]
        # Mapped, so that only the pages in use cost memory and connections leave no holes in the heap.
        room = mmap.mmap(-1, MAX_CHANNELS * (MAX_PACKET_BYTES + MAX_FRAME_BYTES))
        self._partial = np.frombuffer(room, np.uint8).reshape(MAX_CHANNELS, -1)
        self._recent = np.zeros((MAX_CHANNELS, REPEAT_WINDOW), np.int64)

    def feed(self, frames: Bytes) -> Batch:
        batch = new_batch(self._wanted, frames.size + int(self._held.sum()))
        _reassemble(self._links, self._channels, self._partial, self._recent, frames, batch, self._tally)
        return batch

    def finish(self) -> None:
        """Drop the packets under way, and forget the channels."""
        self._tally[t.INCOMPLETE_PACKET] += np.count_nonzero(self._held)
        self._held[:] = 0
        self._links[0].channels_used = 0


@helper
def _drop(channel: Record, reason: int, tally: Ints) -> None:
    tally[reason] += 1
    channel.held, channel.place = 0, _SKIPPING


@helper
def _break_off(channel: Record, tally: Ints) -> None:
    """The next frame does not continue the last."""
    if channel.held:
        _drop(channel, t.INCOMPLETE_PACKET, tally)
    elif channel.place == _IN_STEP:
        channel.place = _ADRIFT


@helper
def _find_slot(link: Record, channels: Records, key: int, tally: Ints) -> tuple[int, bool]:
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
    _break_off(channels[quietest], tally)
    return quietest, True


@helper
def _fingerprint(frame: Bytes, frame_count: int) -> int:
    """Tells a repeated frame from another with its count. Skips the header: TM's master count runs on."""
    body, total = frame[FRAME_HEADER_BYTES:], np.int32(0)
    for i in range(len(body)):  # in 32 bits, which the longest frame cannot overflow
        total = np.int32(total + np.int64(body[i]) * _WEIGHTS[i])
    return int(np.int64(total)) << 25 | frame_count << 1 | 1


@helper
def _follow_count(channel: Record, frame: Bytes, count: int, modulus: int, recent: Ints, tally: Ints) -> bool:
    """Count what is missing before this frame. Returns False if it is a repeat."""
    fingerprint = _fingerprint(frame, count)
    skipped = (count - channel.frame_count - 1) & modulus - 1
    just_behind = skipped >= modulus - REPEAT_WINDOW
    if just_behind and recent[count % REPEAT_WINDOW] == fingerprint:
        tally[t.REPEATED_FRAME] += 1
        return False
    if skipped:
        _break_off(channel, tally)
        if not just_behind and skipped < 1 << 23:  # a count that runs back is a reset, or an older pass
            tally[t.MISSING_FRAME] += skipped
    channel.frame_count, recent[count % REPEAT_WINDOW] = count, fingerprint
    return True


@helper
def _data_zone(link: Record, frame: Bytes) -> tuple[int, int, int]:
    """The first header pointer, and where the packet zone starts and ends."""
    end = len(frame) - link.trailer_bytes
    if link.aos:
        start = FRAME_HEADER_BYTES + link.insert_bytes + 2
        return read_u16(frame, start - 2) & 0x7FF, start, end
    status, start = read_u16(frame, 4), FRAME_HEADER_BYTES
    if status & 0x8000:  # a secondary header, whose length is stored less one (CCSDS 132.0-B, 4.1.3.2)
        start += (read_u16(frame, 5) & 0x3F) + 1
    return status & 0x7FF, start, max(start, end - 4 * (read_u16(frame, 0) & 1))


@helper
def _continue_packet(channel: Record, partial: Bytes, tail: Bytes, must_end: bool, tally: Ints) -> int:
    """Add the bytes that precede a frame's first header. Returns the packet's length if it is now whole."""
    if not channel.held:
        if len(tail) and channel.place != _SKIPPING:
            _drop(channel, t.INCOMPLETE_PACKET if channel.place == _ADRIFT else t.BAD_POINTER_FRAME, tally)
        return 0
    copy(tail, partial[channel.held :])
    channel.held += len(tail)
    length = MAX_PACKET_BYTES
    if channel.held >= PRIMARY_HEADER_BYTES:
        if not is_header(partial, 0):
            _drop(channel, t.BAD_HEADER_PACKET, tally)
            return 0
        length = length_at(partial, 0)
    if channel.held == length:
        channel.held = 0
        return length
    if must_end or channel.held > length:
        _drop(channel, t.BAD_POINTER_FRAME, tally)
    return 0


@helper
def _leads_to_headers(zone: Bytes, at: int) -> bool:
    while at + PRIMARY_HEADER_BYTES <= len(zone):
        if not is_header(zone, at):
            return False
        at += length_at(zone, at)
    return True


@helper
def _unpack(channel: Record, partial: Bytes, zone: Bytes, pointer: int, batch: Batch, tally: Ints) -> None:
    starts = pointer != NO_PACKET_START
    if starts and pointer >= len(zone):
        _drop(channel, t.BAD_POINTER_FRAME, tally)
        return
    at = pointer if starts else len(zone)
    was_in_step = channel.place == _IN_STEP
    length = _continue_packet(channel, partial, zone[:at], starts, tally)
    if length:
        add(batch, partial[:length], True, channel.spacecraft, channel.number, tally)
    # Of a pointer and a length that disagree, either may be the wrong one.
    if not starts or (was_in_step and channel.place != _IN_STEP and not _leads_to_headers(zone, at)):
        return
    channel.place = _IN_STEP
    while at + PRIMARY_HEADER_BYTES <= len(zone):
        if not is_header(zone, at):
            _drop(channel, t.BAD_HEADER_PACKET, tally)
            return
        end = at + length_at(zone, at)
        if end > len(zone):
            break
        add(batch, zone[at:end], True, channel.spacecraft, channel.number, tally)
        at = end
    copy(zone[at:], partial)
    channel.held = len(zone) - at


@kernel
def _reassemble(
    links: Records, channels: Records, partial: Bytes, recent: Ints, frames: Bytes, batch: Batch, tally: Ints
) -> None:
    link = links[0]
    for n in range(len(frames)):
        frame = frames[n]
        spacecraft = spacecraft_of(frame)
        first, second, third = read_u16(frame, 0), read_u16(frame, 2), read_u16(frame, 4)
        if link.aos:
            number, count, modulus = first & 0x3F, second << 8 | third >> 8, 1 << 24
            replay, has_packets = third >> 7 & 1, True
        else:
            number, count, modulus = first >> 1 & 7, second & 0xFF, 1 << 8
            replay, has_packets = 0, third & 0x4000 == 0
        tally[t.BY_SPACECRAFT + spacecraft] += 1
        tally[t.BY_CHANNEL + number] += 1
        if number == IDLE_CHANNEL:  # which need keep no count
            tally[t.IDLE_FRAMES] += 1
            continue

        key = (spacecraft * 64 + number) * 2 + replay
        slot, new = _find_slot(link, channels, key, tally)
        channel = channels[slot]
        if new:
            channel.key, channel.spacecraft, channel.number = key, spacecraft, number
            channel.frame_count, channel.place = count - 1, _ADRIFT
            for i in range(REPEAT_WINDOW):
                recent[slot, i] = 0
        link.frames_seen += 1
        channel.last_heard = link.frames_seen
        if not _follow_count(channel, frame, count, modulus, recent[slot], tally):
            continue

        pointer, start, end = _data_zone(link, frame)
        if not (has_packets and link.packet_channels >> number & 1):
            _break_off(channel, tally)
        elif pointer == ONLY_IDLE_DATA:
            tally[t.IDLE_FRAMES] += 1
        else:
            _unpack(channel, partial[slot], frame[start:end], pointer, batch, tally)
