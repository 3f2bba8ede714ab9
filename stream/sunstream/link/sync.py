"""Frame synchronisation: bytes in, whole checked frames out.

- A decision that needs bits which have not arrived waits for them, so chunking changes nothing.
- Little more than one CADU is kept between calls.
- A frame that Reed-Solomon or a CRC vouches for comes out with its last byte, unless it looks shifted.
- Positions are in bits from the start of the buffer.
"""

import numpy as np

from sunstream.link import bare
from sunstream.link import tally as t
from sunstream.link.codeblock import Coding, decode_block, loss_reason, new_coding
from sunstream.link.frame import new_link, spacecraft_of
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, copy, helper, kernel, read_u16
from sunstream.link.marker import (
    MARKER_BITS,
    MARKER_TOLERANCE,
    SLACK_BYTES,
    find_marker,
    marker_at,
    marker_table,
)
from sunstream.link.profile import LinkProfile
from sunstream.link.reed_solomon import MAX_ERRORS

_EVIDENCE_TOLERANCE = 2  # wrong bits in a marker that is to speak against a frame
_NOWHERE = -(1 << 62)
_ACCEPT, _SLIPPED, _NO_FRAME, _WAIT = range(4)

_PROFILE_FIELDS = (
    "block_bytes",
    "fill_bytes",  # the zeros that stand before a block, where it is decoded
    "interleave",
    "fecf",
    "may_be_randomised",
    "cadu_bits",  # from one frame to the next
    "marked_bits",  # a marker and its block
    "reach_bits",  # the longest slip that Reed-Solomon can hide
)
_STATE_FIELDS = (
    "cursor",  # no frame starts before this
    "expected",  # where the next frame is due
    "after_good_frame",  # whether nothing has been tried since the last frame
    "any_frame",  # whether there has been a good frame
    "inverted",  # whether the last good frame was
    "randomised",
    "block_randomised",  # whether the last block was
    "edge_corrected",  # whether Reed-Solomon changed that block's first or last two bytes
)


class Synchroniser:
    """Finds the frames of one input. Those that it cannot use are counted in `tally`."""

    def __init__(self, profile: LinkProfile, tally: Ints) -> None:
        self._profile = profile
        self._tally = tally
        self._coding = new_coding(profile)
        self._marker = marker_table(bytes.fromhex(profile.marker))
        self._start()

    def _start(self) -> None:
        profile = self._profile
        self._pending = b""
        self._known = np.zeros(t.SPACECRAFT_IDS, np.bool_)  # the spacecraft of the good frames so far
        self._links = new_link(profile, *_PROFILE_FIELDS, *_STATE_FIELDS, *bare.STATE_FIELDS)
        link = self._links[0]
        link.block_bytes = profile.block_bytes
        link.fill_bytes = len(self._coding.block) - profile.block_bytes
        link.interleave = profile.interleave
        link.fecf = profile.fecf
        link.may_be_randomised = link.randomised = profile.randomised
        link.cadu_bits = 8 * profile.cadu_bytes
        link.marked_bits = MARKER_BITS + 8 * profile.block_bytes
        link.reach_bits = min(8 * MAX_ERRORS * max(profile.interleave, 1), link.marked_bits // 2)
        link.expected = _NOWHERE
        link.next_byte = profile.prefix

    def feed(self, data: bytes | memoryview, *, final: bool = False) -> Bytes:
        """The frames that `data` completes, one to a row. After `final`, a new input begins."""
        buffer = b"".join((self._pending, data, bytes(SLACK_BYTES)))
        most = 2 * len(buffer) // self._profile.block_bytes + 1  # after a slip, frames overlap
        frames = np.empty((most, self._profile.frame_length), np.uint8)
        received = np.frombuffer(buffer, np.uint8)
        arguments = self._links, self._coding, received, final, self._known, frames, self._tally
        if self._profile.sync_marker:
            count, used = _synchronise(self._marker, *arguments)
        else:
            count, used = bare.cut(*arguments)
        self._pending = buffer[used:-SLACK_BYTES]
        if final:
            self._start()
        return frames[:count]


@helper
def _next_candidate(link: Record, marker: Ints, data: Bytes, stop: int) -> int:
    """The next place before `stop` that is worth decoding, or else `stop`."""
    if link.cursor <= link.expected:
        if link.expected >= stop:
            return stop
        if link.after_good_frame and marker_at(marker, data, link.expected).wrong_bits <= MARKER_TOLERANCE:
            return link.expected  # type: ignore[no-any-return]
        stop = link.expected  # tried whatever its marker looks like
    return find_marker(marker, data, link.cursor, stop, MARKER_TOLERANCE)


@helper
def _judge_checked(
    link: Record, marker: Ints, data: Bytes, at: int, stop: int, final: bool, known: bool
) -> int:
    """Judge a frame that passed Reed-Solomon or its CRC.

    The code is cyclic, so a block that is shifted by whole bytes passes too, with its ends "corrected"; and
    so does an inverted one. Either has a random header. Such a frame is dropped if a marker shows the slip.
    """
    wrong, inverted = marker_at(marker, data, at)
    weak = wrong > MARKER_TOLERANCE
    if weak and not known:
        return _NO_FRAME
    odd = not known and (link.edge_corrected != 0 or link.block_randomised != link.randomised)
    if not (weak or odd) or link.fecf:
        return _ACCEPT
    if find_marker(marker, data, at + 1, at + link.reach_bits, _EVIDENCE_TOLERANCE) < at + link.reach_bits:
        return _NO_FRAME
    if not (odd and link.any_frame):
        return _ACCEPT
    end = at + link.cadu_bits
    if end + link.reach_bits > stop and not final:
        return _WAIT
    stop = min(stop, end + link.reach_bits)
    following = find_marker(marker, data, end - link.reach_bits, stop, _EVIDENCE_TOLERANCE)
    in_step = following == stop or (following == end and marker_at(marker, data, end).inverted == inverted)
    return _ACCEPT if in_step else _SLIPPED


@helper
def _judge_unchecked(link: Record, marker: Ints, data: Bytes, at: int, stop: int, final: bool) -> int:
    """Judge a frame that has only its own marker and the next to vouch for it."""
    wrong, inverted = marker_at(marker, data, at)
    if wrong > MARKER_TOLERANCE:
        return _NO_FRAME
    end = at + link.cadu_bits
    if end < stop:
        next_wrong, next_inverted = marker_at(marker, data, end)
        if next_wrong <= MARKER_TOLERANCE and next_inverted == inverted:
            return _ACCEPT
    input_bits = stop + MARKER_BITS - 1
    if final and at == link.expected and end + 8 > input_bits:  # the input ends with it
        return _ACCEPT
    if end + link.reach_bits > stop and not final:
        return _WAIT
    if wrong and at != link.expected:
        return _NO_FRAME
    stop = min(stop, end + link.reach_bits)
    if find_marker(marker, data, at + 1, stop, _EVIDENCE_TOLERANCE) < stop:  # a marker that is out of step
        return _SLIPPED
    return _ACCEPT


@kernel
def _synchronise(
    marker: Ints,
    links: Records,
    coding: Coding,
    data: Bytes,
    final: bool,
    known: Flags,
    frames: Bytes,
    tally: Ints,
) -> tuple[int, int]:
    """Fill `frames`. Returns their number, and how many bytes are done with."""
    link = links[0]
    count = 0
    frame = coding.frame
    bits = 8 * (len(data) - SLACK_BYTES)
    stop = bits - MARKER_BITS + 1  # no whole marker starts here or later
    while True:
        at = _next_candidate(link, marker, data, stop)
        if at >= stop:
            if link.expected < link.cursor:
                link.cursor = max(link.cursor, stop)
            break
        wrong, inverted = marker_at(marker, data, at)
        # Noise is full of near markers. Only these are sure enough to count as a loss.
        if at == link.expected:
            certain = wrong <= MARKER_TOLERANCE
        else:
            certain = wrong == 0 and at >= link.expected - link.reach_bits
        if at + link.marked_bits > bits:
            if not final:
                link.cursor = at
                break
            if certain:
                tally[t.TRUNCATED_FRAME] += 1
                break
            link.cursor = at + 1
            link.after_good_frame = 0
            continue

        if wrong > MARKER_TOLERANCE:
            inverted = link.inverted
        outcome = decode_block(link, coding, data, at + MARKER_BITS, inverted)
        if outcome < 0:
            verdict = _NO_FRAME
        elif link.interleave or link.fecf:
            is_known = known[spacecraft_of(read_u16(frame, 0))]
            verdict = _judge_checked(link, marker, data, at, stop, final, is_known)
        else:
            verdict = _judge_unchecked(link, marker, data, at, stop, final)

        if verdict == _WAIT:
            link.cursor = at
            break
        link.after_good_frame = verdict == _ACCEPT
        if verdict == _ACCEPT:
            copy(frame, frames[count])
            count += 1
            tally[t.CORRECTED_SYMBOLS] += outcome
            known[spacecraft_of(read_u16(frame, 0))] = True
            link.any_frame = 1
            link.inverted = inverted
            link.randomised = link.block_randomised
            link.expected = at + link.cadu_bits
            link.cursor = at + link.marked_bits - link.reach_bits
        else:
            link.cursor = at + 1
            if certain and (outcome < 0 or verdict == _SLIPPED):
                reason = loss_reason(outcome) if outcome < 0 else t.SLIPPED_FRAME
                tally[reason] += 1
                link.expected = at + link.cadu_bits

    used = link.cursor >> 3
    link.cursor -= 8 * used
    link.expected -= 8 * used
    return count, used
