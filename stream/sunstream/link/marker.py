"""The attached sync marker, at any bit, upright or inverted, with some bits wrong.

All eight offsets in a byte are tried at once: a 64-bit word has a lane of 8 bits for each, which counts the
wrong bits at that offset. Positions are in bits, and `marker` is a `marker_table`.
The data must go on for SLACK_BYTES after the last marker that is asked about.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sunstream.link.kernel import Bytes, Ints, helper, kernel
from sunstream.link.profile import MARKER

MARKER_BITS = 8 * len(MARKER)
MARKER_TOLERANCE = 4  # wrong bits in a marker that is found by searching
SLACK_BYTES = 1
_LANES = 0x0101010101010101  # a 1 in each lane
_HIT = 64  # the bit of a lane that says that a marker starts there


class MarkerFit(NamedTuple):
    wrong_bits: int
    inverted: int


@lru_cache(maxsize=16)
def marker_table(pattern: bytes) -> Ints:
    """For each value of each of the five bytes under a marker: its wrong bits, a lane for each offset."""
    offsets = np.arange(8)
    places = 8 * (4 - np.arange(5))[:, None, None]
    marker = (int.from_bytes(pattern) << (8 - offsets)) >> places
    covered = ((0xFFFFFFFF << (8 - offsets)) >> places) & 255
    wrong = np.bitwise_count((np.arange(256)[:, None] ^ marker) & covered).astype(np.int64)
    return np.asarray((wrong << (8 * offsets)).sum(axis=2))


@helper
def _wrong_bits(marker: Ints, data: Bytes, byte: int) -> int:
    """For an upright marker at each of this byte's bits, in that bit's lane."""
    lanes = 0
    for place in range(5):
        lanes += marker[place, data[np.uint64(byte + place)]]
    return lanes


@helper
def marker_at(marker: Ints, data: Bytes, bit: int) -> MarkerFit:
    """How well a marker fits here, upright or inverted, whichever is the better."""
    lanes = _wrong_bits(marker, data, bit >> 3)
    wrong = (lanes >> (8 * (bit & 7))) & 255
    if wrong <= MARKER_BITS // 2:
        return MarkerFit(wrong, inverted=0)
    return MarkerFit(MARKER_BITS - wrong, inverted=1)


@helper
def find_marker(marker: Ints, data: Bytes, start: int, stop: int, tolerance: int) -> int:
    """The first marker from `start` on, or else `stop`."""
    # Added to a lane, each sets its _HIT bit from a threshold on: too many wrong bits for an upright marker,
    # and enough for an inverted one.
    not_upright = (_HIT - 1 - tolerance) * _LANES
    inverted = (_HIT - MARKER_BITS + tolerance) * _LANES
    for byte in range(start >> 3, (stop + 7) >> 3):
        lanes = _wrong_bits(marker, data, byte)
        hits = (~(lanes + not_upright) | (lanes + inverted)) & (_HIT * _LANES)
        if hits:
            for offset in range(8):
                if (hits >> (8 * offset)) & _HIT and start <= 8 * byte + offset < stop:
                    return 8 * byte + offset
    return stop


@kernel
def _list_markers(marker: Ints, data: Bytes, stop: int, tolerance: int, found: Ints) -> int:
    count = 0
    at = find_marker(marker, data, count, stop, tolerance)
    while at < stop and count < len(found):
        found[count] = at
        count += 1
        at = find_marker(marker, data, at + 1, stop, tolerance)
    return count


def find_markers(data: bytes, pattern: bytes = MARKER, tolerance: int = 0) -> Ints:
    """Where the markers start. More than frames could account for are left out."""
    padded = np.frombuffer(data + bytes(SLACK_BYTES), np.uint8)
    found = np.empty(len(data) // 8 + 1, np.int64)
    stop = 8 * len(data) - MARKER_BITS + 1
    return found[: _list_markers(marker_table(pattern), padded, stop, tolerance, found)]
