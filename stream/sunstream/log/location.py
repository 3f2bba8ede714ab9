"""Which log a command or a program means."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.log.base import Log
from sunstream.log.kafka.settings import KafkaSettings
from sunstream.log.spool import Spool
from sunstream.log.spool_folders import earlier_folders, folder_name, leave_note
from sunstream.log.sqlite import SqliteLog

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
        """From a command's options. The environment gives Kafka's other settings."""
        if not kafka:
            return cls(store)
        return cls(store, KafkaSettings.from_environment(kafka, prefix=prefix, group=group))

    def __str__(self) -> str:
        if self.kafka:
            return f"Kafka at {self.kafka.servers}"
        return str(self._store_directory)

    def log(self, *, read_only: bool = False) -> Log:
        if self.kafka is None:
            return SqliteLog(self._store_directory, read_only=read_only)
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

    async def is_same_as(self, other: "Location") -> bool:
        """Whether both name one log, by whatever paths or servers."""
        if self.kafka is None and other.kafka is None:
            return self._store_directory.resolve() == other._store_directory.resolve()
        if self.kafka is None or other.kafka is None or self.kafka.prefix != other.kafka.prefix:
            return False
        from sunstream.log.kafka.copying import brokers_of

        return bool(await brokers_of(self.kafka) & await brokers_of(other.kafka))

    @property
    def full_name(self) -> str:
        """With the prefix, which tells two logs on one cluster apart."""
        if self.kafka:
            return f"{self} ({self.kafka.prefix}*)"
        return f"the store {self}"

    async def check(self) -> str:
        """Log in to Kafka, and check the user's rights and the topics that exist, creating none."""
        from sunstream.log.kafka.checkup import check_cluster

        assert self.kafka
        return await check_cluster(self.kafka)

    def spool_directory(self, chosen: Path | None) -> Path:
        """The folder for this cluster and prefix: under `chosen`, the store, or the user's state folder."""
        assert self.kafka
        return (chosen or self._default_spools()) / folder_name(self.kafka.addresses, self.kafka.prefix)

    def spool(self, chosen: Path | None, log: Log) -> Spool:
        """On opening, it takes over what waits for the same topics under an earlier `--kafka`."""
        assert self.kafka
        folder = self.spool_directory(chosen)
        leave_note(folder, self.kafka)
        return Spool(folder, log, earlier=earlier_folders(folder, self.kafka))

    def cache_directory(self) -> Path | None:
        """For what only saves time. It is not created here. None if the user has no place for it."""
        if self.kafka is None:
            return self._store_directory / "cache"
        caches = _users_folder("XDG_CACHE_HOME", ".cache")
        if caches is None:
            return None
        return caches / "replay" / folder_name(self.kafka.addresses, self.kafka.prefix)

    @property
    def _store_directory(self) -> Path:
        return self.store or DEFAULT_STORE

    def _default_spools(self) -> Path:
        state = self.store or _users_folder("XDG_STATE_HOME", ".local/state")
        if state is None:
            raise ConfigError("this user has no home directory to keep the spool in; give --spool")
        return state / "spool"


def _users_folder(variable: str, under_home: str) -> Path | None:
    """Our folder in one of the user's base directories. A container's user may have no home."""
    if os.environ.get(variable):
        return Path(os.environ[variable]) / "sunstream"
    try:
        return Path.home() / under_home / "sunstream"
    except RuntimeError:
        return None
