"""Frames that follow each other without markers, and how they are found again after stray bytes.

- A frame is due at the start of the input and after another. Where none is, every later byte is tried.
- Reed-Solomon or a CRC decides where there is one. Other frames must collect enough signs, from their own
  header and from those that follow a frame's length apart.
- A decision that needs bytes which have not arrived waits for them, so chunking changes nothing.
"""

import numpy as np

from sunstream.link import tally as t
from sunstream.link.codeblock import Coding, decode_block, loss_reason
from sunstream.link.evidence import NO, WAIT, YES
from sunstream.link.frame import spacecraft_of, zone_of
from sunstream.link.header import UNSEGMENTED, USUAL_PACKET_BYTES, is_header, length_at
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, copy, helper, inlined, kernel, read_u16
from sunstream.link.marker import SLACK_BYTES
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES, ONLY_IDLE_DATA, PRIMARY_HEADER_BYTES

STATE_FIELDS = (
    "next_byte",  # the next to try
    "lost",  # whether bytes have been skipped since the last frame
    "skipped",  # those of them that are not counted yet; a frame's length of them counts as a frame
    "loss_reason",  # why the frame that was due failed
    "corrected",  # symbols, in the last block
    "spacecraft",  # of the last frame
)

# What speaks for a frame that has no check. Each of the other signs counts 1.
_ENOUGH = 4
_DUE = 2
_ENDS_THE_INPUT = 2
_POINTS_AT_A_USUAL_PACKET = 2
_COUNT_RUNS_ON = 3

_LOOK_AHEAD = 8  # frames
_NO_HEADER = -1


@helper
def _peek(link: Record, coding: Coding, data: Bytes, at: int) -> int:
    """A frame header's first five bytes as one number, derandomised but not corrected; or _NO_HEADER."""
    if read_u16(data, at) == read_u16(data, at + 2) == read_u16(data, at + 4):
        return _NO_HEADER  # constant fill
    for attempt in range(1 + link.may_be_randomised):
        mask = coding.masks[link.randomised ^ attempt]
        if (data[at] ^ mask[0]) >> 6 == link.aos:
            header = 0
            for i in range(5):
                header = (header << 8) | int(np.int64(data[at + i] ^ mask[i]))
            return header
    return _NO_HEADER


@helper
def _sender(header: int) -> int:
    return spacecraft_of(header >> 24)


@helper
def _count_runs_on(link: Record, header: int, later: int, known: bool) -> bool:
    """Whether `later` is the same channel's next frame."""
    if link.aos:
        return later == header + 1
    # A packet's header would pass for a TM frame's, but for the master channel's count.
    master_moves = (((header ^ later) >> 16) & 0xFF) != 0
    same_channel = header >> 24 == later >> 24
    step = ((later >> 8) - (header >> 8)) & 0xFF
    return same_channel and step == 1 and (known or master_moves)


@helper
def _pointer_signs(link: Record, frame: Bytes) -> int:
    """How much the frame's first header pointer speaks for it."""
    zone = zone_of(link, frame)
    at = zone.start + zone.pointer
    if at + PRIMARY_HEADER_BYTES <= zone.end and is_header(frame, at):
        unsegmented = frame[at + 2] >= UNSEGMENTED
        if unsegmented and length_at(frame, at) <= USUAL_PACKET_BYTES:
            return _POINTS_AT_A_USUAL_PACKET
        return 0 if link.skipped else 1
    return 1 if zone.pointer >= ONLY_IDLE_DATA and not link.skipped else 0


@helper
def _judge_unchecked(link: Record, coding: Coding, data: Bytes, at: int, final: bool, known: Flags) -> int:
    """Whether there are enough signs that a frame starts here. `known` marks the spacecraft seen so far."""
    header = _peek(link, coding, data, at)
    if header == _NO_HEADER:
        return NO
    is_known = known[_sender(header)]
    signs = 1 if is_known else 0
    if not link.lost:
        signs += _DUE
    if link.any_frame and not link.skipped:  # a whole number of frames after the last
        signs += 1
    pointer_signs = _pointer_signs(link, coding.frame)
    signs += pointer_signs

    size = len(data) - SLACK_BYTES
    stride = link.cadu_bits >> 3
    for n in range(1, _LOOK_AHEAD + 1):
        if signs >= _ENOUGH:
            break
        if at + n * stride + FRAME_HEADER_BYTES > size:
            if not final:
                return WAIT
            if n == 1 and size <= at + stride:
                signs += _ENDS_THE_INPUT
            break
        later = _peek(link, coding, data, at + n * stride)
        if later == _NO_HEADER or not (_sender(later) == _sender(header) or known[_sender(later)]):
            if link.lost and not is_known:
                break
            continue
        # A field that is the same in every frame repeats as well as a header does.
        if n == 1 or (n == 2 and pointer_signs == _POINTS_AT_A_USUAL_PACKET):
            signs += 1
        if _count_runs_on(link, header, later, is_known):
            signs += _COUNT_RUNS_ON
    return YES if signs >= _ENOUGH else NO


@helper
def _is_followed(link: Record, coding: Coding, data: Bytes, at: int, final: bool, spacecraft: int) -> int:
    """Whether a frame's length further on stands another header of this spacecraft."""
    at += link.cadu_bits >> 3
    if at + FRAME_HEADER_BYTES > len(data) - SLACK_BYTES:
        return NO if final else WAIT
    later = _peek(link, coding, data, at)
    return YES if later != _NO_HEADER and _sender(later) == spacecraft else NO


@inlined
def _judge(link: Record, coding: Coding, data: Bytes, at: int, final: bool, known: Flags) -> int:
    """Whether a frame starts here. If so, it is in `coding.block`."""
    if link.skipped:  # too many places to decode them all
        header = _peek(link, coding, data, at)
        if header == _NO_HEADER:
            return NO
        if not known[_sender(header)]:
            followed = _is_followed(link, coding, data, at, final, _sender(header))
            if followed != YES:
                return followed

    link.corrected = decode_block(link, coding, data, 8 * at, link.inverted)
    if not link.lost:
        link.loss_reason = loss_reason(link.corrected)
    if link.corrected < 0:
        return NO
    if link.fecf:
        return YES
    if not link.interleave:
        return _judge_unchecked(link, coding, data, at, final, known)
    # Reed-Solomon also passes a block that is shifted by a few bytes, with its ends "corrected".
    spacecraft = spacecraft_of(read_u16(coding.frame, 0))
    if link.edge_corrected and not known[spacecraft] and (link.any_frame or link.lost):
        header = _peek(link, coding, data, at)
        if header == _NO_HEADER or _sender(header) != spacecraft:
            return NO
        return _is_followed(link, coding, data, at, final, spacecraft)
    return YES


@kernel
def cut(
    links: Records, coding: Coding, data: Bytes, final: bool, known: Flags, frames: Bytes, tally: Ints
) -> tuple[int, int]:
    """Fill `frames`. Returns their number, and how many bytes are done with."""
    link = links[0]
    frame = coding.frame
    size = len(data) - SLACK_BYTES
    stride = link.cadu_bits >> 3
    count = 0
    at = link.next_byte
    while at + link.block_bytes <= size:
        verdict = _judge(link, coding, data, at, final, known)
        if verdict == YES:
            copy(frame, frames[count])
            count += 1
            tally[t.CORRECTED_SYMBOLS] += link.corrected
            tally[t.GARBAGE_BYTE] += link.skipped
            link.spacecraft = spacecraft_of(read_u16(frame, 0))
            known[link.spacecraft] = True
            link.any_frame = 1
            link.randomised = link.block_randomised
            link.lost = link.skipped = 0
            at += stride
            continue
        if verdict == NO and link.any_frame and not link.lost:
            # A damaged frame is not searched, for its data may look like headers.
            verdict = _is_followed(link, coding, data, at, final, link.spacecraft)
            if verdict == YES:
                tally[link.loss_reason] += 1
                at += stride
                continue
        if verdict == WAIT:
            break
        at += 1
        link.lost = 1
        link.skipped += 1
        if link.skipped == stride:
            tally[link.loss_reason] += 1
            link.skipped = 0

    if final:
        rest = link.skipped + size - at
        if rest >= link.block_bytes:
            tally[link.loss_reason] += 1
            rest -= stride
        if rest > 0:
            tally[t.TRUNCATED_FRAME] += 1
    used = min(at, size)
    link.next_byte = at - used
    return count, used
