"""CRC-16/CCITT-FALSE, as a table for the kernels, and of many packets at once.

It is zero over a frame or packet that ends with the CRC of all before it.
"""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sunstream.link.batch import PacketBatch

START = 0xFFFF
AFTER_BYTE = np.array([crc_hqx(bytes([byte]), 0) for byte in range(256)])  # from a register of zeros
_FEWEST_IN_BULK = 256
_AT_ONCE_BYTES = 1 << 20  # false packets may overlap, and so be far larger than their file


@dataclass(frozen=True)
class Crc16Check:
    """Whether a packet has the right length, and ends in its CRC."""

    packet_bytes: int

    def __call__(self, packet: bytes) -> bool:
        return len(packet) == self.packet_bytes and crc_hqx(packet, START) == 0

    def of_each(self, packets: PacketBatch) -> NDArray[np.bool_]:
        is_sound = packets.lengths == self.packet_bytes
        crcs = [self._crcs(piece) for piece in packets[is_sound].in_pieces(_AT_ONCE_BYTES)]
        if crcs:
            is_sound[is_sound] = np.concatenate(crcs) == 0
        return np.asarray(is_sound)

    def _crcs(self, packets: PacketBatch) -> NDArray[np.uint16]:
        if len(packets) < _FEWEST_IN_BULK:
            return np.array([crc_hqx(packet, START) for packet in packets], np.uint16)
        return crc_of_rows(packets.rows(self.packet_bytes))


def check_each(check: Callable[[bytes], bool], packets: PacketBatch) -> NDArray[np.bool_]:
    """For each packet, whether it passes. Only a `Crc16Check` can judge them all at once."""
    if isinstance(check, Crc16Check):
        return check.of_each(packets)
    # By row, since iterating would first join them, and false packets may overlap.
    return np.array([check(packets[row]) for row in range(len(packets))], bool)


def crc_of_rows(rows: NDArray[np.uint8]) -> NDArray[np.uint16]:
    """It takes a step for every two columns, so it suits hundreds of rows or more."""
    even_width = rows.shape[1] // 2 * 2
    crc = np.full(len(rows), START, np.uint16)
    for words in rows[:, :even_width].view(">u2").T.astype(np.uint16, order="C"):
        crc = _after_word().take(crc ^ words)
    if even_width < rows.shape[1]:
        crc = _after_byte(crc, rows[:, -1])
    return crc


def _after_byte(crc: NDArray[np.uint16], byte: NDArray[np.uint8] | int) -> NDArray[np.uint16]:
    return np.asarray(crc << 8 ^ AFTER_BYTE[crc >> 8 ^ byte], np.uint16)


@cache
def _after_word() -> NDArray[np.uint16]:
    """By the register's value once a word has been added to it, its value after that word."""
    return _after_byte(_after_byte(np.arange(1 << 16, dtype=np.uint16), 0), 0)
