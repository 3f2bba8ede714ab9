"""Streams of downlink bytes to entries in the log.

- Decoding goes on while the disk writes, a bounded way ahead. Batches are stored in the order decoded.
- Counts move only once their batch is stored, and a stream ends only once all that it gave is.
- A pass's record is stored with or after the packets that it counts.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sunstream.engine.station import short_digest
from sunstream.errors import SunstreamError
from sunstream.ingest.entries import EntryMaker, Made
from sunstream.ingest.folder import WatchedFolder
from sunstream.ingest.passes import PassRecorder
from sunstream.ingest.reception import receive
from sunstream.ingest.router import Router
from sunstream.ingest.sources import Source
from sunstream.ingest.streams import Chunks
from sunstream.link.counts import LinkCounts
from sunstream.link.decoded import NO_PACKETS
from sunstream.link.profile import Link
from sunstream.log import Entry, LogUnavailable
from sunstream.log.waiting import wait_for
from sunstream_schemas.codec import decode, encode
from sunstream_schemas.passes import Pass
from sunstream_schemas.runs import Packets, apid_of
from sunstream_schemas.station import StationUse

if TYPE_CHECKING:
    from sunstream.link.receiver import Receiver, Reception

logger = logging.getLogger("sunstream.ingest")

_WAITING_BATCHES = 8
_SLOW_START_S = 5.0
_TICK_S = 0.5  # how often open passes are looked at

# Stores entries, and returns those that were there already.
Append = Callable[[Sequence[Entry]], Awaitable[list[Entry]]]
# Gives the passes that the log holds.
Recall = Callable[[], Awaitable[list[Pass]]]
# Lets the log notice a loss, so that a recording which is sent again is not taken for a repeat.
Recheck = Callable[[], Awaitable[None]]


class _DecodedBatch(NamedTuple):
    source: Source
    counts: LinkCounts
    made: Made
    record: Pass | None
    stored: asyncio.Event

    @property
    def entries(self) -> list[Entry]:
        if self.record is None:
            return self.made.entries
        return [*self.made.entries, Entry(Pass.kind, self.record.id, encode(self.record))]


class Ingest:
    def __init__(self, sources: Sequence[Source], link: Link, router: Router) -> None:
        self.sources = sources
        self.router = router
        self.entries = EntryMaker(router)
        # These three leave out repeats heard lately.
        self.messages = Counter[tuple[str, str]]()  # by satellite and kind
        self.other_packets: Counter[str] = Counter()  # by satellite: kept, but with no layout
        self.rejects: Counter[str] = Counter()
        self.duplicates = 0
        self.heard: set[str] = set()  # the satellites whose packets have come
        self.passes: Counter[str] = Counter()  # those that have ended, by status
        self.links_found: Counter[str] = Counter()  # by "auto": how many streams had each link file
        self.failures: list[str] = []  # of sources, each logged as it happens; the others are still read
        self.ready = False
        self._link = link
        self._decoding = short_digest([repr(link), router.choice])
        self._recorders: dict[PassRecorder, Source] = {}  # of the open streams
        self._turn = asyncio.Lock()  # one stream decodes at a time
        self._decoded = asyncio.Queue[_DecodedBatch](_WAITING_BATCHES)

    async def run(
        self,
        append: Append,
        stop: asyncio.Event,
        *,
        recall: Recall | None = None,
        recheck: Recheck | None = None,
    ) -> None:
        """Until every source has ended, or `stop`. Files are read one after another, live sources at once."""
        self._append = append
        self._stop = stop
        self._recall = recall
        self._recheck = recheck
        await self._prepare_decoder()
        self.ready = True
        async with asyncio.TaskGroup() as tasks:
            storing = tasks.create_task(self._store())
            ticking = tasks.create_task(self._record_open_passes())
            readers = [tasks.create_task(self._read([source for source in self.sources if not source.live]))]
            readers += [tasks.create_task(self._read([source])) for source in self.sources if source.live]
            await asyncio.wait(readers)
            ticking.cancel()
            storing.cancel()

    async def _prepare_decoder(self) -> None:
        """Load its kernels, ahead of any pass."""
        text = "preparing the decoder, which is slow at the first start after installing; the sources wait"
        notice = asyncio.get_running_loop().call_later(_SLOW_START_S, logger.info, text)
        try:
            await asyncio.to_thread(lambda: self._receiver().finish())
        finally:
            notice.cancel()

    async def _read(self, sources: list[Source]) -> None:
        for source in sources:
            if isinstance(source, WatchedFolder) and self._recall:
                for record in await self._recall():
                    source.remember(record, self._decoding)
            try:
                await source.run(self._consume, self._stop)
            except SunstreamError as error:
                logger.error("%s", error)
                self.failures.append(str(error))

    def _receiver(self) -> "Receiver":
        from sunstream.link.receiver import Receiver  # numba is slow to import

        return Receiver(self._link, apids=self.router.apids, checks=self.router.checks)

    async def _consume(self, source: Source, name: str, chunks: Chunks) -> None:
        recording = source.recording
        recorder = PassRecorder(name, recording, self._decoding)

        async def take(step: Callable[[], "Reception"]) -> "Reception":
            async with self._turn:
                reception, made = await asyncio.to_thread(self._decode, step)
                now_s = time.time()
                if reception.link:
                    self.links_found[str(reception.link)] += 1
                recorder.add(reception.counts, made.contents, reception.warnings, now_s)
                await self._queue(source, reception.counts, made, recorder.due(now_s))
            return reception

        def is_whole() -> bool:
            return not self._stop.is_set() and not (recording and recording.is_growing)

        def must_hold_data() -> bool:
            return (source.ends or recording is not None) and is_whole()

        async def finish(error: str | None) -> None:
            async with self._turn:
                record = recorder.finish(time.time(), error, is_whole=is_whole())
                stored = await self._queue(source, LinkCounts(), Made(), record)
            await stored.wait()

        source.streams += 1
        self._recorders[recorder] = source
        try:
            if self._recheck:
                await self._recheck()
            await receive(name, chunks, self._receiver(), take, must_hold_data)
            await finish(None)
        except SunstreamError as error:
            await finish(str(error))
            raise
        finally:
            del self._recorders[recorder]
            source.streams -= 1

    def _decode(self, step: Callable[[], "Reception"]) -> tuple["Reception", Made]:
        reception = step()
        made = self.entries.make(reception.packets)
        return reception._replace(packets=NO_PACKETS), made

    async def _record_open_passes(self) -> None:
        """Until cancelled. A stream that has fallen silent does not speak for itself."""
        while True:
            await asyncio.sleep(_TICK_S)
            async with self._turn:
                for recorder, source in list(self._recorders.items()):
                    if record := recorder.due(time.time()):
                        await self._queue(source, LinkCounts(), Made(), record)

    async def _queue(
        self, source: Source, counts: LinkCounts, made: Made, record: Pass | None
    ) -> asyncio.Event:
        """The event is set once this batch is stored, and so all before it."""
        batch = _DecodedBatch(source, counts, made, record, asyncio.Event())
        await self._decoded.put(batch)
        return batch.stored

    async def _store(self) -> None:
        """All that waits goes in one write, so a slow disk costs time but not throughput."""
        while True:
            batches = [await self._decoded.get()]
            batches += [self._decoded.get_nowait() for _ in range(self._decoded.qsize())]
            if entries := [entry for batch in batches for entry in batch.entries]:
                held_already = await self._keep(entries)
                self.duplicates += sum(map(self._packets_in, held_already))
            for batch in batches:
                self._count(batch)
                batch.stored.set()

    async def _keep(self, entries: list[Entry]) -> list[Entry]:
        """A store that another process keeps locked must not end a live source."""
        while True:
            try:
                return await self._append(entries)
            except LogUnavailable as error:
                if not any(source.live for source in self.sources) or await wait_for(self._stop, 0.1):
                    raise
                logger.warning("%s; trying again", error)

    def _count(self, batch: _DecodedBatch) -> None:
        counts = batch.counts
        batch.source.counts.add(counts)
        if counts.frames or counts.packets:
            batch.source.last_frame_s = time.time()
        self.messages.update(batch.made.messages)
        self.other_packets.update(batch.made.other_packets)
        self.rejects.update(batch.made.rejects)
        self.duplicates += batch.made.repeats
        self.heard |= batch.made.contents.satellites
        if batch.record:
            self._note_pass(batch.source, batch.record)

    def _note_pass(self, source: Source, record: Pass) -> None:
        if isinstance(source, WatchedFolder):
            source.remember(record, self._decoding)
        if record.status != "open":
            self.passes[record.status] += 1
        if record.status == "closed":
            logger.info("%s: the pass is over, with %d packets kept", record.source, record.kept_packets)

    def _packets_in(self, entry: Entry) -> int:
        """How many packets an entry stands for. One that has a layout counts by its message or reject."""
        if entry.kind in (StationUse.kind, Pass.kind):
            return 0
        if entry.kind != Packets.kind:
            return 1
        run = decode(entry.kind, entry.value)
        assert isinstance(run, Packets)
        layouts = self.router.station.satellites[run.satellite].layouts
        return sum(apid_of(packet) not in layouts for packet in run.split())
