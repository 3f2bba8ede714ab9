"""From a frame's packet zone to its packets.

A channel earns `trust` each time that a first header pointer agrees with the lengths of the packets before
it, and loses it each time that one does not. While it has none, the headers in a zone must speak for
themselves. So a channel of raw bits, or frames that break the standard, give no false packets.
"""

from typing import NamedTuple

from sunstream.link import tally as t
from sunstream.link.channel import ADRIFT, IN_STEP, drop
from sunstream.link.header import (
    ENCAPSULATED_IDLE,
    MIN_PACKET_BYTES,
    PACKET_VERSION_1,
    SECONDARY_HEADER_FLAG,
    SEQUENCE_COUNT_MASK,
    UNSEGMENTED,
    apid_at,
    is_header,
    length_at,
    sequence_count_at,
)
from sunstream.link.kernel import Bytes, Ints, Record, copy, helper, inlined, read_u16
from sunstream.link.output import Output, add_packet
from sunstream_schemas.ccsds import IDLE_APID, MAX_PACKET_BYTES, NO_PACKET_START, PRIMARY_HEADER_BYTES

_MOST_TRUST = 4
_LEAST_TRUST = -3
_CUT_SHORT = 0  # in place of a length: the header is not whole yet
_NO_PACKET = -1
_SEEN = 1 << 14  # beside the last sequence count of an APID
_IRREGULAR = 1 << 15  # that count was not one more than the count before it
# What a header's sequence count shows.
_NOTHING, _CARRIES_ON, _JUMPS = range(3)


class _HeaderChain(NamedTuple):
    """What the chain of headers in a zone looks like."""

    broken: bool  # it leads to something that is neither a packet nor fill
    plausible: bool  # every header is unsegmented, or has a secondary header
    exact: bool  # its last packet ends with the zone
    runs: int  # headers whose sequence count carries on from their APID's last
    jumps: int  # headers whose sequence count shows that packets are missing


@helper
def _size_at(data: Bytes, at: int) -> int:
    """The length of the space packet or encapsulation idle packet that starts here."""
    room = len(data) - at
    first = data[at]
    if first < PACKET_VERSION_1:
        if room < PRIMARY_HEADER_BYTES:
            return _CUT_SHORT
        return length_at(data, at) if is_header(data, at) else _NO_PACKET
    if (first & 0xFC) != ENCAPSULATED_IDLE:
        return _NO_PACKET
    header_bytes = 1 << int(first & 3)  # its length field is the last of these
    if room < header_bytes:
        return _CUT_SHORT
    if header_bytes == 1:
        return 1
    size = read_u16(data, at + header_bytes - 2)
    if header_bytes == 2:
        size &= 0xFF
    elif header_bytes == 8 and read_u16(data, at + 4):
        return _NO_PACKET
    return size if size >= header_bytes else _NO_PACKET


@helper
def _is_constant(data: Bytes, start: int) -> bool:
    for at in range(start + 1, len(data)):  # noqa: SIM110 (kernels have no generators)
        if data[at] != data[start]:
            return False
    return True


@helper
def _is_fill(data: Bytes) -> bool:
    """Zeros, or another byte over and over that starts no packet."""
    return bool(data[0] == 0 or data[0] >= PACKET_VERSION_1) and _is_constant(data, 0)


@helper
def _is_odd_idle_packet(packet: Bytes) -> bool:
    """Some missions fill the end of a frame with an empty packet of an APID of their own."""
    uncounted = sequence_count_at(packet, 0) == 0
    return uncounted and not packet[0] & SECONDARY_HEADER_FLAG and _is_constant(packet, PRIMARY_HEADER_BYTES)


@helper
def _follow_sequence(channel: Record, sequences: Ints, data: Bytes, at: int) -> int:
    """Note a header's sequence count. It _JUMPS if packets are missing before it."""
    apid = apid_at(data, at)
    if apid == IDLE_APID or data[at] >= PACKET_VERSION_1:
        return _NOTHING
    count = sequence_count_at(data, at)
    last = sequences[apid]
    step = (count - last) & SEQUENCE_COUNT_MASK
    one_count_for_all_apids = ((count - channel.last_sequence) & SEQUENCE_COUNT_MASK) == 1
    channel.last_sequence = count
    sequences[apid] = count | _SEEN
    if not last:
        return _NOTHING
    if step == 1:
        return _CARRIES_ON
    if one_count_for_all_apids:
        return _NOTHING
    sequences[apid] |= _IRREGULAR
    if step == 0 or last & _IRREGULAR:
        return _NOTHING
    return _JUMPS


@helper
def _follow_headers(channel: Record, sequences: Ints, zone: Bytes, at: int) -> _HeaderChain:
    broken = False
    plausible = True
    runs = jumps = 0
    while at < len(zone):
        size = _size_at(zone, at)
        if size <= 0:
            broken = size == _NO_PACKET and not _is_fill(zone[at:])
            break
        if zone[at] < PACKET_VERSION_1:
            usual = bool(zone[at + 2] >= UNSEGMENTED or zone[at] & SECONDARY_HEADER_FLAG)
            plausible = plausible and usual
            continuity = _follow_sequence(channel, sequences, zone, at)
            if continuity == _JUMPS:
                jumps += 1
            elif continuity == _CARRIES_ON and size > MIN_PACKET_BYTES:
                runs += 1
        at += size
    return _HeaderChain(broken, plausible, at == len(zone), runs, jumps)


@helper
def _contradict(channel: Record, reason: int, tally: Ints) -> None:
    """Drop the packet under way, and trust the channel less."""
    drop(channel, reason, tally)
    channel.trust = max(channel.trust - 1, _LEAST_TRUST)
    channel.contradicted += 1


@helper
def _continue_packet(channel: Record, partial: Bytes, tail: Bytes, must_end: bool, tally: Ints) -> int:
    """Add the bytes that precede a frame's first header. Returns the packet's length if it is now whole."""
    if not channel.held:
        if len(tail) and channel.place == ADRIFT:
            drop(channel, t.INCOMPLETE_PACKET, tally)
        elif len(tail) and channel.place == IN_STEP and not _is_fill(tail):
            _contradict(channel, t.BAD_POINTER_FRAME, tally)
        return 0
    copy(tail, partial[channel.held :])
    channel.held += len(tail)
    packet = partial[: channel.held]
    size = _size_at(packet, 0)
    # No pointer need point at the fill that follows a packet.
    may_have_fill = 0 < size < channel.held and (not must_end or packet[size] == ENCAPSULATED_IDLE)
    if size == channel.held or (may_have_fill and _is_fill(packet[size:])):
        channel.held = 0
        return size
    if size <= 0 and (must_end or size == _NO_PACKET) and _is_fill(packet):
        channel.held = 0
    elif size == _NO_PACKET:
        _contradict(channel, t.BAD_HEADER_PACKET, tally)
    elif must_end or channel.held > (size or MAX_PACKET_BYTES):
        _contradict(channel, t.BAD_POINTER_FRAME, tally)
    return 0


@helper
def _pass_on(
    channel: Record, packet: Bytes, ends_zone: bool, confirmed: bool, output: Output, tally: Ints
) -> None:
    if packet[0] >= PACKET_VERSION_1 or (ends_zone and _is_odd_idle_packet(packet)):
        tally[t.IDLE_PACKETS] += 1
    elif confirmed:
        add_packet(output, packet, channel.spacecraft, channel.number, tally)
    elif apid_at(packet, 0) != IDLE_APID:
        tally[t.UNCONFIRMED_PACKET] += 1


@helper
def _confirmed_bytes(channel: Record, chain: _HeaderChain, trust: int, pointer: int, zone_bytes: int) -> int:
    """How far into the zone packets are passed on."""
    if trust > 0:
        return zone_bytes
    # Packets that start with the zone may well be followed by stale bytes.
    stands_alone = chain.exact or (chain.plausible and (pointer == 0 or not chain.broken))
    if trust == 0 and (stands_alone or (chain.runs and not chain.broken)):
        return zone_bytes
    # The packets are real but the frames are not as the profile says, so the last bytes may be a trailer.
    runs_often = 4 * channel.sequence_runs >= channel.contradicted
    if chain.runs and chain.plausible and runs_often:
        return zone_bytes - PRIMARY_HEADER_BYTES
    return 0


@inlined
def unpack(
    channel: Record,
    partial: Bytes,
    sequences: Ints,
    zone: Bytes,
    pointer: int,
    is_new: bool,
    output: Output,
    tally: Ints,
    quiet_tally: Ints,
) -> None:
    """Pass on the packets that end in this zone. Of a copy, only one that began in a new frame is.

    `partial` holds the packet under way, and `sequences` each APID's last sequence count.
    """
    frame_tally = tally if is_new else quiet_tally
    starts = pointer != NO_PACKET_START
    if starts and pointer >= len(zone):
        _contradict(channel, t.BAD_POINTER_FRAME, frame_tally)
        return

    # The bytes before the first header continue the packet under way.
    at = pointer if starts else len(zone)
    was_in_step = channel.place == IN_STEP
    header_was_cut = 0 < channel.held < PRIMARY_HEADER_BYTES
    channel.held_is_new |= is_new
    size = _continue_packet(channel, partial, zone[:at], starts, frame_tally)
    contradicted = was_in_step and channel.place != IN_STEP
    if was_in_step and not contradicted and (starts or size):
        channel.trust = min(channel.trust + 1, _MOST_TRUST)
        channel.agreed += 1

    # Until the channel is trusted, the zone's own headers are examined as well.
    chain = _HeaderChain(broken=False, plausible=True, exact=False, runs=0, jumps=0)
    cut_header_jumps = False
    if channel.trust < _MOST_TRUST or channel.uncounted:
        if header_was_cut and max(size, channel.held) >= PRIMARY_HEADER_BYTES:
            cut_header_jumps = _follow_sequence(channel, sequences, partial, 0) == _JUMPS
        chain = _follow_headers(channel, sequences, zone, at)
        channel.exact_ends += starts and chain.exact
        if chain.plausible:
            channel.sequence_runs += chain.runs
    if size and channel.held_is_new:
        # Without a frame count, only the packets' own counts show that frames were lost in between.
        if channel.uncounted and (cut_header_jumps or chain.jumps):
            tally[t.INCOMPLETE_PACKET] += 1
        else:
            _pass_on(channel, partial[:size], not starts, channel.trust >= 0, output, tally)
    # Of a pointer and a length that disagree, either may be the wrong one.
    if not starts or (contradicted and chain.broken):
        return

    # The packets that start in the zone. The last may go on in the next frame.
    trust = channel.trust
    if contradicted:
        trust = min(trust, 0)
    confirmed_bytes = _confirmed_bytes(channel, chain, trust, pointer, len(zone))
    channel.place = IN_STEP
    while at < len(zone):
        size = _size_at(zone, at)
        if size == _NO_PACKET:
            if not _is_fill(zone[at:]):
                _contradict(channel, t.BAD_HEADER_PACKET, frame_tally)
            return
        end = at + size
        if size == _CUT_SHORT or end > len(zone):
            break
        if is_new:
            ends_zone = at > 0 and end == len(zone)
            _pass_on(channel, zone[at:end], ends_zone, end <= confirmed_bytes, output, tally)
        at = end
    copy(zone[at:], partial)
    channel.held = len(zone) - at
    channel.held_is_new = is_new
