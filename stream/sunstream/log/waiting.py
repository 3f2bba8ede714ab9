"""Waits that end early when asked to."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any


async def wait_for(event: asyncio.Event, timeout_s: float) -> bool:
    """Wait until `event` is set or the time is up, and say whether it is set."""
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    return event.is_set()


async def unless_stopped(work: Awaitable[object], stop: asyncio.Event) -> bool:
    """Run `work` until it ends or `stop` is set, and say whether it ended."""
    working = asyncio.ensure_future(work)
    stopped = asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([working, stopped], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            return False
        working.result()  # raises what `work` raised
        return True
    finally:
        await cancel(working, stopped)


class Backoff:
    """Pauses between attempts, which double up to a limit."""

    def __init__(self, first_s: float = 0.1, longest_s: float = 2.0) -> None:
        self._first_s = first_s
        self._longest_s = longest_s
        self._next_s = first_s

    def next_s(self) -> float:
        pause_s = self._next_s
        self._next_s = min(2 * pause_s, self._longest_s)
        return pause_s

    def reset(self) -> None:
        self._next_s = self._first_s


async def cancel(*tasks: asyncio.Future[Any]) -> None:
    """Cancel `tasks` and wait for their end, whatever it is."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
