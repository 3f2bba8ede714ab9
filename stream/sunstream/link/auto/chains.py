"""Whether a sample is a packet file, and how many bytes stand between its packets."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from sunstream.link.auto.periods import PIECE_BYTES
from sunstream.link.decoder import LinkDecoder
from sunstream.link.header import (
    APIDS,
    MIN_PACKET_BYTES,
    PACKET_VERSION_1,
    SECONDARY_HEADER_FLAG,
    SEQUENCE_COUNT_MASK,
    UNSEGMENTED,
)
from sunstream.link.packet_file import Checks
from sunstream.link.profile import MAX_FRAME_BYTES, PROFILES, LinkProfile
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

_LONGEST_GAP = 64
_MOST_STARTS = 12  # of each sort
_LONG_CHAIN_BYTES = 2 * MAX_FRAME_BYTES  # no frame could hold it
_MOST_HOPS = 1000
_NEAR_STEP = 8  # of a sequence count that carries on
_ENOUGH_CHECKED = 2  # packets that pass their check; no more are tried
_ENOUGH_RUNS = 4
_ENOUGH_KNOWN = 16
_MOSTLY = 0.8
_UNUSUAL_ALLOWANCE = 16  # packets, beyond as many unusual as usual ones, before a chain is given up


class Strength(IntEnum):
    NONE = 0
    SHORT = 1  # the chain could lie inside a frame
    SURE = 2


class PacketFile(NamedTuple):
    profile: LinkProfile
    strength: Strength
    first_byte: int  # of one of its packets
    is_unbroken: bool = False  # whether packet follows packet from there on

    @property
    def gap(self) -> int:
        return self.profile.prefix + self.profile.suffix


@dataclass
class _Chain:
    """Headers, each where the length of the one before points."""

    start: int
    gap: int  # the bytes between two packets
    end: int  # where the next header would start
    packets: int = 0
    usual: int = 0  # those that are unsegmented or have a secondary header
    known: int = 0  # those of an APID that came earlier
    runs: int = 0  # those whose sequence count carries on from it
    checked: int = 0  # those that pass their APID's check
    longest_stretch: int = 0  # the most bytes in a row in packets of such known APIDs

    @property
    def is_plain_file(self) -> bool:
        """Whether it would make the sample packets from its first byte on, with nothing between."""
        return self.start == 0 and self.gap == 0


def find_packet_file(sample: bytes, checks: Checks, *, final: bool) -> PacketFile | None:
    """The strongest chain's profile, unless decoding with it breaks off as often as frames would make it."""
    found = _strongest(sample, checks, final)
    if found is None:
        return None
    start = max(found.first_byte - found.profile.prefix, 0)
    decoder = LinkDecoder(found.profile, apids=(), checks=checks)
    decoder.feed(sample[start : start + PIECE_BYTES])
    decoder.finish()
    counts = decoder.take_counts()
    breaks = counts.losses["incomplete_packet"] - 1  # the last is the sample's end
    if breaks >= max(3, counts.bytes / (4 * MAX_FRAME_BYTES)):
        return None
    # With any gap to choose from, a stretch of a plain table can pass for packets.
    if found.gap and 2 * counts.losses["garbage_byte"] > counts.bytes:
        return None
    return found._replace(is_unbroken=breaks <= 0 and counts.losses["garbage_byte"] < PRIMARY_HEADER_BYTES)


def _strongest(sample: bytes, checks: Checks, final: bool) -> PacketFile | None:
    """Of equal chains, that with the fewest bytes between packets."""
    found = None
    strongest = Strength.NONE
    for gap, start in product(range(_LONGEST_GAP + 1), _starts(sample)):
        chain = _follow(sample, start, gap, checks)
        prefix = min(start, gap)
        strength = _strength(chain, exact_end=len(sample) + prefix, final=final)
        if strength > strongest:
            strongest = strength
            profile = replace(PROFILES["packets"], prefix=prefix, suffix=gap - prefix)
            found = PacketFile(profile, strength, start)
        if strength is Strength.SURE:
            break
    return found


def _starts(sample: bytes) -> Iterator[int]:
    """Headers near the start, and some further on whose APID's next count is also to be found."""
    first = sample[: min(_LONGEST_GAP + 1, len(sample) - PRIMARY_HEADER_BYTES)]
    for at, byte in enumerate(first):
        if byte < PACKET_VERSION_1 and (at == 0 or _is_usual(sample, at)):
            yield at

    offset = max(len(sample) - PIECE_BYTES, 0)
    data = np.frombuffer(sample, np.uint8)[offset:]
    if len(data) <= PRIMARY_HEADER_BYTES:
        return
    has_version = data[:-PRIMARY_HEADER_BYTES] < PACKET_VERSION_1
    has_sequence_flag = data[2:-4] >> 6 != 0
    places = np.flatnonzero(has_version & has_sequence_flag)
    # A header's first four bytes end with its count, so the next packet's are greater by one.
    words = data[places[:, None] + np.arange(4)].view(">u4").ravel().astype(np.int64)
    distinct, index, counts = np.unique(words, return_index=True, return_counts=True)
    runs_on = (np.diff(distinct) == 1) & (counts[:-1] == 1)
    linked = np.sort(places[index[:-1][runs_on]])
    yield from (offset + linked[:: len(linked) // _MOST_STARTS + 1]).tolist()


def _is_usual(sample: bytes, at: int) -> bool:
    return sample[at + 2] >= UNSEGMENTED or sample[at] & SECONDARY_HEADER_FLAG != 0


def _follow(sample: bytes, start: int, gap: int, checks: Checks) -> _Chain:
    chain = _Chain(start, gap, end=start)
    counts: dict[int, int] = {}  # each APID's last sequence count
    stretch = 0
    unconfirmed_bytes = 0  # the last packet's, which count once a header has followed it
    longest_step = _NEAR_STEP
    if start > gap:
        # Somewhere in a table of rising numbers, a stretch looks like tiny packets whose count takes steps.
        longest_step = 1
    while chain.end + PRIMARY_HEADER_BYTES <= len(sample) and chain.packets < _MOST_HOPS:
        at = chain.end
        header = sample[at : at + PRIMARY_HEADER_BYTES]
        if header[0] >= PACKET_VERSION_1 or header[:2] == header[2:4] == header[4:]:
            break
        stretch += unconfirmed_bytes
        chain.longest_stretch = max(chain.longest_stretch, stretch)
        apid = int.from_bytes(header[:2]) % APIDS
        count = int.from_bytes(header[2:4])
        size = MIN_PACKET_BYTES + int.from_bytes(header[4:])
        chain.packets += 1
        chain.usual += _is_usual(sample, at)
        if apid in counts:
            chain.known += 1
            step = (count - counts[apid]) & SEQUENCE_COUNT_MASK
            if 0 < step <= longest_step and size > MIN_PACKET_BYTES:
                chain.runs += 1
            unconfirmed_bytes = size + gap
        else:  # it may be a false header, whose length happens to end on a true one in a later frame
            stretch = 0
            unconfirmed_bytes = 0
        counts[apid] = count
        if apid in checks and chain.checked < _ENOUGH_CHECKED:
            chain.checked += checks[apid](sample[at : at + size])
        chain.end += size + gap
        if chain.packets > _UNUSUAL_ALLOWANCE + 2 * chain.usual and not chain.is_plain_file:
            break  # it is some other data, as far as can be told
    return chain


def _strength(chain: _Chain, *, exact_end: int, final: bool) -> Strength:
    """`exact_end` is where the chain would end if its last packet ended with the sample."""
    is_plain_file = chain.is_plain_file
    mostly_usual = chain.usual >= _MOSTLY * chain.packets
    if not (mostly_usual or (is_plain_file and 2 * chain.runs >= chain.packets)):
        return Strength.NONE
    counts_run = chain.runs >= _ENOUGH_RUNS and 4 * chain.runs >= chain.known
    apids_recur = is_plain_file and chain.known >= _ENOUGH_KNOWN
    convincing = counts_run or apids_recur or chain.checked >= _ENOUGH_CHECKED
    if convincing and chain.longest_stretch > _LONG_CHAIN_BYTES:
        return Strength.SURE
    if chain.end == exact_end:
        if is_plain_file and (chain.checked or chain.runs or chain.packets >= 3):
            return Strength.SURE
        if chain.start <= chain.gap and (counts_run or (final and (chain.runs >= 2 or chain.checked))):
            return Strength.SURE
        if convincing and 2 * chain.start < exact_end and not chain.gap:
            return Strength.SHORT
    if is_plain_file and (convincing or chain.checked):
        return Strength.SHORT
    return Strength.NONE
