"""From the bits after a marker to a checked frame: derandomiser, Reed-Solomon, CRC and version.

The randomiser's sequence is itself a codeword at most interleaves, so Reed-Solomon cannot tell a randomised
block from one that the receiver has already derandomised. The version field can: the sequence inverts it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sunstream.link import crc
from sunstream.link import tally as t
from sunstream.link.kernel import Bytes, Ints, Record, helper, inlined, read_u16
from sunstream.link.profile import MAX_FRAME_BYTES, LinkProfile, RandomiserBits
from sunstream.link.reed_solomon import ROWS, UNCORRECTABLE, Code, code_of, correct, workspace

# Why a block gave no frame, in the order of the checks.
BAD_PARITY = -1
BAD_CRC = -2
BAD_VERSION = -3

# CCSDS 131.0-B, section 10: each sequence's first bits, and how far back the bits lie that sum to the next.
_GENERATORS = {
    255: ("11111111", (1, 3, 5, 8)),  # x⁸ + x⁷ + x⁵ + x³ + 1
    131071: ("00011100011100011", (3, 17)),  # x¹⁷ + x¹⁴ + 1
}


@cache
def randomiser(period_bits: RandomiserBits) -> Bytes:
    """The sequence, for as long as the longest block."""
    seed, lags = _GENERATORS[period_bits]
    bits = [int(bit) for bit in seed]
    while len(bits) < 8 * min(period_bits, MAX_FRAME_BYTES):
        bits.append(sum(bits[-lag] for lag in lags) % 2)
    return np.resize(np.packbits(bits), MAX_FRAME_BYTES)


RANDOMISER = randomiser(255)


class Coding(NamedTuple):
    """The tables and scratch memory with which blocks are decoded."""

    code: Code
    masks: Bytes  # zeros, and the randomiser's sequence
    block: Bytes  # the last block, after its virtual fill
    frame: Bytes  # the part of it that is the frame
    work: Ints


def new_coding(profile: LinkProfile) -> Coding:
    sequence = randomiser(profile.randomiser_bits)
    block = np.zeros(ROWS * profile.interleave or profile.frame_length, np.uint8)
    return Coding(
        code_of(profile.basis, profile.parity_symbols),
        masks=np.stack([np.zeros_like(sequence), sequence]),
        block=block,
        frame=block[-profile.block_bytes :][: profile.frame_length],
        work=workspace(),
    )


@helper
def _extract(data: Bytes, bit: int, inverted: int, mask: Bytes, target: Bytes) -> None:
    """Fill `target` with the bytes from this bit on, upright and with the randomiser's `mask` taken off."""
    source = data[bit >> 3 :]
    shift = 8 - (bit & 7)
    flip = np.uint8(255 * inverted)
    if shift == 8:  # ten times as fast
        for i in range(len(target)):
            target[i] = source[i] ^ mask[i] ^ flip
    else:
        for i in range(len(target)):
            pair = (np.int64(source[i]) << 8) | np.int64(source[i + 1])
            target[i] = np.uint8((pair >> shift) & 255) ^ mask[i] ^ flip


@helper
def _crc(frame: Bytes) -> int:
    """Zero over a sound frame and its error control field."""
    register = crc.START
    for i in range(len(frame)):
        leaving = ((register >> 8) ^ np.int64(frame[i])) & 255
        register = ((register << 8) & 0xFFFF) ^ crc.AFTER_BYTE[leaving]
    return register


@helper
def _is_constant(block: Bytes, mask: Bytes, interleave: int) -> bool:
    """Constant bytes make a codeword. A receiver without a signal sends them, and so do idle frames."""
    for i in range(len(block) - interleave):
        if block[i] ^ mask[i] != block[i + interleave] ^ mask[i + interleave]:
            return False
    return True


@inlined
def _check(link: Record, coding: Coding) -> int:
    """Correct `coding.block`. Returns the number of corrected symbols, or the first check that it fails."""
    sent = coding.block[link.fill_bytes :]
    first = read_u16(sent, 0)
    last = read_u16(sent, len(sent) - 2)
    corrected = 0
    if link.interleave:
        first_row = link.fill_bytes // link.interleave
        corrected = correct(coding.code, coding.block, link.interleave, first_row, coding.work)
        if corrected == UNCORRECTABLE:
            return BAD_PARITY
        for form in range(len(coding.masks)):
            if _is_constant(sent, coding.masks[form], link.interleave):
                return BAD_PARITY
    link.edge_corrected = first != read_u16(sent, 0) or last != read_u16(sent, len(sent) - 2)
    if link.fecf and _crc(coding.frame):
        return BAD_CRC
    if sent[0] >> 6 != link.aos:  # the version is 1 for AOS and 0 for TM
        return BAD_VERSION
    return corrected


@inlined
def decode_block(link: Record, coding: Coding, data: Bytes, bit: int, inverted: int) -> int:
    """Decode into `coding.block`. Returns the number of corrected symbols, or why there is no frame.

    Sets `link.block_randomised` and `link.edge_corrected`. Reads one byte past the block's end.
    """
    furthest = BAD_PARITY
    for attempt in range(1 + link.may_be_randomised):  # first as the last good frame was
        link.block_randomised = link.randomised ^ attempt
        _extract(data, bit, inverted, coding.masks[link.block_randomised], coding.block[link.fill_bytes :])
        outcome = _check(link, coding)
        if outcome >= 0:
            return outcome
        furthest = min(furthest, outcome)
    return furthest


@helper
def loss_reason(outcome: int) -> int:
    """The tally's place for a block that gave no frame."""
    if outcome == BAD_PARITY:
        return t.UNCORRECTABLE_FRAME
    if outcome == BAD_CRC:
        return t.BAD_CRC_FRAME
    return t.WRONG_VERSION_FRAME
