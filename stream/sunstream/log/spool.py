"""A queue on disk in front of a log that may be away, for sources that cannot be paused.

- An entry is on disk before `append` returns, and leaves only once the log has acknowledged it.
- While nothing waits, entries go to the log and to the disk at the same time, so the disk delays nothing.
- A crash, or two processes on one directory, may forward an entry twice. Consumers drop duplicates.
- A block's `seq` is the running number of its last entry. It is never reused, so deleting what one process
  has forwarded cannot hit another's new entries.
"""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple, Protocol

from sunstream.log.base import Entry, LogError, LogUnavailable
from sunstream.log.blocks import BATCH, BATCH_BYTES, pack, slices, unpack
from sunstream.log.database import Database, Format
from sunstream.log.waiting import Backoff, cancel, wait_for

logger = logging.getLogger("sunstream.log")

FILE_NAME = "spool.sqlite"
GLANCE_S = 1.0  # how often to look for what another process has left
LAST_ATTEMPT_S = 5.0
FORMAT = Format(
    name="spool",
    application_id=int.from_bytes(b"SunS"),
    version=2,
    tables=(
        """CREATE TABLE blocks (seq INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER NOT NULL,
           entries BLOB NOT NULL)""",
    ),
    shrinks=True,
)


class Destination(Protocol):
    """A log, or another spool."""

    async def open(self) -> None: ...

    async def append(self, entries: Sequence[Entry]) -> list[Entry]: ...


class _Held(NamedTuple):
    """The running numbers of the entries on disk: those above `after`, up to `last`."""

    after: int
    last: int


class _Batch(NamedTuple):
    entries: list[Entry]
    last: int  # the running number of the last of them


class _Arrival(NamedTuple):
    """Entries that are on their way to the disk."""

    entries: Sequence[Entry]
    storing: asyncio.Task[int]  # gives the running number of the last of them


class Spool:
    """The spool opens its log when it needs to. Closing the log is left to whoever made it."""

    def __init__(self, directory: Path, log: Destination, *, earlier: Sequence[Path] = ()) -> None:
        """`earlier` are other spools for the same log, whose entries this one takes over when it opens."""
        self.directory = directory
        self.connected = False  # whether the last use of the log succeeded
        self._log = log
        self._earlier = earlier
        self._database = Database(directory / FILE_NAME, FORMAT)
        # These three are running numbers, each of the last entry that has got so far.
        self._stored = 0
        self._forwarded = 0
        self._deleted = 0
        self._arrival: _Arrival | None = None  # only if nothing waits before it
        self._appending = asyncio.Lock()
        self._appended = asyncio.Event()
        self._away_since_s: float | None = None
        self._backoff = Backoff()

    @property
    def waiting(self) -> int:
        """How many entries the log has yet to acknowledge."""
        return self._stored - self._forwarded

    async def open(self) -> None:
        await self._database.open()
        for directory in self._earlier:
            await self._take_over(directory)
        self._note(await self._database.read(_held))
        if self.waiting:
            logger.info("%d entries wait in the spool %s", self.waiting, self.directory)

    async def close(self) -> None:
        await self._database.close()

    async def append(self, entries: Sequence[Entry]) -> list[Entry]:
        if not entries:
            return []
        async with self._appending:
            storing = asyncio.create_task(self._store(entries))
            if not self.waiting:
                self._arrival = _Arrival(entries, storing)
                self._appended.set()
            await asyncio.shield(storing)
        return []

    async def forward(self, stop: asyncio.Event) -> None:
        """Keep the spool empty until `stop`, then try once more. What is left waits for the next start."""
        forwarding = asyncio.create_task(self._forward(stop))
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([forwarding, stopped], return_when=asyncio.FIRST_COMPLETED)
            self._appended.set()
            await asyncio.wait([forwarding], timeout=LAST_ATTEMPT_S)
            if forwarding.done():
                forwarding.result()
        finally:
            await cancel(forwarding, stopped)
        if self.waiting:
            logger.warning(
                "%d entries stay in the spool %s until the next start", self.waiting, self.directory
            )

    async def drain(self) -> None:
        """Forward from the disk, oldest first, until the spool is empty. Raises if the log is away."""
        if not self.connected:
            await self._log.open()
            self.connected = True
        while True:
            await self._delete_forwarded()
            self._note(await self._database.read(_held))
            if not self.waiting:
                break
            self._arrival = None  # it is read from the disk instead
            oldest = await self._database.read(partial(_oldest, after=self._forwarded))
            await self._send(oldest.entries)
            self._stored = max(self._stored, oldest.last)
            self._forwarded = max(self._forwarded, oldest.last)
        self._note_return()

    async def _take_over(self, directory: Path) -> None:
        other = Spool(directory, self)
        other.connected = True  # this spool is open already
        try:
            await other.open()
            await other.drain()
        except LogError as error:
            logger.error("cannot take over an earlier spool: %s", error)
        finally:
            await other.close()

    async def _forward(self, stop: asyncio.Event) -> None:
        is_last_attempt = False
        while not is_last_attempt:
            is_last_attempt = stop.is_set()
            try:
                await self.drain()
                await self._forward_arrivals(stop)
            except LogUnavailable as error:
                if self._away_since_s is None:
                    self._away_since_s = time.monotonic()
                    logger.warning("%s; keeping what arrives in the spool %s", error, self.directory)
                await wait_for(stop, self._backoff.next_s())

    async def _forward_arrivals(self, stop: asyncio.Event) -> None:
        """Forward from memory, until the log falls behind or nothing comes for a while."""
        while not self.waiting and not stop.is_set():
            if self._arrival is None:
                self._appended.clear()
                await wait_for(self._appended, GLANCE_S)
            arrival = self._arrival
            self._arrival = None
            if arrival is None:
                return
            await self._send(arrival.entries)
            last = await asyncio.shield(arrival.storing)
            # Unless another process has put entries before them, which must not be passed over.
            if last - len(arrival.entries) == self._forwarded:
                self._forwarded = last

    async def _send(self, entries: Sequence[Entry]) -> None:
        try:
            await self._log.append(entries)
        except Exception:
            self.connected = False
            raise
        self._note_return()

    async def _store(self, entries: Sequence[Entry]) -> int:
        """One write to the disk adds these entries and deletes those that have been forwarded."""
        held = await self._database.write(partial(_change, forwarded=self._forwarded, new=entries))
        self._note(held)
        self._appended.set()
        return held.last

    async def _delete_forwarded(self) -> None:
        if self._deleted < self._forwarded:
            self._note(await self._database.write(partial(_change, forwarded=self._forwarded, new=[])))
            if not self.waiting:
                await self._database.shrink()

    def _note(self, held: _Held) -> None:
        """Another process may have stored or forwarded some, too."""
        self._stored = max(self._stored, held.last)
        self._forwarded = max(self._forwarded, held.after)
        self._deleted = max(self._deleted, held.after)

    def _note_return(self) -> None:
        if self._away_since_s is not None:
            away_s = time.monotonic() - self._away_since_s
            logger.info("the log is back after %.0f s; forwarding the spool", away_s)
            self._away_since_s = None
            self._backoff.reset()


def _change(connection: Connection, *, forwarded: int, new: Sequence[Entry]) -> _Held:
    connection.execute("DELETE FROM blocks WHERE seq <= ?", (forwarded,))
    for some in slices(new):
        connection.execute(
            "INSERT INTO blocks SELECT coalesce(max(seq), 0) + :n, :n, :block FROM sqlite_sequence",
            {"n": len(some), "block": pack(some)},
        )
    return _held(connection)


def _held(connection: Connection) -> _Held:
    query = """SELECT coalesce((SELECT seq - count FROM blocks ORDER BY seq LIMIT 1), last), last
               FROM (SELECT coalesce(max(seq), 0) AS last FROM sqlite_sequence)"""
    return _Held(*connection.execute(query).fetchone())


def _oldest(connection: Connection, *, after: int) -> _Batch:
    entries: list[Entry] = []
    size = 0
    last = after
    query = "SELECT seq, entries FROM blocks WHERE seq > ? ORDER BY seq"
    with closing(connection.execute(query, (after,))) as rows:
        for seq, block in rows:
            entries += unpack(block)
            size += len(block)
            last = seq
            if len(entries) >= BATCH or size >= BATCH_BYTES:
                break
    return _Batch(entries, last)
