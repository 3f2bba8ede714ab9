"""Where in a frame the packets might lie, going by the first header pointers."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sunstream.link.auto import fields
from sunstream.link.frame import (
    AOS_POINTER_BYTES,
    POINTER_MASK,
    TM_SECONDARY_HEADER_FLAG,
    TM_SECONDARY_LENGTH_MASK,
)
from sunstream.link.header import ENCAPSULATED_IDLE, MIN_PACKET_BYTES, PACKET_VERSION_1
from sunstream.link.kernel import Bytes
from sunstream.link.profile import OCF_BYTES
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES, NO_PACKET_START, ONLY_IDLE_DATA, PRIMARY_HEADER_BYTES

_LONGEST_INSERT_ZONE = 128
_LEAST_OTHER_BYTES = 16  # of a frame, beside its insert zone
_MOST_INSERT_ZONES = 4
_MOST_VOTERS = 48
_MOST_ZONE_ENDS = 3


@dataclass
class _UnderWay:
    """A channel's packets since its last pointer to one."""

    packet_ends: list[int]  # from the start of the zone that held the pointer
    zones: int = 1  # that one, and those since in which no packet started


def likely_insert_zones(frames: Bytes) -> list[int]:
    """The sizes after which a first header pointer most often points at a header, and none at all."""
    sizes = np.arange(max(min(_LONGEST_INSERT_ZONE + 1, frames.shape[1] - _LEAST_OTHER_BYTES), 1))
    at = FRAME_HEADER_BYTES + sizes
    words = fields.words_at(frames, at)
    pointers = words & POINTER_MASK
    hits = fields.usual_headers_at(frames, at + AOS_POINTER_BYTES + pointers)
    # Spare bits should be zero, and a field of zeros points at whatever follows it.
    weights = 1 + 2 * (words == pointers) + (pointers > 0)
    scores = (hits * weights + 4 * (words == NO_PACKET_START)).sum(axis=0)
    best = [int(size) for size in np.argsort(-scores, kind="stable")[:_MOST_INSERT_ZONES] if scores[size]]
    return sorted({0, *best})


def likely_zone_ends(frames: Bytes, insert_zone: int) -> list[int]:
    """Where the packet zone must end, for each pointer to follow from the packets before it."""
    votes = _votes(frames, insert_zone)
    # Packets of one length also fit a zone that is shorter by that length.
    most = max(votes.values(), default=0)
    leading = [end for end, count in votes.items() if 2 * count > most]
    longest = sorted(leading, reverse=True)[:_MOST_ZONE_ENDS]
    return longest + [end for end, _ in votes.most_common(1) if end not in longest]


def _votes(frames: Bytes, insert_zone: int) -> Counter[int]:
    """Each pointer votes for the zone ends that would put it at the end of an earlier packet."""
    headers = fields.read_headers(frames)
    votes: Counter[int] = Counter()
    under_way: dict[int, _UnderWay] = {}  # by channel
    voters = 0
    for index, row in enumerate(frames):
        frame = row.tobytes()
        if headers.version[index] == fields.TM_VERSION:
            status = int(headers.status[index])
            pointer = status & POINTER_MASK
            start = FRAME_HEADER_BYTES
            if status & TM_SECONDARY_HEADER_FLAG:
                start += (frame[start] & TM_SECONDARY_LENGTH_MASK) + 1
            ocf_bytes = OCF_BYTES * (frame[1] & 1)
        else:
            start = FRAME_HEADER_BYTES + insert_zone + AOS_POINTER_BYTES
            pointer = int.from_bytes(frame[start - AOS_POINTER_BYTES : start]) & POINTER_MASK
            ocf_bytes = 0

        channel = int(headers.channel[index])
        earlier = under_way.get(channel, _UnderWay([]))
        if pointer == NO_PACKET_START:
            earlier.zones += 1
        if pointer in (NO_PACKET_START, ONLY_IDLE_DATA):
            continue
        for end in earlier.packet_ends:
            zone_bytes, rest = divmod(end - pointer, earlier.zones)
            if not rest and pointer < zone_bytes <= len(frame) - start - ocf_bytes:
                votes[start + zone_bytes + ocf_bytes] += 1
        under_way[channel] = _UnderWay(_packet_ends(frame[start:], pointer))
        if earlier.packet_ends:
            voters += 1
        if voters == _MOST_VOTERS:
            break
    return votes


def _packet_ends(zone: bytes, at: int) -> list[int]:
    ends = []
    while at + PRIMARY_HEADER_BYTES <= len(zone):
        header = zone[at : at + PRIMARY_HEADER_BYTES]
        if header[0] == ENCAPSULATED_IDLE:
            at += 1
        elif header[0] < PACKET_VERSION_1 and any(header):
            at += MIN_PACKET_BYTES + int.from_bytes(header[4:])
        else:
            break
        ends.append(at)
    return ends
