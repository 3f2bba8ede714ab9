"""How sure one can be that a packet starts at some byte, when nothing but headers says so.

One byte in eight of noise looks like the start of a header. A chain of headers, each where the length of the
one before points, is better evidence, and better still when their APIDs, counts and lengths carry on from
earlier packets. Weights are roughly bits of surprise in noise, but nil for what plain data is also full of.
"""

from typing import NamedTuple

from sunstream.link.header import (
    MIN_PACKET_BYTES,
    PACKET_VERSION_1,
    SEQUENCE_COUNT_BITS,
    SEQUENCE_COUNT_MASK,
    UNSEGMENTED,
    USUAL_PACKET_BYTES,
    apid_at,
    is_header,
    length_at,
    sequence_count_at,
)
from sunstream.link.kernel import Bytes, Ints, helper, read_u16
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

# What lies at the end of the bytes that may be looked at.
MORE_TO_COME, GOOD_PACKET, END_OF_INPUT = range(3)
# A verdict. WAIT means that it depends on bytes which have not arrived.
NO, YES, WAIT = range(3)

# The weights of one header.
PLAUSIBLE = 9  # an unsegmented packet of the usual size
_LONG_PACKET = 5  # a longer one
_SEGMENT = 2  # where a packet is due
_KNOWN_APID = 8  # these three are added
_NEXT_COUNT = 12
_SAME_LENGTH = 12
# The weights of a chain's end.
_EXACT_END = 16
_OPEN_END = 11  # zeros, or the input ends inside the next packet; never proof of a boundary

_STRONG = 20  # enough where a packet is due; twice this is needed elsewhere
_NEAR_STEP = 256  # of the sequence count
_MAX_HOPS = 16  # bounds the look-ahead to a megabyte


class Stretch(NamedTuple):
    """The bytes that may be looked at, and how packets lie in them."""

    limit: int
    beyond: int  # what lies at the limit
    gap: int  # bytes between one packet and the next
    exact_end: int  # where the next packet would start, after one that ends the stretch


class _ChainWeight(NamedTuple):
    needs_more: bool  # it reached bytes that have not arrived
    own: int  # the evidence for the first header
    rest: int  # that of the headers after it


@helper
def summary(data: Bytes, at: int) -> int:
    """What is remembered of an APID's last packet: length and sequence count. Never zero."""
    return (length_at(data, at) << SEQUENCE_COUNT_BITS) | sequence_count_at(data, at)


@helper
def could_start(data: Bytes, at: int) -> bool:
    """Rules out constant fill, and files of one bit a byte."""
    if not is_header(data, at):
        return False
    first = read_u16(data, at)
    second = read_u16(data, at + 2)
    third = read_u16(data, at + 4)
    is_zeros_and_ones = ((first | second | third) & 0xFEFE) == 0
    return not is_zeros_and_ones and not first == second == third


@helper
def weigh(data: Bytes, at: int, last: int, due: bool) -> int:
    """The evidence of one header, given the `summary` of its APID's last packet, or zero."""
    length = length_at(data, at)
    step = (sequence_count_at(data, at) - last) & SEQUENCE_COUNT_MASK
    if data[at + 2] < UNSEGMENTED or length == MIN_PACKET_BYTES:  # a segment, or a length field of zeros
        if last and step == 1:
            return _STRONG if due else PLAUSIBLE + 1
        sequence_flags = read_u16(data, at + 2) >> SEQUENCE_COUNT_BITS
        if due and (last or sequence_flags):
            return _SEGMENT
        return 0
    weight = PLAUSIBLE if length <= USUAL_PACKET_BYTES else _LONG_PACKET
    if last and (due or 0 < step <= _NEAR_STEP):
        weight += _KNOWN_APID
        if step == 1:
            weight += _NEXT_COUNT
        if length == last >> SEQUENCE_COUNT_BITS:
            weight += _SAME_LENGTH
    return weight


@helper
def _follow(data: Bytes, start: int, stretch: Stretch, history: Ints, due: bool) -> _ChainWeight:
    """Follow the chain of headers from `start` until it convinces or breaks."""
    at = start
    own = 0
    rest = 0
    for _ in range(_MAX_HOPS):
        if at + PRIMARY_HEADER_BYTES > stretch.limit:
            if at == stretch.exact_end:
                rest += _EXACT_END
            elif stretch.beyond == END_OF_INPUT and due:
                may_be_cut_short = at >= stretch.limit or data[at] < PACKET_VERSION_1
                if may_be_cut_short:
                    rest = min(rest + _OPEN_END, _STRONG - 1)
            return _ChainWeight(stretch.beyond == MORE_TO_COME, own, rest)
        if not could_start(data, at):
            if due and data[at] == 0 and not is_header(data, at):
                rest = min(rest + _OPEN_END, _STRONG - 1)
            break

        # The APID's last packet may be in this very chain.
        apid = apid_at(data, at)
        last = history[apid]
        follows_first = False
        earlier = start
        while earlier < at:
            if apid_at(data, earlier) == apid:
                last = summary(data, earlier)
                follows_first = earlier == start
            earlier += length_at(data, earlier) + stretch.gap

        weight = weigh(data, at, last, due)
        if at == start:
            own = weight
        else:
            rest += weight
            if follows_first and weight > PLAUSIBLE:  # to be carried on from speaks for the first header too
                own = max(own, min(weight, _STRONG))
        if rest >= _STRONG and (due or own + rest >= 2 * _STRONG):
            break
        at += length_at(data, at) + stretch.gap
    return _ChainWeight(False, own, rest)


@helper
def _lands_on(data: Bytes, at: int, end: int, gap: int) -> bool:
    """Whether the chain of headers from `at` ends exactly at `end`."""
    for _ in range(_MAX_HOPS):
        if at + PRIMARY_HEADER_BYTES > end or not is_header(data, at):
            break
        at += length_at(data, at) + gap
    return at == end + gap


@helper
def _has_rival(data: Bytes, start: int, stretch: Stretch, history: Ints, end_is_sure: bool) -> int:
    """Whether true packets start inside this one, which then was cut short or never was a packet."""
    end = start + length_at(data, start)
    for at in range(start + 1, end):
        if at + PRIMARY_HEADER_BYTES > stretch.limit:
            return WAIT if stretch.beyond == MORE_TO_COME else NO
        if not could_start(data, at) or (end_is_sure and not _lands_on(data, at, end, stretch.gap)):
            continue
        chain = _follow(data, at, stretch, history, False)
        if chain.needs_more:
            return WAIT
        if chain.own > PLAUSIBLE and chain.own + chain.rest >= 2 * _STRONG:
            return YES
    return NO


@helper
def judge(data: Bytes, at: int, stretch: Stretch, history: Ints, due: bool) -> int:
    """Whether a whole packet starts here. One is `due` at the start of the input and after another."""
    end = at + length_at(data, at)
    if end > stretch.limit:
        return WAIT if stretch.beyond == MORE_TO_COME else NO
    chain = _follow(data, at, stretch, history, due)
    if chain.needs_more:
        return WAIT
    if due:
        ends_the_stretch = end + stretch.gap == stretch.exact_end
        if chain.own + chain.rest < _STRONG and not ends_the_stretch:
            return NO
    elif chain.own + chain.rest < 2 * _STRONG or chain.own < _LONG_PACKET:
        return NO
    if chain.own >= _STRONG and chain.rest >= _STRONG:
        return YES
    rival = _has_rival(data, at, stretch, history, due and chain.rest >= _STRONG)
    if rival == WAIT:
        return WAIT
    return NO if rival == YES else YES
