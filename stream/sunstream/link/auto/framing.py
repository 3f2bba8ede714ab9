"""Where frames might start in a sample, and how to find them by their sync markers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sunstream.link.auto import fields
from sunstream.link.codeblock import randomiser
from sunstream.link.frame import TM_SYNC_FLAG
from sunstream.link.kernel import Bytes, Flags, Ints
from sunstream.link.marker import MARKER_BITS, MARKER_TOLERANCE, find_markers
from sunstream.link.profile import MARKER, MAX_AFFIX_BYTES, MAX_FRAME_BYTES, RandomiserBits
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES

FrameKind = Literal["aos", "tm"]
Randomiser = RandomiserBits | None

RANDOMISERS: tuple[Randomiser, ...] = (None, 255, 131071)
KINDS: dict[int, FrameKind] = {fields.TM_VERSION: "tm", fields.AOS_VERSION: "aos"}
SHORTEST_PERIOD = 16
LONGEST_PERIOD = MAX_FRAME_BYTES + MAX_AFFIX_BYTES
_MOST_PERIODS = 3  # that are tried, of the commonest distances between markers
_ENOUGH_REPEATS = 3  # of a distance, where no marker at that distance is exact


@dataclass(frozen=True)
class Framing:
    """One guess at where the frames of a sample lie. A row runs from a frame's start to the next marker."""

    data: Bytes
    starts: Ints  # in bits
    inverted: Flags  # by row
    period: int | None  # in bytes; None if markers come at no steady distance
    marker: bytes | None
    kind: FrameKind = "aos"
    randomiser: Randomiser = None

    @property
    def row_bytes(self) -> int:
        if self.period is None:
            return min(MAX_FRAME_BYTES, len(self.data) - int(self.starts[0]) // 8)
        return self.period - len(self.marker or b"")

    def rows(self, chosen: Ints | slice = slice(None), size: int = MAX_FRAME_BYTES) -> Bytes:
        """The first `size` bytes of the chosen rows, upright and derandomised."""
        size = min(size, self.row_bytes)
        rows = bytes_at(self.data, self.starts[chosen], size)
        rows[self.inverted[chosen]] ^= 0xFF
        return rows ^ randomiser_mask(self.randomiser, size)

    def headers(self, chosen: slice = slice(None)) -> fields.FrameHeaders:
        return fields.read_headers(self.rows(chosen, FRAME_HEADER_BYTES))

    def rising_counts(self) -> int:
        """How many frame counts rise as they would in frames, and in little else; 0 if too few do."""
        headers = self.headers()
        order = np.argsort(headers.channel, kind="stable")
        earlier = headers.chosen(order[:-1])
        later = headers.chosen(order[1:])
        rising = int(np.sum(fields.count_rises(earlier, later) & (earlier.channel == later.channel)))
        if self.kind == "tm":  # whose 8 bits are too easily matched, unless the master count runs too
            master_rises = np.diff(headers.master_count) % 256 == 1
            is_of_packets = headers.status & fields.TM_ORDER_AND_SEGMENT_MASK == fields.TM_OF_PACKETS
            is_standard = is_of_packets | (headers.status & TM_SYNC_FLAG != 0)
            rising = min(rising, int(master_rises.sum()), int(is_standard.sum()))
        if rising < max(2, len(self.starts) / 4):
            return 0
        if not self.marker and np.median(np.diff(self.starts)) != 8 * self.row_bytes:
            return 0  # bare frames come back to back
        return rising


def randomiser_mask(period_bits: Randomiser, size: int) -> Bytes:
    if period_bits is None:
        return np.zeros(size, np.uint8)
    return randomiser(period_bits)[:size]


def bytes_at(data: Bytes, bits: Ints, size: int) -> Bytes:
    """`size` bytes from each of these bits on. Beyond the data's ends, its first or last byte repeats."""
    taken = data.take(bits[:, None] // 8 + np.arange(size + 1), mode="clip").astype(np.uint16)
    pairs = taken[:, :-1] << 8 | taken[:, 1:]
    return (pairs >> (8 - bits % 8).astype(np.uint16)[:, None]).astype(np.uint8)


def after_markers(sample: bytes, marker: bytes = MARKER) -> list[Framing]:
    """Framings by a marker, whose kind and randomiser are still to be found."""
    data = np.frombuffer(sample, np.uint8)
    near = find_markers(sample, marker, MARKER_TOLERANCE)
    wrong = np.bitwise_count(bytes_at(data, near, len(MARKER)) ^ np.frombuffer(marker, np.uint8)).sum(axis=1)
    inverted = wrong > MARKER_BITS // 2
    exact = wrong % MARKER_BITS == 0

    distances: Counter[int] = Counter()
    for lag in 1, 2, 3:  # the marker's pattern may also lie inside frames
        distances.update((near[lag:] - near[:-lag]).tolist())
    framings: list[Framing] = []
    commonest_first = sorted(distances, key=lambda bits: (-distances[bits], bits))
    for bits in commonest_first[:_MOST_PERIODS]:
        is_multiple = any(each.period and bits % (8 * each.period) == 0 for each in framings)
        if bits % 8 or is_multiple or not SHORTEST_PERIOD <= bits // 8 <= LONGEST_PERIOD:
            continue
        steady = np.isin(near + bits, near) | np.isin(near - bits, near)
        if distances[bits] >= _ENOUGH_REPEATS or exact[steady].any():
            framings.append(Framing(data, near[steady] + MARKER_BITS, inverted[steady], bits // 8, marker))
    covered = sum(len(each.starts) for each in framings[:1])
    if exact.sum() > 2 * covered:  # most markers come at no steady distance
        framings.append(Framing(data, near[exact] + MARKER_BITS, inverted[exact], None, marker))
    return [each for each in framings if each.row_bytes >= SHORTEST_PERIOD - len(MARKER)]


def readings(framing: Framing) -> Iterator[Framing]:
    """The framing with each randomiser under which most of its headers are AOS's or TM's."""
    for period_bits in RANDOMISERS:
        reading = replace(framing, randomiser=period_bits)
        version = int(np.bincount(reading.headers().version).argmax())
        if version in KINDS:
            yield replace(reading, kind=KINDS[version])
