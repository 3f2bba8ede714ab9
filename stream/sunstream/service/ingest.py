"""Streams of downlink bytes to entries on the message topics. Counts move only once their batch is stored."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

from sunstream.errors import SunstreamError
from sunstream.link.counts import LinkCounts
from sunstream.link.profile import LinkProfile
from sunstream.link.witness import Witness
from sunstream.log import Entry, LogError, LogUnavailable
from sunstream.log.waiting import wait_for
from sunstream.parser import Parser
from sunstream.service.sources import Source
from sunstream.service.streams import Chunks, UnreadableInput
from sunstream_schemas.codec import encode
from sunstream_schemas.products import Reject

if TYPE_CHECKING:
    from sunstream.link.decoder import LinkDecoder, Packet

logger = logging.getLogger("sunstream.ingest")

MAX_REJECTS_AN_HOUR = 10_000
MAX_REJECT_BYTES_AN_HOUR = 20_000_000
_RECENT_PACKETS = 65_536

Append = Callable[[Sequence[Entry]], Awaitable[int]]


class _Batch(NamedTuple):
    entries: list[Entry]
    counts: LinkCounts
    messages: Counter[tuple[str, str]]
    rejects: Counter[str]
    repeats: int


class _Recent:
    """The packets heard lately. A second station's copy, or a replayed dump, need not be stored again."""

    def __init__(self) -> None:
        self._newer, self._older = set[bytes](), set[bytes]()

    def is_repeat(self, packet: "Packet") -> bool:
        digest = blake2b(packet.data, digest_size=16, salt=b"%d" % (packet.spacecraft or 0)).digest()
        repeat = digest in self._newer or digest in self._older
        self._newer.add(digest)
        if len(self._newer) >= _RECENT_PACKETS:
            self._newer, self._older = set(), self._newer
        return repeat


class Ingest:
    def __init__(self, sources: Sequence[Source], profile: LinkProfile, parser: Parser) -> None:
        self.sources, self.parser, self._profile = sources, parser, profile
        self.messages = Counter[tuple[str, str]]()  # by satellite and kind, without repeats heard lately
        self.rejects: Counter[str] = Counter()
        self.duplicates = 0
        self.failures: list[str] = []  # of inputs, each logged as it happens; the others are still read
        self.ready = False
        self._recent = _Recent()
        self._hour, self._kept = 0, Counter[str]()
        self._turn = asyncio.Lock()  # one stream decodes at a time

    async def run(self, append: Append, stop: asyncio.Event) -> None:
        """Until every source has ended, or `stop`. Files are read one after another, live sources at once."""
        self._append, self._stop = append, stop
        await asyncio.to_thread(lambda: self._decoder().feed(bytes(4096)))  # not in the middle of a pass
        self.ready = True

        async def read(*sources: Source) -> None:
            for source in sources:
                try:
                    await source.run(self._consume, stop)
                except LogError:
                    raise
                except SunstreamError as error:
                    logger.error("%s", error)
                    self.failures.append(str(error))

        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(read(*(source for source in self.sources if not source.live)))
            for source in self.sources:
                if source.live:
                    tasks.create_task(read(source))

    def _decoder(self) -> "LinkDecoder":
        from sunstream.link.decoder import LinkDecoder  # numba is slow to import

        return LinkDecoder(self._profile, apids=self.parser.checks, checks=self.parser.checks)

    async def _consume(self, source: Source, name: str, chunks: Chunks) -> None:
        decoder, witness = self._decoder(), Witness(self._profile)
        source.streams += 1
        try:
            async for chunk in chunks:
                witness.note(chunk, await self._store(source, decoder, chunk))
                if witness.due and (doubt := await asyncio.to_thread(witness.doubt)):
                    logger.warning("%s: %s", name, doubt)
            witness.note(b"", await self._store(source, decoder, None))
        except UnreadableInput:
            await self._store(source, decoder, None)
            raise
        finally:
            source.streams -= 1
        if source.ends and witness.empty and not self._stop.is_set():
            raise SunstreamError(f"{name}: {await asyncio.to_thread(witness.failure)}")
        if witness.worth_a_word and (doubt := await asyncio.to_thread(witness.doubt)):
            logger.warning("%s: %s", name, doubt)

    async def _store(self, source: Source, decoder: "LinkDecoder", chunk: bytes | None) -> LinkCounts:
        async with self._turn:
            batch = await asyncio.to_thread(self._decode, decoder, chunk)
        stored = await self._keep(source, batch.entries) if batch.entries else 0
        source.counts.add(batch.counts)
        if batch.counts.frames or batch.counts.packets:
            source.last_frame_s = time.time()
        self.messages.update(batch.messages)
        self.rejects.update(batch.rejects)
        self.duplicates += batch.repeats + len(batch.entries) - stored
        return batch.counts

    async def _keep(self, source: Source, entries: list[Entry]) -> int:
        """A store that another process keeps locked must not end a live source."""
        while True:
            try:
                return await self._append(entries)
            except LogUnavailable as error:
                if not source.live or await wait_for(self._stop, 0.1):
                    raise
                logger.warning("%s; trying again", error)

    def _decode(self, decoder: "LinkDecoder", chunk: bytes | None) -> _Batch:
        entries, messages, rejects, repeats = list[Entry](), Counter[tuple[str, str]](), Counter[str](), 0
        for packet in decoder.finish() if chunk is None else decoder.feed(chunk):
            if self._recent.is_repeat(packet):
                repeats += self.parser.describe(packet.spacecraft, packet.apid) is not None
            elif isinstance(record := self.parser.parse(packet), Reject):
                rejects[record.reason] += 1
                if self._may_keep(record):
                    entries.append(Entry(record.kind, record.id, encode(record)))
            elif record is not None:
                messages[record.satellite, record.kind] += 1
                entries.append(Entry(record.kind, record.satellite, encode(record)))
        return _Batch(entries, decoder.take_counts(), messages, rejects, repeats)

    def _may_keep(self, reject: Reject) -> bool:
        """A flood of bad packets must not fill the disk."""
        if self._hour != (hour := int(time.monotonic() // 3600)):
            self._hour, self._kept = hour, Counter()
        self._kept.update(rejects=1, bytes=len(reject.data_hex))
        if self._kept["rejects"] <= MAX_REJECTS_AN_HOUR and self._kept["bytes"] <= MAX_REJECT_BYTES_AN_HOUR:
            return True
        if not self._kept["over"]:
            self._kept["over"] = 1
            logger.warning("the hour's limit on rejects is reached; further ones are counted but not kept")
        return False
