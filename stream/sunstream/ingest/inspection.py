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
        return FY3_NAMES.get(spacecraft) if self.profile is None or self.profile.frame == "aos" else None

    def facts(self) -> dict[str, Any]:
        totals = "bytes frames idle_frames corrected_symbols uncorrectable_frames missing_frames packets"
        counters = "packets_by_apid frames_by_spacecraft frames_by_channel losses"
        return {
            **{name: getattr(self.counts, name) for name in totals.split()},
            **{name: dict(sorted((+getattr(self.counts, name)).items())) for name in counters.split()},
            "idle_packets": self.counts.idle_packets,
            "spacecraft_names": {
                scid: FY3_NAMES[scid]
                for scid in sorted(self.counts.frames_by_spacecraft)
                if self.name_of(scid)
            },
            "link": self.profile.as_dict() if self.profile else None,
            "link_file": self.profile.as_toml() if self.profile else None,
            "warnings": self.warnings,
            "messages": self.messages,
            "rejects": self.rejects,
            "first_time": self.span[0] if self.span else None,
            "last_time": self.span[1] if self.span else None,
        }

    async def _consume(self, source: Source, name: str, chunks: Chunks) -> None:
        await receive(name, chunks, self._receiver, self._take, lambda: True)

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
            if times := self.span + verdicts.times:
                self.span = [min(times), max(times)]
        return reception
