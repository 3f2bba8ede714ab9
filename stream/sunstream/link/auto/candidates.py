"""The profiles that a framing might have: its code, its CRC, and where in a frame the packets lie.

Nothing is decided here. Each candidate is still to be judged by decoding with it.
"""

from binascii import crc_hqx
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sunstream.link.auto.codes import find_code
from sunstream.link.auto.framing import Framing
from sunstream.link.auto.zones import likely_insert_zones, likely_zone_ends
from sunstream.link.frame import POINTER_MASK
from sunstream.link.kernel import Ints
from sunstream.link.profile import (
    CODEWORD_SYMBOLS,
    FECF_BYTES,
    MARKER,
    MAX_AFFIX_BYTES,
    MAX_FRAME_BYTES,
    OCF_BYTES,
    LinkProfile,
)
from sunstream_schemas.ccsds import IDLE_CHANNEL, ONLY_IDLE_DATA

_MOST_CHANNELS = 12
_ROWS_A_CHANNEL = 160  # enough for two of the longest packets
_PROBES = 24  # rows on which a code or a CRC is tried
_MOST_EXTRA_BYTES = 32  # after a shortened code
_USUAL_PARITY_SYMBOLS = 32
_PARITY_UNIT_BYTES = 16  # every code's parity is a multiple of this, so what is left over is a trailer
_TRAILER_BYTES = (0, FECF_BYTES, OCF_BYTES, OCF_BYTES + FECF_BYTES)


class Candidate(NamedTuple):
    profile: LinkProfile
    fitted: bool  # the frame's length was fitted to the pointers, so their agreement proves less
    unexplained: bool  # bytes that vary follow the frame: parity or a CRC that does not pass, perhaps
    crc_fails: bool  # those bytes have the place and the size of a CRC


class _ZoneGuess(NamedTuple):
    insert_zone: int
    end: int  # of the packet zone, which for TM includes the OCF


class _Trailer(NamedTuple):
    ocf: bool
    fecf: bool

    @property
    def size_bytes(self) -> int:
        return OCF_BYTES * self.ocf + FECF_BYTES * self.fecf


class Candidates:
    """The candidates of one framing, the likeliest first, and the frames that they were drawn from."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        chosen = _choose_rows(framing)
        self._first_byte = int(framing.starts[0]) // 8
        self._last_byte = int(framing.starts[chosen[-1]]) // 8 + 2 * (framing.row_bytes + len(MARKER))
        self.frames = framing.rows(chosen)
        self._probes = framing.rows(_spread(len(framing.starts)))
        self._code = find_code(self._probes, row_lengths=[framing.row_bytes])
        if framing.marker and not self._code:  # other bytes may follow a shortened code
            shorter = range(framing.row_bytes - _MOST_EXTRA_BYTES, framing.row_bytes)
            self._code = find_code(self._probes[::3], row_lengths=shorter)
        self._zones = self._find_zones()

    def __iter__(self) -> Iterator[Candidate]:
        seen = set()
        for zone in self._zones:
            candidate = self._candidate(zone)
            if candidate and candidate.profile not in seen:
                seen.add(candidate.profile)
                yield candidate

    def plainest(self) -> Candidate | None:
        """The one for frames in which no packets are found."""
        frame_length = self._plain_lengths()[0]
        return self._candidate(_ZoneGuess(0, frame_length - FECF_BYTES * self._has_crc(frame_length)))

    def part_of(self, sample: bytes) -> bytes:
        """The stretch of the sample that they were drawn from."""
        start = self._first_byte - len(MARKER) - MAX_AFFIX_BYTES
        return sample[max(start, 0) : self._last_byte]

    def _find_zones(self) -> list[_ZoneGuess]:
        """It also corrects the frames, if they have a code. The pointers may show one that was missed."""
        if self._code:
            self.frames = self._code.correct(self.frames).frames
            self._probes = self._code.correct(self._probes).frames
        insert_zones = [0]
        if self.framing.kind == "aos":
            insert_zones = likely_insert_zones(self.frames)
        voted_ends = {}
        if not self._code:
            voted_ends = {size: likely_zone_ends(self.frames, size) for size in insert_zones}
            ends = {end for each in voted_ends.values() for end in each}
            self._code = find_code(self._probes, frame_lengths=map(sum, product(ends, _TRAILER_BYTES)))
            if self._code:
                return self._find_zones()
        usual_ends = [end for length in self._plain_lengths() for end in self._usual_ends(length)]
        return [
            _ZoneGuess(size, end) for size in insert_zones for end in usual_ends + voted_ends.get(size, [])
        ]

    def _plain_lengths(self) -> list[int]:
        """The lengths that a frame may have, going by its row's alone."""
        if self._code:
            return [self._code.frame_bytes]
        row_bytes = min(self.framing.row_bytes, MAX_FRAME_BYTES)
        interleave, rest = divmod(row_bytes, CODEWORD_SYMBOLS)
        if rest:
            return [row_bytes]
        return [row_bytes - _USUAL_PARITY_SYMBOLS * interleave, row_bytes]

    def _usual_ends(self, frame_length: int) -> list[int]:
        end = frame_length - FECF_BYTES * self._has_crc(frame_length)
        if self.framing.kind == "aos":
            return [end, end - OCF_BYTES]
        return [end]

    def _has_crc(self, frame_length: int) -> bool:
        if frame_length > self._probes.shape[1]:
            return False
        passed = sum(crc_hqx(row[:frame_length].tobytes(), 0xFFFF) == 0 for row in self._probes)
        return passed >= min(2, len(self._probes))

    def _trailer(self, zone_end: int) -> _Trailer:
        """What lies between the end of the packet zone and the end of the frame."""
        room = self.framing.row_bytes
        if self._code:
            room = self._code.frame_bytes
            if zone_end in self._usual_ends(room):
                fecf = self._has_crc(room)
                return _Trailer(ocf=zone_end + FECF_BYTES * fecf < room, fecf=fecf)
        if self._has_crc(zone_end + FECF_BYTES):
            return _Trailer(ocf=False, fecf=True)
        if self.framing.kind == "tm":
            return _Trailer(ocf=False, fecf=False)
        if self._has_crc(zone_end + OCF_BYTES + FECF_BYTES):
            return _Trailer(ocf=True, fecf=True)
        left_over = (room - zone_end) % _PARITY_UNIT_BYTES
        return _Trailer(ocf=left_over in (OCF_BYTES, OCF_BYTES + FECF_BYTES), fecf=False)

    def _candidate(self, zone: _ZoneGuess) -> Candidate | None:
        """None if no profile fits the guess."""
        framing = self.framing
        trailer = self._trailer(zone.end)
        frame_length = zone.end + trailer.size_bytes

        keys: dict[str, Any] = {"interleave": 0}
        extra_bytes = framing.row_bytes - frame_length
        if self._code:
            keys["interleave"] = self._code.interleave
            keys["basis"] = self._code.basis
            keys["parity_symbols"] = self._code.parity_symbols
            extra_bytes = framing.row_bytes - self._code.block_bytes
        if framing.period is not None:
            # What stands before the first frame is taken for a prefix, if it is short enough for one.
            prefix = (self._first_byte - len(framing.marker or b"")) % framing.period
            if prefix > extra_bytes:
                prefix = 0
            keys["prefix"] = prefix
            keys["suffix"] = extra_bytes - prefix
        elif not (self._code or trailer.fecf):
            return None
        try:
            profile = LinkProfile(
                frame=framing.kind,
                frame_length=frame_length,
                sync_marker=framing.marker is not None,
                marker=(framing.marker or MARKER).hex().upper(),
                randomised=framing.randomiser is not None,
                randomiser_bits=framing.randomiser or 255,
                insert_zone=zone.insert_zone,
                ocf=trailer.ocf,
                fecf=trailer.fecf,
                **keys,
            )
        except ValueError:
            return None
        return self._with_caveats(profile, extra_bytes)

    def _with_caveats(self, profile: LinkProfile, extra_bytes: int) -> Candidate:
        after = self.frames[:-1, profile.frame_length :]  # the last row may be cut short
        unexplained = not profile.is_checked and bool((after != after[:1]).any())
        changes = (after[1:] != after[:-1]).sum(axis=0)
        varying = np.flatnonzero(2 * changes > len(after)).tolist()
        varies_as_crc = varying in ([0, 1], [OCF_BYTES, OCF_BYTES + 1])
        is_crc_sized = varies_as_crc or extra_bytes % _PARITY_UNIT_BYTES == FECF_BYTES
        return Candidate(
            profile,
            fitted=not profile.fecf and profile.frame_length not in self._plain_lengths(),
            unexplained=unexplained,
            crc_fails=unexplained and is_crc_sized,
        )


def _spread(count: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, _PROBES).astype(np.int64))


def _choose_rows(framing: Framing) -> Ints:
    """The first rows of each of the busiest channels, however rare the channel is, without idle frames."""
    headers = framing.headers()
    if framing.kind == "aos":
        is_idle = headers.channel == IDLE_CHANNEL
    else:
        is_idle = headers.status & POINTER_MASK == ONLY_IDLE_DATA
    channels = np.where(is_idle, -1, headers.spacecraft << 6 | headers.channel)
    distinct, counts = np.unique(channels[~is_idle], return_counts=True)
    busiest = distinct[np.argsort(-counts, kind="stable")[:_MOST_CHANNELS]]
    chosen = [np.flatnonzero(channels == channel)[:_ROWS_A_CHANNEL] for channel in busiest]
    if not chosen:
        return np.arange(len(channels))[:_ROWS_A_CHANNEL]
    return np.sort(np.concatenate(chosen))
