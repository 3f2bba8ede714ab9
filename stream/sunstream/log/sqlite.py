"""The embedded log: one SQLite file and one partition.

- A row is a block of entries of one kind.
- Rows are only ever added, and `seq` grows in commit order, so a reader's whole position is one number.
- Any number of processes may read and append. One may serve: it holds a lock that dies with it.
- An appended entry is stored once. Products are not deduplicated: a result may return to an earlier value.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from sqlite3 import Connection
from typing import Annotated

import msgspec

from sunstream.log import rows
from sunstream.log.base import Entry, LogError, LogFault, LogUnavailable, Progress, Work, Write
from sunstream.log.database import Database, Format
from sunstream.log.lock import DirectoryLock
from sunstream.log.waiting import Backoff, wait_for
from sunstream_schemas.topics import INPUT_KINDS, PUBLISHED_KINDS

logger = logging.getLogger("sunstream.log")

FILE_NAME = "log.sqlite"
GLANCE_S = 0.04  # how often a waiting reader looks for other processes' writes
FORMAT = Format(
    name="store",
    application_id=int.from_bytes(b"SunL"),
    version=2,
    tables=(
        """CREATE TABLE blocks (seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, count INTEGER NOT NULL,
           written_s REAL NOT NULL, entries BLOB NOT NULL)""",
        "CREATE INDEX by_kind ON blocks (kind, seq, count)",
        "CREATE TABLE digests (digest BLOB PRIMARY KEY, after_seq INTEGER NOT NULL) WITHOUT ROWID",
        "CREATE TABLE offsets (partition INTEGER PRIMARY KEY, seq INTEGER NOT NULL)",
    ),
)


class SqliteLog:
    def __init__(self, directory: Path, *, read_only: bool = False) -> None:
        self.directory = directory
        self.serving = False
        self.share = frozenset({0})
        # A store has one worker, and loses nothing behind its back.
        self.faults: dict[LogFault, str] = {}
        self.on_loss: Callable[[], None] = lambda: None
        self._read_only = read_only
        self._database = Database(directory / FILE_NAME, FORMAT, read_only=read_only)
        self._lock = DirectoryLock(directory)
        self._claim: SqliteClaim | None = None
        self._written = asyncio.Event()

    async def open(self) -> None:
        await self._database.open()

    async def close(self) -> None:
        await self._database.close()
        self._lock.release()

    def try_lock(self) -> bool:
        """Become the one process that may serve, until `close`, unless another is."""
        self._check_writable()
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            return self._lock.acquire()
        except OSError as error:
            raise LogError(f"cannot use {self.directory} as a store: {error.strerror}") from error

    def lock(self) -> None:
        if not self.try_lock():
            raise LogError(
                f"another process is calibrating this store ({self.directory}), or copying into it. "
                "Stop it, or use another store"
            )

    async def append(self, entries: Sequence[Entry]) -> list[Entry]:
        return await self._write(entries, unique=True) if entries else []

    async def read(
        self, kinds: Sequence[str], *, follow: bool = False, from_start: bool = True
    ) -> AsyncGenerator[list[Entry], None]:
        end = await self._database.read(rows.end_of)
        if from_start:
            async for batch in _read_between(self._database, kinds, 0, end):
                yield batch
        position = end
        if follow:
            yield []
        while follow:
            written = self._written
            batch, position = await self._database.read(partial(rows.select, kinds, position, None))
            if batch:
                yield batch
            else:
                await wait_for(written, GLANCE_S)

    async def count(self, kinds: Sequence[str]) -> int:
        sizes = (await self.snapshot()).sizes
        return sum(sizes.get(kind, 0) for kind in set(kinds))

    async def recheck(self) -> None:
        pass

    async def progress(self) -> Progress:
        def look(connection: Connection) -> Progress:
            offset = rows.committed_offset(connection)
            waiting = rows.count_inputs(offset, connection)
            return Progress(self._lock.is_taken(), waiting, rows.oldest_input_s(offset, connection))

        return await self._database.read(look)

    async def snapshot(self) -> "SqliteSnapshot":
        return await self._database.read(partial(SqliteSnapshot, self._database))

    @asynccontextmanager
    async def receiving(self) -> AsyncIterator[Write]:
        async def write(entries: Sequence[Entry]) -> None:
            await self._database.write(partial(rows.insert_copies, entries))

        self.lock()
        yield write

    async def commit_every_input(self) -> None:
        """Move the offset to the end, as a worker that had caught up would. It bears on `progress` alone."""
        await self._write([], unique=False, offset=await self._database.read(rows.end_of))

    async def serve(
        self, work: Work, stop: asyncio.Event, *, until_idle: bool = False, station_digest: str = ""
    ) -> None:
        self.lock()
        backoff = Backoff()
        self.serving = True
        try:
            while not stop.is_set():
                try:
                    self._claim = SqliteClaim(self)
                    await self._database.read(self._claim._count)
                    await work(self._claim)
                    return
                except LogUnavailable as error:
                    if until_idle:
                        raise
                    logger.warning("%s; trying again", error)
                    await wait_for(stop, backoff.next_s())
        finally:
            self.serving = False
            self._claim = None

    async def _write(
        self, entries: Sequence[Entry], *, unique: bool, offset: int | None = None
    ) -> list[Entry]:
        """Returns the entries that were left out."""

        def insert(connection: Connection) -> list[Entry]:
            admitted = rows.admit(entries, connection) if unique else entries
            rows.insert(admitted, time.time(), connection)
            if offset is not None:
                connection.execute("REPLACE INTO offsets VALUES (0, ?)", (offset,))
            if len(admitted) == len(entries):
                return []
            return list((Counter(entries) - Counter(admitted)).elements())

        self._check_writable()
        left_out = await self._database.write(insert)
        # A reader takes the event before it looks, so no write can fall between its look and its wait.
        self._written.set()
        self._written = asyncio.Event()
        return left_out

    def _check_writable(self) -> None:
        if self._read_only:
            raise LogError(f"the store {self.directory} was opened read-only")


class SqliteSnapshot:
    def __init__(self, database: Database, connection: Connection) -> None:
        self.sizes = dict[str, int](connection.execute("SELECT kind, sum(count) FROM blocks GROUP BY kind"))
        self._database = database
        self._end = rows.end_of(connection)

    def read(self, kind: str) -> AsyncGenerator[list[Entry], None]:
        return _read_between(self._database, [kind], 0, self._end)


class _Bookmark(msgspec.Struct):
    position: Annotated[int, msgspec.Meta(ge=0)]
    end: rows.Landmark


class SqliteClaim:
    partition = 0
    hidden = 0

    def __init__(self, log: SqliteLog) -> None:
        self.lag = 0
        self._log = log
        self._position = 0
        self._counted_to = 0
        self._published_after = 0

    def owns(self, satellite: str) -> bool:
        return True

    async def published(self) -> AsyncGenerator[list[Entry], None]:
        database = self._log._database
        end = await database.read(rows.end_of)
        async for batch in _read_between(database, PUBLISHED_KINDS, self._published_after, end):
            yield batch

    async def bookmark(self) -> bytes:
        database = self._log._database
        end = await database.read(partial(rows.landmark, await database.read(rows.end_of)))
        return msgspec.json.encode(_Bookmark(self._position, end))

    async def resume(self, bookmark: bytes) -> bool:
        try:
            mark = msgspec.json.decode(bookmark, type=_Bookmark)
        except (ValueError, RecursionError):
            return False
        database = self._log._database
        if not mark.position <= mark.end.seq <= await database.read(rows.end_of):
            return False
        if await database.read(partial(rows.landmark, mark.end.seq)) != mark.end:
            return False
        await self._seek(mark.position, published_after=mark.end.seq)
        return True

    async def rewind(self) -> None:
        await self._seek(0, published_after=0)

    async def poll(self, timeout_s: float) -> list[Entry]:
        deadline = time.monotonic() + timeout_s
        while True:
            written = self._log._written
            batch, self._position = await self._log._database.read(self._next)
            self.lag -= len(batch)
            left_s = deadline - time.monotonic()
            if batch or left_s <= 0:
                return batch
            await wait_for(written, min(left_s, GLANCE_S))

    async def commit(self, entries: Sequence[Entry], *, offsets: bool = True) -> None:
        if self._log._claim is not self:
            raise LogUnavailable("this claim on the store has ended")
        await self._log._write(entries, unique=False, offset=self._position if offsets else None)

    async def _seek(self, position: int, *, published_after: int) -> None:
        self._published_after = published_after
        self._position = position
        self._counted_to = position
        self.lag = 0
        await self._log._database.read(self._count)

    def _next(self, connection: Connection) -> tuple[list[Entry], int]:
        self._count(connection)
        return rows.select(INPUT_KINDS, self._position, self._counted_to, connection)

    def _count(self, connection: Connection) -> None:
        """Add the messages that have come since the last count to `lag`."""
        self.lag += rows.count_inputs(self._counted_to, connection)
        self._counted_to = rows.end_of(connection)


async def _read_between(
    database: Database, kinds: Sequence[str], after: int, end: int
) -> AsyncGenerator[list[Entry], None]:
    while after < end:
        batch, after = await database.read(partial(rows.select, kinds, after, end))
        if batch:
            yield batch
