"""The fields of a space packet's primary header (CCSDS 133.0-B, 4.1.3), as kernels read them."""

from sunstream.link.kernel import Bytes, helper, read_u16
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

APIDS = 2048
MIN_PACKET_BYTES = PRIMARY_HEADER_BYTES + 1
USUAL_PACKET_BYTES = 4096  # few missions send a longer one

PACKET_VERSION_1 = 0x20  # a first byte below this has version 0, as every space packet does
SECONDARY_HEADER_FLAG = 0x08  # of the first byte
UNSEGMENTED = 0xC0  # a third byte from this up has both sequence flags set
SEQUENCE_COUNT_BITS = 14
SEQUENCE_COUNT_MASK = (1 << SEQUENCE_COUNT_BITS) - 1
ENCAPSULATED_IDLE = 0xE0  # CCSDS 133.1-B, 4.2.2: version 7 and protocol 0, then the length of the length


@helper
def apid_at(data: Bytes, at: int) -> int:
    return read_u16(data, at) & (APIDS - 1)


@helper
def sequence_count_at(data: Bytes, at: int) -> int:
    return read_u16(data, at + 2) & SEQUENCE_COUNT_MASK


@helper
def length_at(data: Bytes, at: int) -> int:
    """The whole packet's length (CCSDS 133.0-B, 4.1.3.5)."""
    return read_u16(data, at + 4) + MIN_PACKET_BYTES


@helper
def is_header(data: Bytes, at: int) -> bool:
    """Whether a packet can start here: the version is 0, and the six bytes are not all zero."""
    first = read_u16(data, at)
    return first >> 13 == 0 and (first | read_u16(data, at + 2) | read_u16(data, at + 4)) != 0
