"""The fields of packet and frame headers, read from many places where a header only might stand."""

from typing import NamedTuple

import numpy as np

from sunstream.link.kernel import Bytes, Flags, Ints
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

# A space packet's primary header (CCSDS 133.0-B, 4.1.3).
PACKET_VERSION_1 = 0x20  # a first byte below this has version 0, as every space packet does
SECONDARY_HEADER_FLAG = 0x08  # of the first byte
UNSEGMENTED = 0xC0  # a third byte from this up has both sequence flags set
SEQUENCE_COUNT_MASK = 0x3FFF
ENCAPSULATED_IDLE = 0xE0  # a packet of one byte (CCSDS 133.1-B)

# A frame's version number, in its first two bits.
TM_VERSION = 0
AOS_VERSION = 1
AOS_POINTER_BYTES = 2  # the M_PDU header, which follows any insert zone (CCSDS 732.0-B, 4.1.4.2)

# A TM frame's data field status (CCSDS 132.0-B, 4.1.2.7).
TM_SECONDARY_HEADER_FLAG = 0x8000
TM_ORDER_AND_SEGMENT_MASK = 0x3800  # the packet order flag and the segment length identifier
TM_OF_PACKETS = 0x1800  # those bits in a frame that holds packets
TM_SECONDARY_LENGTH_MASK = 0x3F  # of the secondary header's first byte: its length less one


class FrameHeaders(NamedTuple):
    """The fields of many frame headers, each read as the kind that its version says."""

    version: Ints
    spacecraft: Ints
    channel: Ints
    frame_count: Ints
    master_count: Ints  # TM only
    status: Ints  # TM only

    @property
    def sender(self) -> Ints:
        """The version and the spacecraft as one number: the master channel identifier."""
        return self.version << 10 | self.spacecraft

    def chosen(self, rows: Ints) -> "FrameHeaders":
        return FrameHeaders(*(field[rows] for field in self))


def words_at(rows: Bytes, at: int | Ints) -> Ints:
    """The 16 bits that start at this byte of each row."""
    return rows[:, at].astype(np.int64) << 8 | rows[:, at + 1]


def read_headers(rows: Bytes) -> FrameHeaders:
    first = words_at(rows, 0)
    second = words_at(rows, 2)
    third = words_at(rows, 4)
    version = first >> 14
    is_tm = version == TM_VERSION
    return FrameHeaders(
        version=version,
        spacecraft=np.where(is_tm, first >> 4 & 0x3FF, first >> 6 & 0xFF),
        channel=np.where(is_tm, first >> 1 & 7, first & 0x3F),
        frame_count=np.where(is_tm, second & 0xFF, second << 8 | third >> 8),
        master_count=second >> 8,
        status=third,
    )


def count_rises(earlier: FrameHeaders, later: FrameHeaders, most: int = 1) -> Flags:
    """Whether each later header's count is 1 to `most` above the earlier one's.

    A packet's header would pass for a TM frame's, but for the master channel's count.
    """
    is_aos = earlier.version == AOS_VERSION
    step = (later.frame_count - earlier.frame_count) % np.where(is_aos, 1 << 24, 1 << 8)
    return np.asarray((step >= 1) & (step <= most) & (is_aos | (earlier.master_count != later.master_count)))


def usual_headers_at(frames: Bytes, places: Ints) -> Flags:
    """Whether a packet header of the usual sort stands at these places, of which each frame has a row.

    The usual packet is unsegmented, or has a secondary header.
    """
    fits = places + PRIMARY_HEADER_BYTES < frames.shape[1]
    at = np.where(fits, places, 0)
    at += np.take_along_axis(frames, at, axis=1) == ENCAPSULATED_IDLE
    first = np.take_along_axis(frames, at, axis=1)
    third = np.take_along_axis(frames, at + 2, axis=1)
    is_usual = (third >= UNSEGMENTED) | (first & SECONDARY_HEADER_FLAG != 0)
    return np.asarray(fits & (first < PACKET_VERSION_1) & is_usual)
