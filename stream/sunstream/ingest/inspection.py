"""What a recording holds, found without storing anything."""

from collections import Counter
from collections.abc import Callable
from typing import Any, BinaryIO

from sunstream.ingest.one_file import read_one_file
from sunstream.ingest.reception import receive
from sunstream.ingest.router import Router
from sunstream.ingest.sources import Source
from sunstream.ingest.streams import Chunks
from sunstream.ingest.verdicts import verdicts_on
from sunstream.link.profile import FY3_NAMES, Link, LinkProfile
from sunstream.link.receiver import Receiver, Reception


class Inspection:
    def __init__(self, link: Link, router: Router, packets_out: BinaryIO | None) -> None:
        self._router = router
        self._out = packets_out
        self._receiver = Receiver(link, apids=None if packets_out else router.checks, checks=router.checks)
        self.counts = self._receiver.counts
        self.messages: Counter[str] = Counter()
        self.rejects: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.span: list[str] = []  # the first and last message's time

    @property
    def profile(self) -> LinkProfile | None:
        """The link that was given or found. None if "auto" found frames but no packets."""
        return self._receiver.profile

    async def read(self, file: str) -> None:
        await read_one_file(file, self._consume)

    def name_of(self, spacecraft: int) -> str | None:
        """An id is unique only among frames of one kind, and FY-3 sends AOS frames."""
        if self.profile and self.profile.frame != "aos":
            return None
        return FY3_NAMES.get(spacecraft)

    def facts(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        counts = self.counts
        heard = sorted(counts.frames_by_spacecraft)
        return {
            "bytes": counts.bytes,
            "frames": counts.frames,
            "idle_frames": counts.idle_frames,
            "corrected_symbols": counts.corrected_symbols,
            "uncorrectable_frames": counts.uncorrectable_frames,
            "missing_frames": counts.missing_frames,
            "packets": counts.packets,
            "packets_by_apid": _without_zeros(counts.packets_by_apid),
            "frames_by_spacecraft": _without_zeros(counts.frames_by_spacecraft),
            "frames_by_channel": _without_zeros(counts.frames_by_channel),
            "losses": _without_zeros(counts.losses),
            "idle_packets": counts.idle_packets,
            "spacecraft_names": {scid: FY3_NAMES[scid] for scid in heard if self.name_of(scid)},
            "link": self.profile.as_dict() if self.profile else None,
            "link_file": self.profile.as_toml() if self.profile else None,
            "warnings": self.warnings,
            "messages": self.messages,
            "rejects": self.rejects,
            "first_time": min(self.span, default=None),
            "last_time": max(self.span, default=None),
        }

    async def _consume(self, source: Source, name: str, chunks: Chunks) -> None:
        await receive(name, chunks, self._receiver, self._take, must_hold_data=lambda: True)

    async def _take(self, step: Callable[[], Reception]) -> Reception:
        reception = step()
        self.warnings += reception.warnings
        if self._out:
            self._out.write(reception.packets.batch.joined())
        for name, packets in self._router.by_satellite(reception.packets).items():
            verdicts = verdicts_on(packets, self._router.station.satellites[name])
            self.rejects.update(verdicts.rejects)
            for kind, count in verdicts.messages.items():
                self.messages[f"{name} {kind}"] += count
            times = self.span + verdicts.times
            if times:
                self.span = [min(times), max(times)]
        return reception


def _without_zeros(counts: Counter[Any]) -> dict[Any, int]:
    """In the order of the keys."""
    return {key: count for key, count in sorted(counts.items()) if count > 0}
