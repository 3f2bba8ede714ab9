"""The fields of AOS (CCSDS 732.0-B) and TM (132.0-B) frames, as kernels read them."""

from typing import NamedTuple

from sunstream.link.kernel import Bytes, Record, Records, helper, read_u16, records
from sunstream.link.profile import FECF_BYTES, OCF_BYTES, LinkProfile
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES

POINTER_MASK = 0x7FF
AOS_POINTER_BYTES = 2  # the M_PDU header, which follows any insert zone (CCSDS 732.0-B, 4.1.4.2)
AOS_COUNT_MODULUS = 1 << 24
TM_COUNT_MODULUS = 1 << 8

# A TM frame's data field status (CCSDS 132.0-B, 4.1.2.7).
TM_SECONDARY_HEADER_FLAG = 0x8000
TM_SYNC_FLAG = 0x4000  # the frame holds something other than packets
TM_SECONDARY_LENGTH_MASK = 0x3F  # of the secondary header's first byte: its length less one (4.1.3.2)


class FrameHeader(NamedTuple):
    spacecraft: int
    channel: int
    frame_count: int  # the virtual channel's
    modulus: int  # at which that count wraps
    replay: int  # AOS's flag for frames from a recorder
    has_packets: bool


class Zone(NamedTuple):
    """Where in a frame the packets lie."""

    pointer: int  # the first header pointer, from `start`
    start: int
    end: int


def new_link(profile: LinkProfile, *fields: str) -> Records:
    """One record that tells `zone_of` the profile, with further `fields` at zero."""
    links = records(1, "aos", "insert_bytes", "trailer_bytes", *fields)
    link = links[0]
    link.aos = profile.frame == "aos"
    link.insert_bytes = profile.insert_zone
    link.trailer_bytes = FECF_BYTES * profile.fecf + OCF_BYTES * (profile.ocf and link.aos)
    return links


@helper
def spacecraft_of(first_word: int) -> int:
    """AOS gives it 8 bits after the version, and TM 10."""
    is_aos = first_word >> 14
    if is_aos:
        return (first_word >> 6) & 0xFF
    return (first_word >> 4) & 0x3FF


@helper
def _channel_of(first_word: int) -> int:
    is_aos = first_word >> 14
    if is_aos:
        return first_word & 0x3F
    return (first_word >> 1) & 7


@helper
def header_of(link: Record, frame: Bytes) -> FrameHeader:
    first = read_u16(frame, 0)
    second = read_u16(frame, 2)
    third = read_u16(frame, 4)
    if link.aos:
        return FrameHeader(
            spacecraft=spacecraft_of(first),
            channel=_channel_of(first),
            frame_count=(second << 8) | (third >> 8),
            modulus=AOS_COUNT_MODULUS,
            replay=(third >> 7) & 1,
            has_packets=True,
        )
    return FrameHeader(
        spacecraft=spacecraft_of(first),
        channel=_channel_of(first),
        frame_count=second & 0xFF,
        modulus=TM_COUNT_MODULUS,
        replay=0,
        has_packets=not third & TM_SYNC_FLAG,
    )


@helper
def zone_of(link: Record, frame: Bytes) -> Zone:
    end = len(frame) - link.trailer_bytes
    if link.aos:
        pointer_at = FRAME_HEADER_BYTES + link.insert_bytes
        return Zone(read_u16(frame, pointer_at) & POINTER_MASK, pointer_at + AOS_POINTER_BYTES, end)
    status = read_u16(frame, 4)
    start = FRAME_HEADER_BYTES
    if status & TM_SECONDARY_HEADER_FLAG:
        start += (read_u16(frame, FRAME_HEADER_BYTES - 1) & TM_SECONDARY_LENGTH_MASK) + 1
    has_ocf = read_u16(frame, 0) & 1
    return Zone(status & POINTER_MASK, start, max(start, end - OCF_BYTES * has_ocf))
