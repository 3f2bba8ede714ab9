"""Which log a command or a program means."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path

from sunstream.log.base import Log
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.sqlite import SqliteLog
from sunstream_schemas.topics import KINDS

DEFAULT_STORE = Path("sunstream-store")


@dataclass(frozen=True)
class Location:
    """Kafka if it is given, else the embedded store."""

    store: Path | None = None
    kafka: KafkaSettings | None = None

    @classmethod
    def of(
        cls, store: Path | None, kafka: str | None, prefix: str | None = None, group: str | None = None
    ) -> "Location":
        return cls(
            store, KafkaSettings.from_environment(kafka, prefix=prefix, group=group) if kafka else None
        )

    def __str__(self) -> str:
        return f"Kafka at {self.kafka.servers}" if self.kafka else str(self.store or DEFAULT_STORE)

    def log(self, *, read_only: bool = False) -> Log:
        if self.kafka is None:
            return SqliteLog(self.store or DEFAULT_STORE, read_only=read_only)
        from sunstream.log.kafka.log import KafkaLog  # aiokafka is slow to import

        return KafkaLog(self.kafka, read_only=read_only)

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Log]:
        """The log, open for reading; nothing is created."""
        log = self.log(read_only=True)
        try:
            await log.open()
            yield log
        finally:
            await log.close()

    async def check(self) -> str:
        """Log in to Kafka and check the topics that exist, creating none."""
        from sunstream.log.kafka import topics
        from sunstream.log.kafka.clients import Clients

        assert self.kafka
        await (clients := Clients(self.kafka)).check_reachable()
        found = await topics.check(clients)
        state = f"{len(found)} of the {len(KINDS)} topics {self.kafka.prefix}* exist, and none is unsound"
        return f"{self.kafka.servers} answers; {state}"

    def spool_directory(self, chosen: Path | None) -> Path:
        """One for each cluster and prefix, so that nothing is forwarded to the wrong topics."""
        assert self.kafka
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "sunstream"
        name = blake2b(
            f"{sorted(self.kafka.addresses)} {self.kafka.prefix}".encode(), digest_size=6
        ).hexdigest()
        return (chosen or (self.store or state) / "spool") / name
