"""The fields of a space packet's primary header, as kernels read them."""

from sunstream.link.kernel import Bytes, helper, read_u16
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

APIDS = 2048
MIN_PACKET_BYTES = PRIMARY_HEADER_BYTES + 1


@helper
def apid_at(data: Bytes, at: int) -> int:
    return read_u16(data, at) & 0x7FF


@helper
def length_at(data: Bytes, at: int) -> int:
    """The whole packet's length (CCSDS 133.0-B, 4.1.3.5)."""
    return read_u16(data, at + 4) + MIN_PACKET_BYTES


@helper
def is_header(data: Bytes, at: int) -> bool:
    """Whether a packet can start here: the version is 0, and the six bytes are not all zero."""
    first = read_u16(data, at)
    return first >> 13 == 0 and (first | read_u16(data, at + 2) | read_u16(data, at + 4)) != 0
