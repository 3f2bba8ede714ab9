"""Where bytes come from. Each file, connection or UDP sender is one stream, with its own link state."""

import asyncio
import os
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from pathlib import Path

from sunstream.address import cause
from sunstream.errors import ConfigError
from sunstream.ingest.recording import Recording
from sunstream.ingest.streams import Chunks, UnreadableInput, read_chunks, unpacked
from sunstream.link.counts import LinkCounts

_STDIN = 0

# Takes one stream of a source, by its name, and returns once all that it gave is stored.
Consume = Callable[["Source", str, Chunks], Coroutine[None, None, None]]


@dataclass(eq=False)
class Source:
    """A source, and what it has given. The counts are of what is safely stored."""

    name: str
    counts: LinkCounts = field(default_factory=LinkCounts)
    streams: int = 0  # that are open now
    refused_streams: int = 0
    dropped_datagrams: int = 0
    read_bytes: int = 0  # before unpacking
    size_bytes: int | None = None
    last_frame_s: float | None = None  # wall clock
    live: bool = True  # it does not wait its turn, and outlasts a log that is away
    ends: bool = False  # by itself, as a file or a pipe does
    recording: Recording | None = None  # the file on disk that it is reading
    problem: str | None = None  # why nothing can come from it just now

    async def run(self, consume: Consume, stop: asyncio.Event) -> None:
        """Give each of its streams to `consume`, until it ends or `stop` is set."""
        raise NotImplementedError


class FileSource(Source):
    """A file, a named pipe, or with the name "-" standard input."""

    def __init__(self, name: str, *, must_be_readable: bool = True) -> None:
        super().__init__(name, ends=True)
        self._path: Path | None = None
        if name == "-":
            self.name = "stdin"
            return
        self._path = Path(name)
        if must_be_readable:
            _check_readable(name)
        if self._path.is_file():
            self.live = False
            self.size_bytes = self._path.stat().st_size

    async def run(self, consume: Consume, stop: asyncio.Event) -> None:
        if self._path and not self.live:
            if stop.is_set():
                return
            self.recording = await asyncio.to_thread(Recording.of, self._path)
        await consume(self, self.name, file_chunks(self, self.name, self._path, stop))


def file_chunks(source: Source, name: str, path: Path | None, stop: asyncio.Event) -> Chunks:
    """What a file holds, unpacked. With no path, standard input."""

    async def raw_chunks() -> Chunks:
        try:
            descriptor = _open(path)
            try:
                async for chunk in read_chunks(descriptor, stop):
                    source.read_bytes += len(chunk)
                    yield chunk
            finally:
                os.close(descriptor)
        except OSError as error:
            if source.recording:
                source.recording.is_readable = False
            raise UnreadableInput(f"{name}: {cause(error)}") from None

    return unpacked(name, raw_chunks(), stop, rereadable=source.recording is not None)


def _open(path: Path | None) -> int:
    if path is None:
        return os.dup(_STDIN)
    return os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # or a named pipe would block until it has a writer


def _check_readable(name: str) -> None:
    path = Path(name)
    if path.is_dir():
        raise ConfigError(f"{name} is a directory; name the recordings in it")
    if not os.access(path, os.F_OK):
        raise ConfigError(f"{name}: no such file")
    if not os.access(path, os.R_OK):
        raise ConfigError(f"{name}: cannot be read")
