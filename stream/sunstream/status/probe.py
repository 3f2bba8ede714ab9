"""The workers' progress, for a page that asks every second and must not wait for Kafka."""

import asyncio
import time

from sunstream.log import Log, LogError
from sunstream.log.base import Progress
from sunstream.log.waiting import cancel

_ANSWER_S = 0.5  # a slower look goes on, and serves a later question
_SOONEST_S = 0.5
_REST_FACTOR = 20  # the next look waits this many times as long as the last one took
_LATEST_S = 15.0


class ProgressProbe:
    def __init__(self, log: Log) -> None:
        self.problem: str | None = None  # why the last look failed
        self._log = log
        self._progress: Progress | None = None
        self._looking: asyncio.Task[None] | None = None
        self._stale_s = 0.0  # when the last answer is due to be renewed

    async def latest(self) -> Progress | None:
        """None while it is not known."""
        if self._looking is None and time.monotonic() >= self._stale_s:
            self._looking = asyncio.create_task(self._look())
            await asyncio.wait([self._looking], timeout=_ANSWER_S)
        return self._progress

    async def close(self) -> None:
        if self._looking:
            await cancel(self._looking)

    async def _look(self) -> None:
        started_s = time.monotonic()
        try:
            self._progress = await self._log.progress()
            self.problem = None
        except LogError as error:
            self._progress = None
            self.problem = str(error)
        finally:
            rest_s = _REST_FACTOR * (time.monotonic() - started_s)
            self._stale_s = time.monotonic() + min(max(rest_s, _SOONEST_S), _LATEST_S)
            self._looking = None
