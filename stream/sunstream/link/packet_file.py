"""Space packets back to back, with no frames around them, and perhaps a prefix or garbage between.

- A packet that passes its APID's check is found wherever it lies, and comes out with its last byte.
- The bytes between such packets are split on the evidence of their headers, so any other packet waits for
  the header after it.
- Nothing is decided on bytes that may yet prove to be part of a checked packet: chunking changes nothing.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sunstream.link import evidence
from sunstream.link import tally as t
from sunstream.link.batch import SLACK_BYTES, PacketBatch, distinct
from sunstream.link.crc import check_each
from sunstream.link.header import APIDS, UNSEGMENTED, apid_at, is_header, length_at
from sunstream.link.kernel import Bytes, Flags, Ints, Record, Records, helper, kernel, records
from sunstream.link.output import Output, add_packet, new_output
from sunstream.link.profile import LinkProfile
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

Checks = Mapping[int, Callable[[bytes], bool]]
_NO_SPANS = np.empty((0, 2), np.int64)


class PacketSplitter:
    def __init__(self, profile: LinkProfile, checks: Checks, uses: Bytes, tally: Ints) -> None:
        self._profile = profile
        self._uses = uses
        self._checks = checks
        self._checked = np.isin(np.arange(APIDS), list(checks))
        self._tally = tally
        self._start()

    def _start(self) -> None:
        self._pending = b""
        self._scanned = 0  # every header of a checked APID that starts before this has been seen
        self._waiting = _NO_SPANS  # the start and end of those whose packet is not whole yet
        self._history = np.zeros(APIDS, np.int64)
        self._states = records(1, "prefix", "gap", "gap_left", "lost", "any_packet", "cut_bytes")
        state = self._states[0]
        state.prefix = state.gap_left = self._profile.prefix
        state.gap = self._profile.prefix + self._profile.suffix

    def feed(self, data: bytes | memoryview, *, final: bool = False) -> Output:
        """The packets that `data` settles. After `final`, a new input begins."""
        buffer = self._pending + data
        received = np.frombuffer(buffer, np.uint8)
        good, limit = self._find_good(buffer, received) if self._checks else (_NO_SPANS, len(buffer))
        output = new_output(self._uses, len(buffer))
        limit = len(buffer) if final else limit
        used = _split(self._states, received, good, limit, final, self._history, output, self._tally)
        self._pending = buffer[used:]
        self._scanned = max(self._scanned - used, 0)
        self._waiting = self._waiting - used
        if final:
            self._start()
        return output

    def _find_good(self, buffer: bytes, received: Bytes) -> tuple[Ints, int]:
        """The packets that pass their check, and the first byte at which another may yet start."""
        stop = max(len(buffer) - PRIMARY_HEADER_BYTES + 1, self._scanned)
        found = np.empty((stop - self._scanned, 2), np.int64)
        count = _find_headers(received, self._scanned, stop, self._checked, found)
        spans = np.concatenate([self._waiting, found[:count]])
        is_whole = spans[:, 1] <= len(buffer)
        whole = spans[is_whole]
        passed = whole[self._pass_checks(buffer, whole)]
        good = passed[np.argsort(passed[:, 1], kind="stable")]  # in order of arrival
        good = good[: _drop_overlaps(good)]
        done = int(good[-1, 1]) if len(good) else 0
        self._scanned = max(stop, done)
        self._waiting = spans[~is_whole & (spans[:, 0] >= done)]
        limit = int(self._waiting[0, 0]) if len(self._waiting) else self._scanned
        return good, limit

    def _pass_checks(self, buffer: bytes, spans: Ints) -> Flags:
        """For each span, whether it passes its APID's check."""
        data = np.frombuffer(buffer + bytes(SLACK_BYTES), np.uint8)
        packets = PacketBatch(data, spans[:, 0], spans[:, 1] - spans[:, 0])
        passes = np.zeros(len(packets), bool)
        for apid in distinct(packets.apids):
            has_apid = packets.apids == apid
            passes[has_apid] = check_each(self._checks[apid], packets[has_apid])
        return passes


@kernel
def _drop_overlaps(spans: Ints) -> int:
    """Of spans that overlap, keep the first. Move those kept to the front, and give their number."""
    count = 0
    for row in range(len(spans)):
        if count == 0 or spans[row, 0] >= spans[count - 1, 1]:
            spans[count, 0] = spans[row, 0]
            spans[count, 1] = spans[row, 1]
            count += 1
    return count


@kernel
def _find_headers(data: Bytes, start: int, stop: int, checked: Flags, spans: Ints) -> int:
    """List whatever looks like an unsegmented packet of a checked APID."""
    count = 0
    for at in range(start, stop):
        if checked[apid_at(data, at)] and data[at + 2] >= UNSEGMENTED and is_header(data, at):
            spans[count, 0], spans[count, 1] = at, at + length_at(data, at)
            count += 1
    return count


@helper
def _accept(state: Record, data: Bytes, at: int, history: Ints, output: Output, tally: Ints) -> int:
    apid, end = apid_at(data, at), at + length_at(data, at)
    history[apid] = evidence.summary(data, at)
    state.lost, state.any_packet, state.cut_bytes = 0, 1, 0
    state.gap_left = state.gap
    add_packet(output, data[at:end], 0, 0, tally)
    return end


@helper
def _skip(state: Record, data: Bytes, at: int, plausible: bool, history: Ints, tally: Ints) -> None:
    """Count a byte at which no whole packet starts."""
    if state.cut_bytes:
        state.cut_bytes -= 1
    elif state.lost:
        tally[t.GARBAGE_BYTE] += 1
    elif plausible and evidence.weigh(data, at, history[apid_at(data, at)], True) >= evidence.PLAUSIBLE:
        tally[t.INCOMPLETE_PACKET] += 1
        state.lost, state.cut_bytes = 1, length_at(data, at) - 1
    elif data[at] == 0 and state.any_packet:
        tally[t.PADDING_BYTE] += 1
    else:
        tally[t.GARBAGE_BYTE] += 1
        state.lost = 1


@kernel
def _split(
    states: Records,
    data: Bytes,
    good: Ints,
    limit: int,
    final: bool,
    history: Ints,
    output: Output,
    tally: Ints,
) -> int:
    """Fill `output`, and return how many bytes are done with."""
    state, at = states[0], 0
    for n in range(len(good) + 1):
        if n < len(good):
            stop, beyond = good[n, 0], evidence.GOOD_PACKET
        else:
            stop, beyond = limit, evidence.END_OF_INPUT if final else evidence.MORE_TO_COME
        exact_end = stop if beyond == evidence.GOOD_PACKET else stop + state.prefix
        stretch = evidence.Stretch(stop, beyond, state.gap, exact_end)
        while at < stop:
            if state.gap_left:
                state.gap_left -= 1
                at += 1
                continue
            has_header = at + PRIMARY_HEADER_BYTES <= stop
            if not has_header and beyond == evidence.MORE_TO_COME:
                break
            plausible = has_header and evidence.could_start(data, at)
            verdict = evidence.judge(data, at, stretch, history, not state.lost) if plausible else evidence.NO
            if verdict == evidence.WAIT:
                break
            if verdict == evidence.YES:
                at = _accept(state, data, at, history, output, tally)
            else:
                _skip(state, data, at, plausible, history, tally)
                at += 1
        if n < len(good):
            at = _accept(state, data, stop, history, output, tally)
    return at
