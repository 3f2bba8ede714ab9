"""What a recording holds, found without storing anything."""

import asyncio
import logging
from collections import Counter
from collections.abc import Iterable
from typing import Any, BinaryIO

from sunstream.errors import SunstreamError
from sunstream.link.decoder import LinkDecoder, Packet
from sunstream.link.profile import LinkProfile
from sunstream.link.witness import Witness
from sunstream.parser import Parser
from sunstream.service.sources import FileSource, Source
from sunstream.service.streams import Chunks
from sunstream_schemas.products import Reject

logger = logging.getLogger("sunstream.ingest")


class Inspection:
    def __init__(self, profile: LinkProfile, parser: Parser, packets_out: BinaryIO | None) -> None:
        self._parser, self._out, self._witness = parser, packets_out, Witness(profile)
        self._decoder = LinkDecoder(
            profile, apids=None if packets_out else parser.checks, checks=parser.checks
        )
        self.counts = self._witness.counts
        self.messages: Counter[str] = Counter()
        self.rejects: Counter[str] = Counter()
        self.span: list[str] = []  # the first and last message's time

    async def read(self, file: str) -> None:
        await FileSource(file).run(self._consume, asyncio.Event())

    def facts(self) -> dict[str, Any]:
        totals = "bytes frames idle_frames corrected_symbols uncorrectable_frames missing_frames packets"
        counters = "packets_by_apid frames_by_spacecraft frames_by_channel losses"
        return {
            **{name: getattr(self.counts, name) for name in totals.split()},
            **{name: dict(sorted((+getattr(self.counts, name)).items())) for name in counters.split()},
            "idle_packets": self.counts.idle_packets,
            "messages": self.messages,
            "rejects": self.rejects,
            "first_time": self.span[0] if self.span else None,
            "last_time": self.span[1] if self.span else None,
        }

    async def _consume(self, source: Source, name: str, chunks: Chunks) -> None:
        witness = self._witness
        async for chunk in chunks:
            self._note(chunk, self._decoder.feed(chunk))
            if witness.due and (doubt := witness.doubt()):
                logger.warning("%s: %s", name, doubt)
        self._note(b"", self._decoder.finish())
        if witness.empty:
            raise SunstreamError(f"{name}: {witness.failure()}")
        if witness.worth_a_word and (doubt := witness.doubt()):
            logger.warning("%s: %s", name, doubt)

    def _note(self, chunk: bytes, packets: Iterable[Packet]) -> None:
        self._witness.note(chunk, self._decoder.take_counts())
        for packet in packets:
            if self._out:
                self._out.write(packet.data)
            if isinstance(record := self._parser.parse(packet), Reject):
                self.rejects[record.reason] += 1
            elif record:
                self.messages[f"{record.satellite} {record.kind}"] += 1
                self.span = [min([record.time, *self.span]), max([record.time, *self.span])]
