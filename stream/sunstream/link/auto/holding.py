"""The start of a stream, held back until its link is known.

- The held bytes are searched at set sizes, so how they are cut into chunks changes nothing.
- Beyond HELD_BYTES the oldest are let go. Each has been searched by then.
"""

from sunstream.link.auto import formats
from sunstream.link.auto.advice import SAMPLE_BYTES, refusal
from sunstream.link.auto.search import Finding, search
from sunstream.link.packet_file import Checks

HELD_BYTES = 16 << 20
_STEP_BYTES = 256 << 10  # between searches in noise
_OVERLAP_BYTES = 64 << 10  # of noise that is searched again, for a pass may have begun in it
_LONGEST_STEP_BYTES = HELD_BYTES // 2


class HeldStream:
    def __init__(self, checks: Checks) -> None:
        self.finding = Finding(has_structure=False)  # the most telling so far
        self._checks = checks
        self._held = bytearray()
        self._opening = b""  # the stream's first bytes
        self._start = 0  # before this lies only noise
        self._searched = 0  # how many of the held bytes have been
        self._due = _STEP_BYTES  # how many will be held at the next search

    @property
    def has_news(self) -> bool:
        """Whether bytes have come since the last search."""
        return len(self._held) > self._searched

    def add(self, chunk: bytes) -> bytes:
        """Hold a chunk, and search if it is time. Returns the bytes that are let go."""
        self._opening += chunk[: SAMPLE_BYTES - len(self._opening)]
        self._held += chunk
        let_go = b""
        while len(self._held) >= self._due and not self.finding.profile:
            self._search(self._due, final=False)
            if not self.finding.profile:
                let_go += self._make_room()
        return let_go

    def search_now(self, *, final: bool) -> None:
        self._search(len(self._held), final=final)

    def release(self) -> bytes:
        held = bytes(self._held)
        self._held.clear()
        return held

    def refusal(self) -> str:
        return refusal(self._opening, self.finding)

    def _search(self, end: int, *, final: bool) -> None:
        sample = bytes(self._held[self._start : end])
        self._searched = end
        if formats.by_signature(self._opening) or formats.without_signal(sample) or formats.as_text(sample):
            finding = Finding(has_structure=False)
        else:
            finding = search(sample, self._checks, final=final)
        if finding.profile or finding.frames_only or (finding.reason and not self.finding.frames_only):
            self.finding = finding
        if not finding.has_structure:
            self._start = max(self._start, end - _OVERLAP_BYTES)
        if end >= self._due:
            self._due = end + min(max(end - self._start, _STEP_BYTES), _LONGEST_STEP_BYTES)

    def _make_room(self) -> bytes:
        excess = self._due - HELD_BYTES
        if excess <= 0:
            return b""
        let_go = bytes(self._held[:excess])
        del self._held[:excess]
        self._start = max(self._start - excess, 0)
        self._searched -= excess
        self._due -= excess
        return let_go
