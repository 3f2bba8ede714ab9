"""Where frames might start in a sample without the standard marker: where headers repeat at a period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from sunstream.link.auto import fields
from sunstream.link.auto.framing import (
    KINDS,
    LONGEST_PERIOD,
    RANDOMISERS,
    SHORTEST_PERIOD,
    Framing,
    Randomiser,
    after_markers,
    bytes_at,
    randomiser_mask,
)
from sunstream.link.frame import TM_SYNC_FLAG
from sunstream.link.kernel import Bytes, Flags, Ints
from sunstream.link.marker import MARKER_BITS, MARKER_TOLERANCE
from sunstream.link.profile import MARKER, MAX_FRAME_BYTES
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES

PIECE_BYTES = 320 << 10  # of a sample, in which periods are looked for
_MOST_TURNS = 8  # channels that take turns, so that each repeats at a multiple of the period
_SMALL_SAMPLE_BYTES = 64 << 10  # in which a header need not come thrice in a row
_TINY_SAMPLE_BYTES = 16 << 10  # in which it need come only twice in all
_MOST_FRAMINGS = 8  # from places where a count rises, and as many from those where none does
_MOST_PLACES = 4 * _MOST_FRAMINGS  # that are looked at for them
_MOST_REPEATS = 10_000  # from either end of a piece
_ROWS_LOOKED_AT = 64
_NEARLY_ALL = 0.75


class _HeaderPlace(NamedTuple):
    """Where a header seems to repeat."""

    distance: int  # in bytes
    phase: int  # the header's first bit, modulo the distance
    inverted: bool
    randomiser: Randomiser
    version: int


class _Repeats(NamedTuple):
    times: int
    weight: int
    first_bit: int


class _Recurrences(NamedTuple):
    """Places where two bytes come again."""

    at: Ints
    distance: Ints  # in bytes


@dataclass
class _Places:
    counting: dict[_HeaderPlace, _Repeats] = field(default_factory=dict)  # whose frame count rises
    stuck: dict[_HeaderPlace, _Repeats] = field(default_factory=dict)  # whose whole header stands still


def by_period(sample: bytes, shifts: Iterable[int]) -> list[Framing]:
    """Framings without a marker, or with the mission's own, from headers that repeat at these bits."""
    data = np.frombuffer(sample, np.uint8)
    found = _find_places(data, shifts)
    fewest = 2
    if len(data) <= _TINY_SAMPLE_BYTES:
        fewest = 1
    framings: dict[tuple[object, ...], Framing] = {}
    for places in found.counting, found.stuck:
        often = [place for place, repeats in places.items() if repeats.times >= fewest]
        often.sort(key=lambda place: (-places[place].weight, places[place].first_bit))
        limit = len(framings) + _MOST_FRAMINGS
        for place in often[:_MOST_PLACES]:
            for each in _framings_at(data, place, places[place].first_bit):
                key = each.period, each.marker or each.starts[0], each.kind, each.randomiser
                framings.setdefault(key, each)
            if len(framings) >= limit:
                break
    return list(framings.values())


def has_repeats(sample: bytes) -> bool:
    """Whether more bytes repeat at a steady distance than in noise. Frames at any bit leave some."""
    data = np.frombuffer(sample, np.uint8)
    for offset in _piece_offsets(data):
        distance = _repeated_pairs(data[offset : offset + PIECE_BYTES], twice=True).distance
        if len(np.unique(distance)) < len(distance):
            return True
    return False


def _piece_offsets(data: Bytes) -> list[int]:
    """Of the sample's first piece, and of its last if that is another."""
    if len(data) <= PIECE_BYTES:
        return [0]
    return [0, len(data) - PIECE_BYTES]


def _find_places(data: Bytes, shifts: Iterable[int]) -> _Places:
    places = _Places()
    for offset, shift in product(_piece_offsets(data), shifts):
        piece = data[offset : offset + PIECE_BYTES]
        if shift:
            piece = (piece[:-1] << shift | piece[1:] >> 8 - shift).astype(np.uint8)
        pairs = _repeated_pairs(piece, twice=len(data) > _SMALL_SAMPLE_BYTES)
        if len(pairs.at) > 2 * _MOST_REPEATS:
            ends = np.argsort(pairs.at)[np.r_[:_MOST_REPEATS, -_MOST_REPEATS:0]]
            pairs = _Recurrences(pairs.at[ends], pairs.distance[ends])
        _note_places(places, piece, pairs, first_bit=8 * offset + shift)
    return places


def _repeated_pairs(data: Bytes, *, twice: bool) -> _Recurrences:
    """Where two bytes next come again at a frame's distance, or `twice` at one distance."""
    pairs = data[:-1].astype(np.uint16) << 8 | data[1:]
    order = np.argsort(pairs, kind="stable")
    distance = np.where(np.diff(pairs[order]) == 0, np.diff(order), 0)
    fits = (distance >= SHORTEST_PERIOD) & (distance <= _MOST_TURNS * MAX_FRAME_BYTES)
    fits &= order[1:] + FRAME_HEADER_BYTES <= len(data)
    if twice:
        fits[:-1] &= np.diff(distance) == 0
    return _Recurrences(order[:-1][fits], distance[fits])


def _note_places(found: _Places, piece: Bytes, pairs: _Recurrences, first_bit: int) -> None:
    """Read each pair as the start of two headers, under every polarity and randomiser."""
    columns = np.arange(FRAME_HEADER_BYTES)
    earlier = piece[pairs.at[:, None] + columns]
    later = piece[(pairs.at + pairs.distance)[:, None] + columns]
    is_fill = (earlier[:, :2] == earlier[:, 2:4]).all(axis=1) & (earlier[:, :2] == earlier[:, 4:]).all(axis=1)
    for inverted, period_bits in product((False, True), RANDOMISERS):
        mask = randomiser_mask(period_bits, FRAME_HEADER_BYTES) ^ np.uint8(0xFF * inverted)
        has_version = (earlier[:, 0] ^ mask[0]) >> 6 <= fields.AOS_VERSION
        kept = np.flatnonzero(has_version & ~is_fill)
        first = fields.read_headers(earlier[kept] ^ mask)
        second = fields.read_headers(later[kept] ^ mask)
        seen = _Sightings(
            bits=first_bit + 8 * pairs.at[kept],
            distance=pairs.distance[kept],
            version=first.version,
            inverted=inverted,
            randomiser=period_bits,
        )
        seen.note(found.counting, fields.count_rises(first, second, _MOST_TURNS), by_span=False)
        # Only a rising count tells a frame from a constant field under every randomiser, bit and polarity.
        if not inverted and first_bit % 8 == 0 and period_bits != 131071:
            # Any constant field stands still, but only a frame's header does so throughout the sample.
            seen.note(found.stuck, _stands_still(first, second), by_span=True)


def _stands_still(first: fields.FrameHeaders, second: fields.FrameHeaders) -> Flags:
    is_of_packets = first.status & (TM_SYNC_FLAG | fields.TM_ORDER_AND_SEGMENT_MASK) == fields.TM_OF_PACKETS
    is_plausible = (first.version == fields.AOS_VERSION) | is_of_packets
    return np.asarray(is_plausible & (first.frame_count == second.frame_count))


class _Sightings(NamedTuple):
    """Headers that come again, as read under one polarity and randomiser."""

    bits: Ints  # where each starts in the sample
    distance: Ints
    version: Ints
    inverted: bool
    randomiser: Randomiser

    def note(self, places: dict[_HeaderPlace, _Repeats], chosen: Flags, *, by_span: bool) -> None:
        """Add the places of the chosen ones: those that repeat most often, or `by_span` over most bytes."""
        bits = self.bits[chosen]
        distance = self.distance[chosen]
        version = self.version[chosen]
        phase = bits % (8 * distance)
        keys = (distance << 20 | phase) << 1 | version  # one number for each place
        _, firsts, times = np.unique(keys, return_index=True, return_counts=True)
        weights = times
        if by_span:
            weights = times * distance[firsts]
        for index in np.lexsort((bits[firsts], -weights))[:_MOST_PLACES]:
            first = firsts[index]
            place = _HeaderPlace(
                int(distance[first]), int(phase[first]), self.inverted, self.randomiser, int(version[first])
            )
            places.setdefault(place, _Repeats(int(times[index]), int(weights[index]), int(bits[first])))


def _framings_at(data: Bytes, place: _HeaderPlace, first_bit: int) -> Iterator[Framing]:
    """With the shortest period that the place's distance is a multiple of; bare, and after a marker."""
    for turns in range(_ROWS_LOOKED_AT // 2, 0, -1):
        period, rest = divmod(place.distance, turns)
        if rest or not SHORTEST_PERIOD <= period <= LONGEST_PERIOD:
            continue
        starts = np.arange(first_bit % (8 * period), 8 * (len(data) - FRAME_HEADER_BYTES) + 1, 8 * period)
        inverted = np.full(len(starts), place.inverted)
        framing = Framing(data, starts, inverted, period, None, KINDS[place.version], place.randomiser)
        first_row = first_bit // (8 * period)
        senders = framing.headers(slice(first_row, first_row + _ROWS_LOOKED_AT)).sender
        # If channels take turns, the rows between this one's are the same spacecraft's frames too.
        own = senders[::turns] == senders[0]
        between = senders[: turns * int(own.sum())]
        if turns > 1 and np.mean(between == senders[0]) < _NEARLY_ALL:
            continue
        is_frame = framing.headers().sender == senders[0]
        framing = replace(framing, starts=starts[is_frame], inverted=inverted[is_frame])
        marker = _marker_before(framing)
        if marker:
            # The marker also finds the frames that lie beyond a slip.
            for marked in after_markers(data.tobytes(), marker):
                if marked.period == period:
                    yield replace(marked, kind=framing.kind, randomiser=framing.randomiser)
        if first_bit % 8 == 0 and not place.inverted:
            yield framing
        return


def _marker_before(framing: Framing) -> bytes | None:
    """The 32 bits that stand before nearly every frame, if they could serve as a marker."""
    before = bytes_at(framing.data, framing.starts[:_ROWS_LOOKED_AT] - MARKER_BITS, len(MARKER))
    bits = np.unpackbits(before, axis=1) ^ framing.inverted[0]
    usual = bits.mean(axis=0) > 0.5
    marker = np.packbits(usual).tobytes()
    is_steady = np.mean((bits != usual).sum(axis=1) <= MARKER_TOLERANCE) >= _NEARLY_ALL
    is_varied = MARKER_BITS // 4 <= usual.sum() <= 3 * MARKER_BITS // 4 and marker[:2] != marker[2:]
    if is_steady and is_varied:
        return marker
    return None
