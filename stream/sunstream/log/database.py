"""One SQLite file, used from one thread of its own so that the event loop never waits for the disk.

- A write is one transaction, and is on the disk when it returns.
- A file that another program or a newer version wrote is refused before anything in it changes.
- A reader that may not write takes no locks unless a writer has the file open. It then reads again whatever
  it read while the files were changing.
- Every SQLite failure leaves here as a LogError that names the file and the cause.
"""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from sunstream.log.base import LogAbsent, LogError, LogUnavailable

T = TypeVar("T")

BUSY_TIMEOUT_S = 20.0
SETTLE_S = 0.2
WAL_KEPT_BYTES = 8 << 20


class Format(NamedTuple):
    name: str  # what a user calls it
    application_id: int
    version: int
    tables: tuple[str, ...]
    shrinks: bool = False  # whether deleting rows gives disk space back


class _Stamp(NamedTuple):
    """It changes when its file does."""

    inode: int
    size: int
    modified_ns: int


class Database:
    def __init__(self, path: Path, form: Format, *, read_only: bool = False) -> None:
        self._path = path
        self._format = form
        self._read_only = read_only
        self._thread: ThreadPoolExecutor | None = None
        self._connection: sqlite3.Connection | None = None
        self._unlocked_stamps: list[_Stamp | None] | None = None  # of the files, if opened without locks

    async def open(self) -> None:
        self._thread = self._thread or ThreadPoolExecutor(1, "sqlite")
        try:
            await self._run(self._open)
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        if thread := self._thread:
            self._thread = None
            closed = asyncio.wrap_future(thread.submit(self._close))
            thread.shutdown(wait=False)
            await asyncio.shield(closed)

    async def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """Run `query` on one snapshot. If the file is read-only, it may be run more than once."""
        if self._read_only:
            return await self._run(lambda: self._read_steadily(query))
        return await self._run(lambda: self._transact("BEGIN", query))

    async def write(self, change: Callable[[sqlite3.Connection], T]) -> T:
        return await self._run(lambda: self._transact("BEGIN IMMEDIATE", change))

    async def shrink(self) -> None:
        """Give back now what deletions have freed, if that may be much."""

        def checkpoint() -> None:
            assert self._connection
            if self._path.stat().st_size > WAL_KEPT_BYTES:
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

        await self._run(checkpoint)

    async def _run(self, job: Callable[[], T]) -> T:
        if self._thread is None:
            raise LogError(f"the {self._format.name} {self._path} is not open")
        try:
            return await asyncio.wrap_future(self._thread.submit(job))
        except sqlite3.Error as error:
            raise self._explain(error) from error
        except OSError as error:
            raise LogError(f"cannot use the {self._format.name} {self._path}: {error.strerror}") from error

    def _transact(self, begin: str, job: Callable[[sqlite3.Connection], T]) -> T:
        assert self._connection
        with self._connection as connection:
            connection.execute(begin)
            return job(connection)

    def _open(self) -> None:
        if self._connection:
            return
        if self._read_only:
            if self._read_steadily(self._is_blank):
                raise self._absent()
            return
        if self._path.parent.is_file():
            raise LogError(f"{self._path.parent} is a file, but a {self._format.name} is a directory")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        connection = self._connect("mode=rwc")
        if self._transact("BEGIN", self._is_blank):
            connection.execute("PRAGMA page_size = 16384")
            connection.execute(f"PRAGMA auto_vacuum = {int(self._format.shrinks)}")
        _enter_wal_mode(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16384")  # KiB
        connection.execute(f"PRAGMA journal_size_limit = {WAL_KEPT_BYTES}")
        self._transact("BEGIN IMMEDIATE", self._create)

    def _read_steadily(self, query: Callable[[sqlite3.Connection], T]) -> T:
        deadline = time.monotonic() + BUSY_TIMEOUT_S
        while time.monotonic() < deadline:
            before = self._stamps()
            if self._unlocked_stamps not in (None, before):
                self._close()
            try:
                if self._connection is None:
                    self._open_to_read(before)
                found = self._transact("BEGIN", query)
            except sqlite3.Error as error:
                # A writer that is starting or leaving has only some of its files in place.
                is_barred = _code(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
                if self._unlocked_stamps is None and not is_barred:
                    raise
                self._close()
                time.sleep(SETTLE_S)
                if self._stamps() == before:
                    raise
                continue
            if self._unlocked_stamps is None or self._unlocked_stamps == self._stamps():
                return found
        raise LogUnavailable(f"the {self._format.name} {self._path} keeps changing while it is read")

    def _open_to_read(self, stamps: list[_Stamp | None]) -> None:
        if not self._path.is_file():
            raise self._absent()
        _, write_ahead_log, shared_memory = stamps
        self._unlocked_stamps = None
        if shared_memory or (os.access(self._path.parent, os.W_OK) and os.access(self._path, os.W_OK)):
            connection = self._connect("mode=rw")  # unlike `ro`, this tidies its side files away on closing
        elif write_ahead_log:
            # Read-only media, with commits still in the write-ahead log: index that in private memory.
            self._unlocked_stamps = stamps
            connection = self._connect("mode=ro&vfs=unix-none")
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        else:
            self._unlocked_stamps = stamps
            connection = self._connect("immutable=1")
        connection.execute("PRAGMA query_only = ON")

    def _stamps(self) -> list[_Stamp | None]:
        return [_stamp(Path(f"{self._path}{suffix}")) for suffix in ("", "-wal", "-shm")]

    def _absent(self) -> LogAbsent:
        return LogAbsent(f"there is no {self._format.name} in {self._path.parent}")

    def _connect(self, options: str) -> sqlite3.Connection:
        uri = f"{self._path.absolute().as_uri()}?{options}"
        self._connection = sqlite3.connect(uri, timeout=BUSY_TIMEOUT_S, isolation_level=None, uri=True)
        return self._connection

    def _close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _is_blank(self, connection: sqlite3.Connection) -> bool:
        """Whether the file holds nothing yet. Raises unless it is blank or ours."""
        form = self._format
        (application_id,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not application_id and not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
            return True
        if application_id != form.application_id:
            raise LogError(f"{self._path} is another program's database, not a sunstream {form.name}")
        if version > form.version:
            raise LogError(
                f"the {form.name} {self._path} has format {version}, from a newer sunstream; "
                f"this one reads format {form.version}. Upgrade sunstream"
            )
        return False

    def _create(self, connection: sqlite3.Connection) -> None:
        if self._is_blank(connection):  # asked again under the lock: another process may have come first
            for statement in self._format.tables:
                connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {self._format.application_id}")
        # Format 2 has the tables of format 1. Its number keeps out releases that know nothing of packets.
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version < self._format.version:
            connection.execute(f"PRAGMA user_version = {self._format.version}")

    def _explain(self, error: sqlite3.Error) -> LogError:
        what = f"the {self._format.name} {self._path}"
        match _code(error):
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return LogUnavailable(f"another process has kept {what} locked for {BUSY_TIMEOUT_S:.0f} s")
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return LogError(
                    f"the disk that holds {what} is full or failing ({error}). "
                    "What was committed is kept: make room and run again"
                )
            case sqlite3.SQLITE_NOTADB:
                return LogError(f"{self._path} is damaged, or is not a sunstream {self._format.name}")
            case sqlite3.SQLITE_CORRUPT:
                return LogError(f"{what} is damaged ({error}). Restore a copy, or move it away to start anew")
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
                return LogError(f"cannot use {what} ({error}). Check its permissions and its directory's")
        return LogError(f"cannot use {what}: {error}")


def _stamp(path: Path) -> _Stamp | None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return _Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _enter_wal_mode(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for this lock by itself, and two processes may create the file at once."""
    deadline = time.monotonic() + BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").fetchall()
            return
        except sqlite3.Error as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
