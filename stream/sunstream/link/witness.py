"""Keeps the start of a stream, to say why it decodes badly if it does."""

from sunstream.link.counts import LinkCounts
from sunstream.link.profile import LinkProfile

_SAMPLE_BYTES = 1 << 20
_PATIENCE_BYTES = 16 << 20  # a pass may well open with noise
_SLIGHT_BYTES = 4096  # a port scan, or a health check


class Witness:
    def __init__(self, profile: LinkProfile) -> None:
        self.counts = LinkCounts()
        self._profile = profile
        self._sample = bytearray()
        self._asked = False

    def note(self, chunk: bytes, counts: LinkCounts) -> None:
        self.counts.add(counts)
        if not self._asked:
            self._sample += chunk[: _SAMPLE_BYTES - len(self._sample)]

    @property
    def empty(self) -> bool:
        return not (self.counts.frames or self.counts.packets)

    @property
    def due(self) -> bool:
        """Whether enough has come to judge a stream that goes on."""
        return not self._asked and self.counts.bytes >= (_PATIENCE_BYTES if self.empty else _SAMPLE_BYTES)

    @property
    def worth_a_word(self) -> bool:
        """The same, for one that has ended."""
        return not self._asked and (self.counts.bytes >= _SLIGHT_BYTES or not self.empty)

    def doubt(self) -> str | None:
        """What may be wrong, if anything seems to be. Asked once."""
        from sunstream.link.diagnose import diagnose, suspicious  # numba is slow to import

        self._asked = True
        return diagnose(bytes(self._sample), self._profile) if suspicious(self.counts) else None

    def failure(self) -> str:
        return f"no frame or packet found: {self.doubt()}"
