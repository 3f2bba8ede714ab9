"""The fields of packet and frame headers, read from many places where a header only might stand."""

from typing import NamedTuple

import numpy as np

from sunstream.link.frame import AOS_COUNT_MODULUS, TM_COUNT_MODULUS
from sunstream.link.header import ENCAPSULATED_IDLE, PACKET_VERSION_1, SECONDARY_HEADER_FLAG, UNSEGMENTED
from sunstream.link.kernel import Bytes, Flags, Ints
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

# A frame's version number, in its first two bits.
TM_VERSION = 0
AOS_VERSION = 1

# A TM frame's data field status (CCSDS 132.0-B, 4.1.2.7).
TM_ORDER_AND_SEGMENT_MASK = 0x3800  # the packet order flag and the segment length identifier
TM_OF_PACKETS = 0x1800  # those bits in a frame that holds packets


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
    step = (later.frame_count - earlier.frame_count) % np.where(is_aos, AOS_COUNT_MODULUS, TM_COUNT_MODULUS)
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
