"""The attached sync marker, at any bit, upright or inverted, with some bits wrong.

Positions are in bits. The data must go on for SLACK_BYTES after the last marker that is asked about.
"""

import numpy as np

from sunstream.link.kernel import Bytes, Ints, helper, kernel
from sunstream.link.profile import MARKER

MARKER_BITS = 8 * len(MARKER)
SLACK_BYTES = 1
_LANES = 0x0101010101010101


def _mismatches() -> Ints:
    """For each value of each of the five bytes under a marker: its wrong bits, a lane for each offset."""
    offsets = np.arange(8)
    places = 8 * (4 - np.arange(5))[:, None, None]
    marker = int.from_bytes(MARKER) << 8 - offsets >> places
    covered = 0xFFFFFFFF << 8 - offsets >> places & 255
    wrong = np.bitwise_count((np.arange(256)[:, None] ^ marker) & covered).astype(np.int64)
    return np.asarray((wrong << 8 * offsets).sum(axis=2))


_MISMATCHES = _mismatches()


@helper
def _wrong_bits(data: Bytes, byte: int) -> int:
    """For an upright marker at each of this byte's bits, in that bit's lane."""
    lanes = 0
    for place in range(5):
        lanes += _MISMATCHES[place, data[np.uint64(byte + place)]]
    return lanes


@helper
def marker_at(data: Bytes, bit: int) -> tuple[int, int]:
    """The wrong bits of a marker here, and whether it is inverted."""
    wrong = _wrong_bits(data, bit >> 3) >> 8 * (bit & 7) & 255
    return (wrong, 0) if wrong <= MARKER_BITS // 2 else (MARKER_BITS - wrong, 1)


@helper
def find_marker(data: Bytes, start: int, stop: int, tolerance: int) -> int:
    """The first marker from `start` on, or else `stop`."""
    # Each sum sets a lane's bit 6 from a threshold on: too many wrong for upright, enough for inverted.
    not_upright, inverted = (63 - tolerance) * _LANES, (64 - MARKER_BITS + tolerance) * _LANES
    for byte in range(start >> 3, stop + 7 >> 3):
        lanes = _wrong_bits(data, byte)
        hits = (~(lanes + not_upright) | lanes + inverted) & 64 * _LANES
        if hits:
            for offset in range(8):
                if hits >> 8 * offset & 64 and start <= 8 * byte + offset < stop:
                    return 8 * byte + offset
    return stop


@kernel
def _next_exact(data: Bytes, start: int, stop: int) -> int:
    return find_marker(data, start, stop, 0)


def exact_markers(data: bytes) -> list[int]:
    padded = np.frombuffer(data + bytes(SLACK_BYTES), np.uint8)
    found, at, stop = [], -1, 8 * len(data) - MARKER_BITS + 1
    while (at := _next_exact(padded, at + 1, stop)) < stop:
        found.append(at)
    return found
