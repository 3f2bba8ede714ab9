"""Copies a whole log to another, or brings an earlier copy up to date.

- A strand is the entries of one kind and one satellite. Either log keeps a strand in order, whatever its
  partitions, and that is all the order that results depend on.
- The target must hold the beginning of each of the source's strands, and nothing else. That is checked before
  anything is written, and then the rest is added. So a copy needs no state to be resumed.
- Inputs are written before what is made from them, so an interrupted copy is a sound log too.
- A backup has no worker. So unless the source's inputs wait for one, a store's copies of them do not either.
"""

from collections import Counter, defaultdict
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack, aclosing
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from sunstream.errors import ConfigError
from sunstream.log.base import Entry, Log, LogError, LogSnapshot, Write, owner_of
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteLog
from sunstream.progress import stage
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets
from sunstream_schemas.station import StationUse
from sunstream_schemas.topics import INPUT_KINDS, KINDS

_WRITING_ORDER = tuple(dict.fromkeys((StationUse.kind, Packets.kind, *INPUT_KINDS, *KINDS)))

# Rejects may expire, and a worker notes its station file even on an empty log, so a difference in these does
# not show another log. Each key is a strand of its own, which is copied whole if it differs.
_LOOSE_KINDS = (Reject.kind, StationUse.kind)


class _Strand(NamedTuple):
    kind: str
    name: str


def _strand_of(entry: Entry) -> _Strand:
    if entry.kind in _LOOSE_KINDS:
        return _Strand(entry.kind, entry.key)
    return _Strand(entry.kind, owner_of(entry))


@dataclass(slots=True)
class _Beginning:
    """So many entries from the start of a strand."""

    count: int = 0
    digest: bytes = b""

    def add(self, entry: Entry) -> None:
        self.count += 1
        self.digest = sha256(self.digest + entry.key.encode() + b"\0" + entry.value).digest()[:16]


async def _is_being_calibrated(log: Log) -> bool:
    """False only if inputs are known to wait with no worker to take them."""
    try:
        workers = await log.progress()
    except LogError:  # a Kafka user may be allowed to read the topics, and not to see the group
        return True
    return workers.has_worker or not workers.waiting


@dataclass
class Copy:
    source: Location
    target: Location
    copied: Counter[str] = field(default_factory=Counter)  # by kind
    held_already: int = 0

    async def run(self) -> None:
        async with AsyncExitStack() as stack:
            source = await stack.enter_async_context(self.source.reader())
            if await self.source.is_same_as(self.target):
                raise ConfigError(f"the source and the target are both {self.source.full_name}")
            target = self.target.log()
            stack.push_async_callback(target.close)
            await target.open()
            write = await stack.enter_async_context(target.receiving())
            held = await self._survey(await target.snapshot())
            original = await source.snapshot()
            is_calibrated = await _is_being_calibrated(source)
            to_skip, unfinished = await self._compare(original, held)
            self.held_already = to_skip.total()
            await self._transfer(original, unfinished, to_skip, write)
            if is_calibrated and isinstance(target, SqliteLog):
                await target.commit_every_input()

    async def _survey(self, target: LogSnapshot) -> dict[_Strand, _Beginning]:
        held = defaultdict[_Strand, _Beginning](_Beginning)
        async with aclosing(self._read("Reading the target", target, list(KINDS))) as batches:
            async for batch in batches:
                for entry in batch:
                    held[_strand_of(entry)].add(entry)
        return dict(held)

    async def _compare(
        self, original: LogSnapshot, held: dict[_Strand, _Beginning]
    ) -> tuple[Counter[_Strand], set[str]]:
        """How much of each strand the target holds, and the kinds of which it may lack some."""
        begun = {strand.kind for strand in held}
        unfinished = set(KINDS) - begun
        found = defaultdict[_Strand, _Beginning](_Beginning)
        async with aclosing(self._read("Comparing", original, sorted(begun))) as batches:
            async for batch in batches:
                for entry in batch:
                    strand = _strand_of(entry)
                    if strand in held and found[strand].count < held[strand].count:
                        found[strand].add(entry)
                    else:
                        unfinished.add(entry.kind)
        to_skip: Counter[_Strand] = Counter()
        for strand, beginning in held.items():
            if found.get(strand) == beginning:
                to_skip[strand] = beginning.count
            elif strand.kind in _LOOSE_KINDS:
                unfinished.add(strand.kind)
            else:
                raise self._other_log(strand)
        return to_skip, unfinished

    async def _transfer(
        self, original: LogSnapshot, kinds: set[str], to_skip: Counter[_Strand], write: Write
    ) -> None:
        in_order = [kind for kind in _WRITING_ORDER if kind in kinds]
        async with aclosing(self._read("Copying", original, in_order)) as batches:
            async for batch in batches:
                new = []
                for entry in batch:
                    strand = _strand_of(entry)
                    if to_skip[strand]:
                        to_skip[strand] -= 1
                    else:
                        new.append(entry)
                if new:
                    await write(new)
                    self.copied.update(entry.kind for entry in new)

    async def _read(self, name: str, log: LogSnapshot, kinds: list[str]) -> AsyncGenerator[list[Entry], None]:
        with stage(name, total=sum(log.sizes.get(kind, 0) for kind in kinds)) as reading:
            for kind in kinds:
                async with aclosing(log.read(kind)) as batches:
                    async for batch in batches:
                        yield batch
                        reading.done += len(batch)

    def _other_log(self, strand: _Strand) -> LogError:
        return LogError(
            f"{self.target.full_name} holds {strand.kind} records of {strand.name!r} that "
            f"{self.source.full_name} lacks, or has in another order. The target is another log, or has been "
            "used since it was copied, or the source has lost records. Nothing was copied: copy to a new "
            "store or topic prefix"
        )
