"""From the bits after a marker to a checked frame: derandomiser, Reed-Solomon, CRC and version.

The randomiser's sequence is itself a codeword at most interleaves, so Reed-Solomon cannot tell a randomised
block from one that the receiver has already derandomised. The version field can: the sequence inverts it.
"""

from binascii import crc_hqx

import numpy as np

from sunstream.link.kernel import Bytes, Ints, Record, helper, read_u16
from sunstream.link.profile import MAX_FRAME_BYTES
from sunstream.link.reed_solomon import UNCORRECTABLE, correct

# Why a block gave no frame, in the order of the checks.
BAD_PARITY, BAD_CRC, BAD_VERSION = -1, -2, -3


def _sequence() -> Bytes:
    """CCSDS 131.0-B, section 10: x⁸ + x⁷ + x⁵ + x³ + 1, from all ones."""
    bits = [1] * 8
    while len(bits) < 8 * 255:
        bits.append(bits[-1] ^ bits[-3] ^ bits[-5] ^ bits[-8])
    return np.resize(np.packbits(bits), MAX_FRAME_BYTES)


RANDOMISER = _sequence()
_MASKS = np.stack([np.zeros_like(RANDOMISER), RANDOMISER])
_CRC = np.array([crc_hqx(bytes([byte]), 0) for byte in range(256)])


@helper
def _extract(data: Bytes, bit: int, inverted: int, randomised: int, target: Bytes) -> None:
    source, mask = data[bit >> 3 :], _MASKS[randomised]
    shift, flip = 8 - (bit & 7), np.uint8(255 * inverted)
    if shift == 8:  # ten times as fast
        for i in range(len(target)):
            target[i] = source[i] ^ mask[i] ^ flip
    else:
        for i in range(len(target)):
            pair = np.int64(source[i]) << 8 | np.int64(source[i + 1])
            target[i] = np.uint8(pair >> shift & 255) ^ mask[i] ^ flip


@helper
def _crc(frame: Bytes) -> int:
    """CRC-16/CCITT-FALSE, which is zero over a frame and its error control field."""
    crc = 0xFFFF
    for i in range(len(frame)):
        crc = (crc << 8 & 0xFFFF) ^ _CRC[(crc >> 8 ^ np.int64(frame[i])) & 255]
    return crc


@helper
def _check(link: Record, block: Bytes, work: Ints) -> int:
    first, last = read_u16(block, link.fill_bytes), read_u16(block, len(block) - 2)
    corrected = 0
    if link.interleave:
        corrected = correct(block, link.interleave, link.fill_bytes // link.interleave, work)
        if corrected == UNCORRECTABLE:
            return BAD_PARITY
    link.edge_corrected = first != read_u16(block, link.fill_bytes) or last != read_u16(block, len(block) - 2)
    frame = block[link.fill_bytes : link.fill_bytes + link.frame_bytes]
    if link.fecf and _crc(frame):
        return BAD_CRC
    return corrected if frame[0] >> 6 == link.version else BAD_VERSION


@helper
def decode_block(link: Record, data: Bytes, bit: int, inverted: int, block: Bytes, work: Ints) -> int:
    """Decode into `block`. Returns the number of corrected symbols, or why there is no frame.

    Sets `link.block_randomised` and `link.edge_corrected`. Reads one byte past the block's end.
    """
    furthest = BAD_PARITY
    for attempt in range(1 + link.may_be_randomised):
        link.block_randomised = link.randomised ^ attempt
        _extract(data, bit, inverted, link.block_randomised, block[link.fill_bytes :])
        outcome = _check(link, block, work)
        if outcome >= 0:
            return outcome
        furthest = min(furthest, outcome)
    return furthest


@helper
def spacecraft_of(frame: Bytes) -> int:
    word = read_u16(frame, 0)
    return word >> 6 & 0xFF if word >> 14 else word >> 4 & 0x3FF
