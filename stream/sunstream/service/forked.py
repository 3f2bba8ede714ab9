"""Ingests large recordings in a second process, so that the worker can read the store meanwhile.

The two share the store as `ingest` and `calibrate` would, and a pipe besides.

- The child sends its counts and its diagnostics, so that the parent alone prints.
- The child ignores signals. It stops when the parent asks, and dies when the parent does.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from sunstream.errors import SunstreamError
from sunstream.ingest.ingest import Ingest
from sunstream.log.location import Location
from sunstream.progress import shown_on

LEAST_BYTES = 2 << 20  # less is done before a second process would help
_REPORT_EVERY_S = 0.1
_NICENESS = 5  # the worker has more to do, so the child's two threads must not take its core
_INGEST_COUNTS = (
    "messages",
    "other_packets",
    "rejects",
    "duplicates",
    "heard",
    "passes",
    "links_found",
    "failures",
    "ready",
)
_SOURCE_COUNTS = ("counts", "read_bytes")


class _Counts(NamedTuple):
    """Attributes by name."""

    of_ingest: dict[str, Any]
    of_sources: list[dict[str, Any]]

    @classmethod
    def of(cls, ingest: Ingest) -> "_Counts":
        return cls(
            {name: getattr(ingest, name) for name in _INGEST_COUNTS},
            [{name: getattr(source, name) for name in _SOURCE_COUNTS} for source in ingest.sources],
        )

    def copy_to(self, ingest: Ingest) -> None:
        vars(ingest).update(self.of_ingest)
        for source, counts in zip(ingest.sources, self.of_sources, strict=True):
            vars(source).update(counts)


class _End(NamedTuple):
    error: Exception | None


def is_worth_forking(ingest: Ingest, location: Location) -> bool:
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:  # elsewhere, forking is unsafe
        return False
    if location.kafka or any(source.live for source in ingest.sources):
        return False
    return sum(source.size_bytes or 0 for source in ingest.sources) >= LEAST_BYTES


class ForkedIngest:
    def __init__(self, ingest: Ingest, location: Location) -> None:
        """The child starts at once. No event loop may be running, and no store open."""
        self._ingest = ingest
        context = multiprocessing.get_context("fork")
        self._pipe, childs_pipe = context.Pipe()
        child = _Child(ingest, location, childs_pipe)
        self._process = context.Process(target=child.main, args=(self._pipe,))
        self._process.start()
        childs_pipe.close()

    async def follow(self, stop: asyncio.Event) -> None:
        """Keep this process's counts up to date until the child ends, and raise what it raised."""
        relaying = asyncio.create_task(self._relay(stop))
        try:
            end = await asyncio.to_thread(self._receive)
        finally:
            relaying.cancel()
            self._process.kill()  # it has closed the store, unless this task was cancelled
        if end.error:
            raise end.error

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    async def _relay(self, stop: asyncio.Event) -> None:
        await stop.wait()
        with suppress(OSError):  # it has just ended
            self._pipe.send("stop")

    def _receive(self) -> _End:
        while True:
            try:
                message = self._pipe.recv()
            except (EOFError, OSError):
                problem = "the process that decodes the recordings was killed, perhaps for lack of memory"
                return _End(SunstreamError(f"{problem}. Nothing is lost: run the same command again"))
            if isinstance(message, _End):
                return message
            if isinstance(message, _Counts):
                message.copy_to(self._ingest)
            else:
                logging.getLogger(message.name).handle(message)


class _Child:
    def __init__(self, ingest: Ingest, location: Location, pipe: Connection) -> None:
        self._ingest = ingest
        self._location = location
        self._pipe = pipe
        self._sending = threading.Lock()

    def main(self, parents_pipe: Connection) -> None:
        parents_pipe.close()  # or the parent's death would not close it
        os.nice(_NICENESS)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        for logger in (logging.getLogger(), logging.getLogger("sunstream")):
            logger.handlers = [QueueHandler(self)]  # type: ignore[arg-type]
        logging.getLogger("sunstream").propagate = False
        failure = None
        try:
            with shown_on(None):
                asyncio.run(self._run())
        except Exception as error:
            error.add_note(traceback.format_exc())  # a traceback is not pickled
            failure = error
        self.put_nowait(_Counts.of(self._ingest))
        self.put_nowait(_End(failure))

    def put_nowait(self, message: _Counts | _End | logging.LogRecord) -> None:
        """Send to the parent, from any thread. The name is the one that QueueHandler calls."""
        with self._sending, suppress(OSError):  # `_obey` notices the parent's death
            self._pipe.send(message)

    async def _run(self) -> None:
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_reader(self._pipe.fileno(), self._obey, stop.set)
        reporting = asyncio.create_task(self._report())
        log = self._location.log()
        try:
            await log.open()
            await self._ingest.run(log.append, stop)
        finally:
            reporting.cancel()
            await log.close()

    def _obey(self, stop: Callable[[], None]) -> None:
        try:
            self._pipe.recv()
        except (EOFError, OSError):
            os._exit(1)  # as if it had been killed with its parent
        stop()

    async def _report(self) -> None:
        while True:
            self.put_nowait(_Counts.of(self._ingest))
            await asyncio.sleep(_REPORT_EVERY_S)
