"""The log interface, which the embedded store and Kafka both implement.

- Packets and messages are kept for ever: they are the consumers' only state.
- All of a satellite's packets, and all that is made from them, share one partition number.
- A partition has one claim at a time. Once a new claim exists, the old one can commit nothing.
- Readers see only what is committed.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from enum import StrEnum
from typing import NamedTuple, Protocol

from sunstream.errors import SunstreamError
from sunstream_schemas.codec import satellite_of


class LogError(SunstreamError):
    """The log cannot be used until someone acts: a wrong password, a full disk, a misconfigured topic."""


class LogUnavailable(LogError):
    """The log did not answer in time, or the claim was lost. Trying again may work."""


class LogFault(StrEnum):
    """What can go wrong around a running process, and last until someone acts."""

    TOPIC_SETTINGS = "topic_settings"
    PARTITIONS = "partitions"
    DELETED_RECORDS = "deleted_records"
    MISSING_TOPIC = "missing_topic"
    OPEN_TRANSACTION = "open_transaction"
    STATION_FILES = "station_files"


class LogUnsound(LogUnavailable):
    """The topics would lose or misplace records. Nothing is written until someone has mended them."""

    def __init__(self, fault: LogFault, message: str) -> None:
        super().__init__(message)
        self.fault = fault


class LogDenied(LogError):
    """The user lacks an ACL."""


class LogAbsent(LogError):
    """There is no log to read at this place."""


class Entry(NamedTuple):
    kind: str
    key: str
    value: bytes
    written_s: float = 0.0  # the log's wall clock, on entries that were read


class Progress(NamedTuple):
    """How far the workers have got, whichever process they run in."""

    has_worker: bool
    waiting: int  # inputs beyond the committed offsets; on Kafka a large number is an estimate
    oldest_s: float | None  # when the oldest of them was written


def owner_of(entry: Entry) -> str:
    """The name that picks an entry's partition: its satellite if it has one, or else its key."""
    return satellite_of(entry.value) or entry.key


class LogSnapshot(Protocol):
    """A log as it stood at one time. It holds the inputs of every product that it holds."""

    @property
    def sizes(self) -> Mapping[str, int]:
        """By kind, at most how many entries there are."""

    def read(self, kind: str) -> AsyncGenerator[list[Entry], None]:
        """The entries of one kind, in the same order at every reading."""


class Claim(Protocol):
    """The right to publish for one partition. It starts before the partition's first message."""

    partition: int

    def owns(self, satellite: str) -> bool:
        """Whether this satellite's messages belong in this partition."""

    def published(self) -> AsyncGenerator[list[Entry], None]:
        """All that this partition's product, reject and station topics hold, each topic in order."""

    async def poll(self, timeout_s: float) -> list[Entry]:
        """The next few thousand inputs at most, as soon as there is one; none after the timeout."""

    @property
    def lag(self) -> int:
        """How many messages are known to lie beyond those polled. Right from the claim's start."""

    @property
    def hidden(self) -> int:
        """How many more lie behind an open transaction, and cannot be polled until it ends."""

    async def bookmark(self) -> bytes:
        """Just after a commit: the inputs polled, the end of all that is published, and which log this is."""

    async def resume(self, bookmark: bytes) -> bool:
        """Before any reading: pass over all up to a bookmark, if this is its log and has lost nothing."""

    async def rewind(self) -> None:
        """Read the inputs and what is published from their beginning again, whatever was read or resumed."""

    async def commit(self, entries: Sequence[Entry], *, offsets: bool = True) -> None:
        """Publish all of `entries` or none, and with them the offsets polled so far."""


Work = Callable[[Claim], Awaitable[None]]
Write = Callable[[Sequence[Entry]], Awaitable[None]]


class Log(Protocol):
    on_loss: Callable[[], None]  # called when the log may no longer hold all that was appended to it

    async def open(self) -> None:
        """Connect and check. Unless read-only, create what is missing. May be called again after failing."""

    async def close(self) -> None: ...

    async def append(self, entries: Sequence[Entry]) -> list[Entry]:
        """Store entries durably, each in its satellite's partition. After an error, any may be stored.

        A log may leave out an entry that it already holds, and returns those that it left out.
        """

    def read(
        self, kinds: Sequence[str], *, follow: bool = False, from_start: bool = True
    ) -> AsyncGenerator[list[Entry], None]:
        """Batches of committed entries, in order for each key, up to the end as it stood at the call.

        With `follow`, one empty batch marks that end, and reading goes on, through outages too.
        """

    async def count(self, kinds: Sequence[str]) -> int:
        """At most how many entries of these kinds there are, without reading them."""

    async def recheck(self) -> None:
        """Look for a loss now, not at the next regular check. It takes a second at most, and never raises."""

    async def progress(self) -> Progress: ...

    async def snapshot(self) -> LogSnapshot: ...

    def receiving(self) -> AbstractAsyncContextManager[Write]:
        """The right to write a copy here, which no worker or other copy may share.

        Each write stores all of its entries or none, repeats too, with the times at which they were written.
        """

    async def serve(
        self, work: Work, stop: asyncio.Event, *, until_idle: bool = False, station_digest: str = ""
    ) -> None:
        """Run `work` on a claim of each partition that this process is given, until `stop` is set.

        `work` watches `stop` itself, so that it can finish its batch; it is cancelled when its partition
        goes elsewhere, and started again on a new claim after `LogUnavailable`. With `until_idle`, `work`
        returns once it has caught up, and so does this when every partition has been dealt with. Workers
        that give different values of `station_digest` have the fault `STATION_FILES`.
        """

    @property
    def faults(self) -> Mapping[LogFault, str]:
        """What is wrong now, each with a sentence that says what to do."""

    @property
    def serving(self) -> bool:
        """Whether `serve` is in touch with the log and knows its share of the partitions."""

    @property
    def share(self) -> frozenset[int]:
        """The partitions that `serve` has been given, whether or not it has a claim on them yet."""
