"""From a frame's packet zone to its packets.

A channel earns `trust` each time that a first header pointer agrees with the lengths of the packets before
it, and loses it each time that one does not. While it has none, the headers in a zone must speak for
themselves. So a channel of raw bits, or frames that break the standard, give no false packets.
"""

from typing import NamedTuple

from sunstream.link import tally as t
from sunstream.link.channel import ADRIFT, IN_STEP, drop
from sunstream.link.header import MIN_PACKET_BYTES, apid_at, is_header, length_at
from sunstream.link.kernel import Bytes, Ints, Record, copy, helper, inlined, read_u16
from sunstream.link.output import Output, add_packet
from sunstream_schemas.ccsds import IDLE_APID, MAX_PACKET_BYTES, NO_PACKET_START, PRIMARY_HEADER_BYTES

_MOST_TRUST = 4
_LEAST_TRUST = -3
_CUT_SHORT = 0  # in place of a length: the header is not whole yet
_NO_PACKET = -1
_SEQUENCE_MASK = 0x3FFF
_SEEN = 1 << 14  # beside the last sequence count of an APID
_IRREGULAR = 1 << 15  # that count was not one more than the count before it
_SECONDARY_HEADER_FLAG = 0x08
_ENCAPSULATED_IDLE = 0xE0  # CCSDS 133.1-B, 4.2.2: version 7 and protocol 0, then the length of the length


class Survey(NamedTuple):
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
    if first < 0x20:
        if room < PRIMARY_HEADER_BYTES:
            return _CUT_SHORT
        return length_at(data, at) if is_header(data, at) else _NO_PACKET
    if first & 0xFC != _ENCAPSULATED_IDLE:
        return _NO_PACKET
    header_bytes = 1 << int(first & 3)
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
    return bool(data[0] == 0 or data[0] >= 0x20) and _is_constant(data, 0)


@helper
def _is_odd_idle_packet(packet: Bytes) -> bool:
    """Some missions fill the end of a frame with an empty packet of an APID of their own."""
    uncounted = read_u16(packet, 2) & _SEQUENCE_MASK == 0
    return uncounted and not packet[0] & _SECONDARY_HEADER_FLAG and _is_constant(packet, PRIMARY_HEADER_BYTES)


@helper
def _follow_sequence(channel: Record, sequences: Ints, data: Bytes, at: int) -> int:
    """Note a header's sequence count. Returns 1 if it carries on, -1 if packets are missing, and else 0."""
    apid = apid_at(data, at)
    if apid == IDLE_APID or data[at] >= 0x20:
        return 0
    count = read_u16(data, at + 2) & _SEQUENCE_MASK
    last = sequences[apid]
    step = (count - last) & _SEQUENCE_MASK
    one_count_for_all_apids = (count - channel.last_sequence) & _SEQUENCE_MASK == 1
    channel.last_sequence = count
    sequences[apid] = count | _SEEN
    if not last:
        return 0
    if step == 1:
        return 1
    if one_count_for_all_apids:
        return 0
    sequences[apid] |= _IRREGULAR
    return -1 if step and not last & _IRREGULAR else 0


@helper
def _survey(channel: Record, sequences: Ints, zone: Bytes, at: int) -> Survey:
    broken = False
    plausible = True
    runs = jumps = 0
    while at < len(zone):
        size = _size_at(zone, at)
        if size <= 0:
            broken = size == _NO_PACKET and not _is_fill(zone[at:])
            break
        if zone[at] < 0x20:
            usual = bool(zone[at + 2] >= 0xC0 or zone[at] & _SECONDARY_HEADER_FLAG)
            plausible = plausible and usual
            continuity = _follow_sequence(channel, sequences, zone, at)
            if continuity < 0:
                jumps += 1
            elif continuity > 0 and size > MIN_PACKET_BYTES:
                runs += 1
        at += size
    return Survey(broken, plausible, at == len(zone), runs, jumps)


@helper
def _contradict(channel: Record, reason: int, tally: Ints) -> None:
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
    may_have_fill = 0 < size < channel.held and (not must_end or packet[size] == _ENCAPSULATED_IDLE)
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
    if packet[0] >= 0x20 or (ends_zone and _is_odd_idle_packet(packet)):
        tally[t.IDLE_PACKETS] += 1
    elif confirmed:
        add_packet(output, packet, channel.spacecraft, channel.number, tally)
    elif apid_at(packet, 0) != IDLE_APID:
        tally[t.UNCONFIRMED_PACKET] += 1


@helper
def _confirmed_bytes(channel: Record, survey: Survey, trust: int, pointer: int, zone_bytes: int) -> int:
    """How far into the zone packets are passed on."""
    if trust > 0:
        return zone_bytes
    # Packets that start with the zone may well be followed by stale bytes.
    stands_alone = survey.exact or (survey.plausible and (pointer == 0 or not survey.broken))
    if trust == 0 and (stands_alone or (survey.runs and not survey.broken)):
        return zone_bytes
    # The packets are real but the frames are not as the profile says, so the last bytes may be a trailer.
    runs_often = 4 * channel.sequence_runs >= channel.contradicted
    return zone_bytes - PRIMARY_HEADER_BYTES if survey.runs and survey.plausible and runs_often else 0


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
    """Pass on the packets that end in this zone. Of a copy, only one that began in a new frame is."""
    frame_tally = tally if is_new else quiet_tally
    starts = pointer != NO_PACKET_START
    if starts and pointer >= len(zone):
        _contradict(channel, t.BAD_POINTER_FRAME, frame_tally)
        return
    at = pointer if starts else len(zone)
    was_in_step = channel.place == IN_STEP
    header_was_cut = 0 < channel.held < PRIMARY_HEADER_BYTES
    channel.held_is_new |= is_new
    size = _continue_packet(channel, partial, zone[:at], starts, frame_tally)
    contradicted = was_in_step and channel.place != IN_STEP
    if was_in_step and not contradicted and (starts or size):
        channel.trust = min(channel.trust + 1, _MOST_TRUST)
        channel.agreed += 1

    survey = Survey(False, True, False, 0, 0)
    jumps = 0
    if channel.trust < _MOST_TRUST or channel.uncounted:
        if header_was_cut and max(size, channel.held) >= PRIMARY_HEADER_BYTES:
            jumps = 1 if _follow_sequence(channel, sequences, partial, 0) < 0 else 0
        survey = _survey(channel, sequences, zone, at)
        channel.exact_ends += starts and survey.exact
        channel.sequence_runs += survey.runs if survey.plausible else 0
    if size and channel.held_is_new:
        # Without a frame count, only the packets' own counts show that frames were lost in between.
        if channel.uncounted and jumps + survey.jumps:
            tally[t.INCOMPLETE_PACKET] += 1
        else:
            _pass_on(channel, partial[:size], not starts, channel.trust >= 0, output, tally)
    # Of a pointer and a length that disagree, either may be the wrong one.
    if not starts or (contradicted and survey.broken):
        return

    trust = min(channel.trust, 0) if contradicted else channel.trust
    confirmed_bytes = _confirmed_bytes(channel, survey, trust, pointer, len(zone))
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
            _pass_on(
                channel, zone[at:end], at > 0 and end == len(zone), end <= confirmed_bytes, output, tally
            )
        at = end
    copy(zone[at:], partial)
    channel.held = len(zone) - at
    channel.held_is_new = is_new
