"""Frame synchronisation: bytes in, whole checked frames out.

- A decision that needs bits which have not arrived waits for them, so chunking changes nothing.
- Little more than one CADU is kept between calls.
- A frame that Reed-Solomon or a CRC vouches for comes out with its last byte, unless it looks shifted.
- Positions are in bits from the start of the buffer.
"""

import re

import numpy as np

from sunstream.link import tally as t
from sunstream.link.codeblock import BAD_CRC, BAD_PARITY, decode_block, spacecraft_of
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, copy, helper, kernel, read_u16, records
from sunstream.link.profile import MARKER, LinkProfile
from sunstream.link.reed_solomon import MAX_ERRORS, ROWS, workspace

MARKER_TOLERANCE = 4  # wrong bits in a marker that is found by searching
_EVIDENCE_TOLERANCE = 2  # and in one that is to speak against a frame
_MARKER = int.from_bytes(MARKER)
_MARKER_BITS = 32
_SLACK_BYTES = 8  # lets kernels read whole words at the end of the data
_NOWHERE = -(1 << 62)
_ACCEPT, _SLIPPED, _NO_FRAME, _WAIT = range(4)

_PROFILE_FIELDS = (
    *("version", "frame_bytes", "block_bytes", "fill_bytes", "interleave", "fecf", "may_be_randomised"),
    "cadu_bits",
    "reach_bits",  # the longest slip that Reed-Solomon can hide
)
_STATE_FIELDS = (
    "cursor",  # no frame starts before this
    "expected",  # where the last frame ended
    "after_good_frame",  # whether nothing has been tried since then
    *("any_frame", "inverted", "randomised"),  # the last good frame's
    *("block_randomised", "edge_corrected"),  # the last block's
)


class Synchroniser:
    def __init__(self, profile: LinkProfile, tally: Ints) -> None:
        self._profile = profile
        self._tally = tally
        self._block = np.zeros(ROWS * profile.interleave or profile.frame_length, np.uint8)
        self._work = workspace()
        self._start()

    def _start(self) -> None:
        profile = self._profile
        self._pending = b""
        self._known = np.zeros(t.SPACECRAFT_IDS, np.bool_)
        self._links = records(1, *_PROFILE_FIELDS, *_STATE_FIELDS)
        link = self._links[0]
        link.version = profile.frame == "aos"
        link.frame_bytes, link.block_bytes = profile.frame_length, profile.block_bytes
        link.fill_bytes = len(self._block) - profile.block_bytes
        link.interleave, link.fecf = profile.interleave, profile.fecf
        link.may_be_randomised = link.randomised = profile.randomised
        link.cadu_bits = 8 * profile.cadu_bytes
        link.reach_bits = min(8 * MAX_ERRORS * max(profile.interleave, 1), link.cadu_bits // 2)
        link.expected = _NOWHERE

    def feed(self, data: bytes | memoryview, *, final: bool = False) -> Bytes:
        """The frames that `data` completes, one to a row. After `final`, a new input begins."""
        buffer = b"".join((self._pending, data, bytes(_SLACK_BYTES)))
        most = 2 * len(buffer) // self._profile.cadu_bytes + 1  # after a slip, frames overlap
        frames = np.empty((most, self._profile.frame_length), np.uint8)
        split = _synchronise if self._profile.sync_marker else _cut
        received = np.frombuffer(buffer, np.uint8)
        count, used = split(
            self._links, received, final, self._known, self._block, self._work, frames, self._tally
        )
        self._pending = buffer[used:-_SLACK_BYTES]
        if final:
            self._start()
        return frames[:count]


def find_markers(data: bytes) -> list[int]:
    """The bit positions of the exact markers, upright or inverted."""
    values = np.frombuffer(data + bytes(1), np.uint8).astype(np.uint16)
    pairs = values[:-1] << 8 | values[1:]
    pattern = re.compile(re.escape(MARKER) + b"|" + re.escape(bytes(byte ^ 255 for byte in MARKER)))
    shifted = [(pairs >> 8 - offset).astype(np.uint8).tobytes() for offset in range(8)]
    return sorted(
        8 * hit.start() + offset for offset in range(8) for hit in pattern.finditer(shifted[offset])
    )


@helper
def _differences(window: int) -> int:
    """How many of the low 32 bits differ from the marker. Compilers know this idiom for counting ones."""
    x = (window ^ _MARKER) & 0xFFFFFFFF
    x -= x >> 1 & 0x55555555
    x = (x & 0x33333333) + (x >> 2 & 0x33333333)
    return ((x + (x >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24 & 255


@helper
def _window(data: Bytes, byte: int) -> int:
    """The 48 bits from a byte on."""
    return read_u16(data, byte) << 32 | read_u16(data, byte + 2) << 16 | read_u16(data, byte + 4)


@helper
def _marker_at(data: Bytes, bit: int) -> tuple[int, int]:
    """The wrong bits of a marker here, and whether it is inverted."""
    wrong = _differences(_window(data, bit >> 3) >> 16 - (bit & 7))
    return (wrong, 0) if wrong <= _MARKER_BITS // 2 else (_MARKER_BITS - wrong, 1)


@helper
def _find_marker(data: Bytes, start: int, stop: int, tolerance: int) -> int:
    """The first marker of either polarity from `start` on, or else `stop`."""
    for byte in range(start >> 3, stop + 7 >> 3):
        window, hits = _window(data, byte), 0
        for offset in range(8):
            wrong = _differences(window >> 16 - offset)
            hits |= (1 if abs(wrong - 16) >= 16 - tolerance else 0) << offset
        if hits:
            for offset in range(8):
                if hits >> offset & 1 and start <= 8 * byte + offset < stop:
                    return 8 * byte + offset
    return stop


@helper
def _next_candidate(link: Record, data: Bytes, stop: int) -> int:
    """The next place before `stop` that is worth decoding, or else `stop`."""
    if link.cursor <= link.expected:
        if link.expected >= stop:
            return stop
        if link.after_good_frame and _marker_at(data, link.expected)[0] <= MARKER_TOLERANCE:
            return link.expected  # type: ignore[no-any-return]
        stop = link.expected  # tried whatever its marker looks like
    return _find_marker(data, link.cursor, stop, MARKER_TOLERANCE)


@helper
def _judge_checked(link: Record, data: Bytes, at: int, stop: int, final: bool, known: bool) -> int:
    """Judge a frame that passed Reed-Solomon or its CRC.

    The code is cyclic, so a block that is shifted by whole bytes passes too, with its ends "corrected"; and
    so does an inverted one. Either has a random header. Such a frame is dropped if a marker shows the slip.
    """
    wrong, inverted = _marker_at(data, at)
    weak = wrong > MARKER_TOLERANCE
    if weak and not known:
        return _NO_FRAME
    odd = not known and (link.edge_corrected != 0 or link.block_randomised != link.randomised)
    if not (weak or odd) or link.fecf:
        return _ACCEPT
    if _find_marker(data, at + 1, at + link.reach_bits, _EVIDENCE_TOLERANCE) < at + link.reach_bits:
        return _NO_FRAME
    if not (odd and link.any_frame):
        return _ACCEPT
    end = at + link.cadu_bits
    if end + link.reach_bits > stop and not final:
        return _WAIT
    stop = min(stop, end + link.reach_bits)
    following = _find_marker(data, end - link.reach_bits, stop, _EVIDENCE_TOLERANCE)
    in_step = following == stop or (following == end and _marker_at(data, end)[1] == inverted)
    return _ACCEPT if in_step else _SLIPPED


@helper
def _judge_unchecked(link: Record, data: Bytes, at: int, stop: int, final: bool) -> int:
    """Judge a frame that has only its own marker and the next to vouch for it."""
    wrong, inverted = _marker_at(data, at)
    if wrong > MARKER_TOLERANCE:
        return _NO_FRAME
    end = at + link.cadu_bits
    if end < stop:
        next_wrong, next_inverted = _marker_at(data, end)
        if next_wrong <= MARKER_TOLERANCE and next_inverted == inverted:
            return _ACCEPT
    if end + link.reach_bits > stop and not final:
        return _WAIT
    if wrong and at != link.expected:
        return _NO_FRAME
    stop = min(stop, end + link.reach_bits)
    return _ACCEPT if _find_marker(data, at + 1, stop, _EVIDENCE_TOLERANCE) == stop else _SLIPPED


@helper
def _reason(outcome: int) -> int:
    if outcome == BAD_PARITY:
        return t.UNCORRECTABLE_FRAME
    return t.BAD_CRC_FRAME if outcome == BAD_CRC else t.WRONG_VERSION_FRAME


@kernel
def _synchronise(
    links: Records,
    data: Bytes,
    final: bool,
    known: Flags,
    block: Bytes,
    work: Ints,
    frames: Bytes,
    tally: Ints,
) -> tuple[int, int]:
    """Fill `frames`. Returns their number, and how many bytes are done with."""
    link, count = links[0], 0
    frame = block[link.fill_bytes : link.fill_bytes + link.frame_bytes]
    bits = 8 * (len(data) - _SLACK_BYTES)
    stop = bits - _MARKER_BITS + 1  # no whole marker starts here or later
    while True:
        at = _next_candidate(link, data, stop)
        if at >= stop:
            if link.expected < link.cursor:
                link.cursor = max(link.cursor, stop)
            break
        wrong, inverted = _marker_at(data, at)
        # Noise is full of near markers. Only these are sure enough to count as a loss.
        certain = wrong <= MARKER_TOLERANCE if at == link.expected else wrong == 0
        certain = certain and at >= link.expected - link.reach_bits
        if at + link.cadu_bits > bits:
            if not final:
                link.cursor = at
                break
            if certain:
                tally[t.TRUNCATED_FRAME] += 1
                break
            link.cursor, link.after_good_frame = at + 1, 0
            continue

        if wrong > MARKER_TOLERANCE:
            inverted = link.inverted
        outcome = decode_block(link, data, at + _MARKER_BITS, inverted, block, work)
        if outcome < 0:
            verdict = _NO_FRAME
        elif link.interleave or link.fecf:
            verdict = _judge_checked(link, data, at, stop, final, known[spacecraft_of(frame)])
        else:
            verdict = _judge_unchecked(link, data, at, stop, final)

        if verdict == _WAIT:
            link.cursor = at
            break
        link.after_good_frame = verdict == _ACCEPT
        if verdict == _ACCEPT:
            copy(frame, frames[count])
            count += 1
            tally[t.CORRECTED_SYMBOLS] += outcome
            known[spacecraft_of(frame)] = True
            link.any_frame, link.inverted, link.randomised = 1, inverted, link.block_randomised
            link.expected = at + link.cadu_bits
            link.cursor = link.expected - link.reach_bits
        else:
            link.cursor = at + 1
            if certain and (outcome < 0 or verdict == _SLIPPED):
                tally[_reason(outcome) if outcome < 0 else t.SLIPPED_FRAME] += 1
                link.expected = at + link.cadu_bits

    used = link.cursor >> 3
    link.cursor -= 8 * used
    link.expected -= 8 * used
    return count, used


@kernel
def _cut(
    links: Records,
    data: Bytes,
    final: bool,
    known: Flags,
    block: Bytes,
    work: Ints,
    frames: Bytes,
    tally: Ints,
) -> tuple[int, int]:
    """As `_synchronise`, for frames that follow each other without markers."""
    link, count, used = links[0], 0, 0
    size = len(data) - _SLACK_BYTES
    while used + link.block_bytes <= size:
        outcome = decode_block(link, data, 8 * used, 0, block, work)
        used += link.block_bytes
        if outcome < 0:
            tally[_reason(outcome)] += 1
            continue
        copy(block[link.fill_bytes : link.fill_bytes + link.frame_bytes], frames[count])
        count += 1
        tally[t.CORRECTED_SYMBOLS] += outcome
        link.randomised = link.block_randomised
    if final and used < size:
        tally[t.TRUNCATED_FRAME] += 1
    return count, used
