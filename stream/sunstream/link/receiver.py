"""One stream of downlink bytes, decoded and diagnosed. Every command and the Python API read through this."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sunstream.link.auto import formats
from sunstream.link.auto.advice import SAMPLE_BYTES, diagnose
from sunstream.link.auto.holding import HeldStream
from sunstream.link.auto.search import load_kernels
from sunstream.link.counts import LinkCounts
from sunstream.link.decoded import NO_PACKETS, DecodedPackets
from sunstream.link.decoder import LinkDecoder
from sunstream.link.packet_file import Checks
from sunstream.link.profile import Link, LinkProfile

_PATIENCE_BYTES = 16 << 20  # a pass may well open with noise
_SLIGHT_BYTES = 4096  # a port scan, or a health check
_FEWEST_ODD_COUNTS = 3
_SHORTEST_PARITY_BYTES = 16

_STUCK_COUNT = (
    "The frame count does not rise, so lost frames cannot be counted. A packet that spans frames is kept "
    "if the pointers and the packets' sequence counts agree."
)
_SHARED_COUNT = (
    "One frame count runs across all virtual channels, against the standard. It is followed as such."
)
_UNCHECKED = (
    "The frames could not be checked: their parity is stripped, zeroed or another code's, and they have no "
    "CRC. Any wrong bits reach the packets."
)


class Reception(NamedTuple):
    """What one chunk gave."""

    packets: DecodedPackets
    counts: LinkCounts
    warnings: tuple[str, ...] = ()  # for the operator, each said once a stream
    failure: str | None = None  # why a whole stream held nothing
    link: LinkProfile | None = None  # the link that "auto" has just found


class Receiver:
    """Keeps the start of the stream, to say why it decodes badly if it does. See LinkDecoder for the rest.

    With the link "auto", bytes are held back until they show what the link is, and are then all decoded.
    """

    def __init__(
        self, link: Link, *, apids: Collection[int] | None = None, checks: Checks | None = None
    ) -> None:
        self.counts = LinkCounts()  # of the whole stream
        self.profile = None if link == "auto" else link  # None until it is found
        self._apids = apids
        self._checks = checks or {}
        self._held = HeldStream(self._checks) if link == "auto" else None
        self._decoder = self._new_decoder(self.profile) if self.profile else None
        self._sample = bytearray()
        self._diagnosed = False
        self._said: set[str] = set()

    @property
    def undecided(self) -> bool:
        """Whether bytes are held back that have not been searched. See `decide`."""
        return self.profile is None and self._held is not None and self._held.has_news

    def feed(self, chunk: bytes) -> Reception:
        """The packets that this chunk completes, or all that were held if it has shown the link."""
        if not self._diagnosed:
            self._sample += chunk[: SAMPLE_BYTES - len(self._sample)]
        if self.profile or not self._held:
            reception = self._decode(chunk, len(chunk))
        else:
            self._count_frames(self._held.add(chunk))
            reception = self._release(len(chunk))
        enough_bytes = _PATIENCE_BYTES
        if self.profile and not self._is_empty():
            enough_bytes = SAMPLE_BYTES
        return reception._replace(warnings=self._warnings(may_diagnose=self.counts.bytes >= enough_bytes))

    def decide(self) -> Reception:
        """Search the held bytes now, because the stream is slow or has paused."""
        if not (self._held and self.undecided):
            return Reception(NO_PACKETS, LinkCounts())
        self._held.search_now(final=False)
        return self._release(0)._replace(warnings=self._warnings(may_diagnose=False))

    def finish(self, *, must_hold_data: bool = False) -> Reception:
        """End the stream. A file `must_hold_data`; a connection may be a mere visit."""
        if self.profile or not self._held:
            reception = self._decode(b"", 0, final=True)
        else:
            if not self.counts.bytes:
                load_kernels()  # as a decoder's `finish` does, which a service calls before its first pass
            self._held.search_now(final=True)
            reception = self._release(0, final=True)
        if self._is_empty() and must_hold_data:
            return reception._replace(failure=f"no frame or packet found: {self.diagnosis()}")
        is_visit = self._is_empty() and self.counts.bytes < _SLIGHT_BYTES
        return reception._replace(warnings=self._warnings(may_diagnose=not is_visit))

    def _new_decoder(self, profile: LinkProfile) -> LinkDecoder:
        return LinkDecoder(profile, apids=self._apids, checks=self._checks)

    def _decode(self, data: bytes, new_bytes: int, *, final: bool = False) -> Reception:
        packets = NO_PACKETS
        counts = LinkCounts()
        if self._decoder:
            packets = self._decoder.feed(data)
            if final:
                packets = DecodedPackets.concatenate([packets, self._decoder.finish()])
            counts = self._decoder.take_counts()
        counts.bytes = new_bytes  # held bytes were counted when they came
        self.counts.add(counts)
        return Reception(packets, counts)

    def _count_frames(self, data: bytes) -> None:
        """Bytes that go without a link still have their frames counted, if those are clear."""
        assert self._held
        if frames_only := self._held.finding.frames_only:
            self._decoder = self._decoder or LinkDecoder(frames_only, apids=())
            self._decoder.feed(data)

    def _release(self, new_bytes: int, *, final: bool = False) -> Reception:
        """Decode all that is held, if the link has been found."""
        assert self._held
        self.profile = self._held.finding.profile
        if self.profile:
            self._decoder = self._new_decoder(self.profile)
            return self._decode(self._held.release(), new_bytes, final=final)._replace(link=self.profile)
        if final:
            self._count_frames(self._held.release())
        return self._decode(b"", new_bytes, final=final)

    def _is_empty(self) -> bool:
        return not (self.counts.frames or self.counts.packets)

    def _warnings(self, *, may_diagnose: bool) -> tuple[str, ...]:
        warnings = [note for note in self._notes() if note not in self._said]
        self._said.update(warnings)
        if may_diagnose and not self._diagnosed:
            self._diagnosed = True
            if diagnosis := self.diagnosis():
                warnings.append(diagnosis)
        return tuple(warnings)

    def _notes(self) -> Iterator[str]:
        """What the operator should know of a link that does decode."""
        counts = self.counts
        if not (self.profile and counts.packets):
            return
        busy_frames = counts.frames - counts.idle_frames
        if counts.stuck_count_frames >= max(_FEWEST_ODD_COUNTS, busy_frames // 4):
            yield _STUCK_COUNT
        if counts.shared_count_frames >= _FEWEST_ODD_COUNTS:
            yield _SHARED_COUNT
        has_room_for_parity = self.profile.suffix >= _SHORTEST_PARITY_BYTES
        marker_was_found = self._held is not None and self.profile.sync_marker
        if counts.frames and (has_room_for_parity or marker_was_found) and not self.profile.is_checked:
            yield _UNCHECKED

    def diagnosis(self) -> str | None:
        """Why the stream has decoded badly so far, if it has."""
        if self._held:
            return None if self.profile else self._held.refusal()
        assert self.profile
        sample = bytes(self._sample)
        if self.counts.suspicious:
            return diagnose(sample, self.profile, self._checks)
        return formats.by_signature(sample)
