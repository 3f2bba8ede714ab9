"""Frame synchronisation: bytes in, whole checked frames out.

- A decision that needs bits which have not arrived waits for them, so chunking changes nothing.
- Little more than one CADU is kept between calls.
- A frame that Reed-Solomon or a CRC vouches for comes out with its last byte, unless it looks shifted.
- Positions are in bits from the start of the buffer.
"""

import numpy as np

from sunstream.link import tally as t
from sunstream.link.codeblock import BAD_CRC, BAD_PARITY, decode_block, spacecraft_of
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, copy, helper, kernel, read_u16, records
from sunstream.link.marker import MARKER_BITS, SLACK_BYTES, find_marker, marker_at
from sunstream.link.profile import LinkProfile
from sunstream.link.reed_solomon import MAX_ERRORS, ROWS, workspace

MARKER_TOLERANCE = 4  # wrong bits in a marker that is found by searching
_EVIDENCE_TOLERANCE = 2  # and in one that is to speak against a frame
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
        buffer = b"".join((self._pending, data, bytes(SLACK_BYTES)))
        most = 2 * len(buffer) // self._profile.cadu_bytes + 1  # after a slip, frames overlap
        frames = np.empty((most, self._profile.frame_length), np.uint8)
        split = _synchronise if self._profile.sync_marker else _cut
        received = np.frombuffer(buffer, np.uint8)
        count, used = split(
            self._links, received, final, self._known, self._block, self._work, frames, self._tally
        )
        self._pending = buffer[used:-SLACK_BYTES]
        if final:
            self._start()
        return frames[:count]


@helper
def _next_candidate(link: Record, data: Bytes, stop: int) -> int:
    """The next place before `stop` that is worth decoding, or else `stop`."""
    if link.cursor <= link.expected:
        if link.expected >= stop:
            return stop
        if link.after_good_frame and marker_at(data, link.expected)[0] <= MARKER_TOLERANCE:
            return link.expected  # type: ignore[no-any-return]
        stop = link.expected  # tried whatever its marker looks like
    return find_marker(data, link.cursor, stop, MARKER_TOLERANCE)


@helper
def _is_fill(data: Bytes, byte: int) -> bool:
    """Constant bytes, which a receiver may send for want of a signal, make a codeword."""
    return read_u16(data, byte) == read_u16(data, byte + 2) == read_u16(data, byte + 4)


@helper
def _judge_checked(link: Record, data: Bytes, at: int, stop: int, final: bool, known: bool) -> int:
    """Judge a frame that passed Reed-Solomon or its CRC.

    The code is cyclic, so a block that is shifted by whole bytes passes too, with its ends "corrected"; and
    so does an inverted one. Either has a random header. Such a frame is dropped if a marker shows the slip.
    """
    wrong, inverted = marker_at(data, at)
    weak = wrong > MARKER_TOLERANCE
    if weak and (not known or _is_fill(data, at + MARKER_BITS >> 3)):
        return _NO_FRAME
    odd = not known and (link.edge_corrected != 0 or link.block_randomised != link.randomised)
    if not (weak or odd) or link.fecf:
        return _ACCEPT
    if find_marker(data, at + 1, at + link.reach_bits, _EVIDENCE_TOLERANCE) < at + link.reach_bits:
        return _NO_FRAME
    if not (odd and link.any_frame):
        return _ACCEPT
    end = at + link.cadu_bits
    if end + link.reach_bits > stop and not final:
        return _WAIT
    stop = min(stop, end + link.reach_bits)
    following = find_marker(data, end - link.reach_bits, stop, _EVIDENCE_TOLERANCE)
    in_step = following == stop or (following == end and marker_at(data, end)[1] == inverted)
    return _ACCEPT if in_step else _SLIPPED


@helper
def _judge_unchecked(link: Record, data: Bytes, at: int, stop: int, final: bool) -> int:
    """Judge a frame that has only its own marker and the next to vouch for it."""
    wrong, inverted = marker_at(data, at)
    if wrong > MARKER_TOLERANCE:
        return _NO_FRAME
    end = at + link.cadu_bits
    if end < stop:
        next_wrong, next_inverted = marker_at(data, end)
        if next_wrong <= MARKER_TOLERANCE and next_inverted == inverted:
            return _ACCEPT
    if final and at == link.expected and end + 8 > stop + MARKER_BITS - 1:  # the input ends with it
        return _ACCEPT
    if end + link.reach_bits > stop and not final:
        return _WAIT
    if wrong and at != link.expected:
        return _NO_FRAME
    stop = min(stop, end + link.reach_bits)
    return _ACCEPT if find_marker(data, at + 1, stop, _EVIDENCE_TOLERANCE) == stop else _SLIPPED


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
    bits = 8 * (len(data) - SLACK_BYTES)
    stop = bits - MARKER_BITS + 1  # no whole marker starts here or later
    while True:
        at = _next_candidate(link, data, stop)
        if at >= stop:
            if link.expected < link.cursor:
                link.cursor = max(link.cursor, stop)
            break
        wrong, inverted = marker_at(data, at)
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
        outcome = decode_block(link, data, at + MARKER_BITS, inverted, block, work)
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
    size = len(data) - SLACK_BYTES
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
