"""Reading a log's history, which may take long, as a stage of progress."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing

from sunstream import progress
from sunstream.log.base import Entry, Log


async def read_with_progress(
    log: Log, kinds: Sequence[str], *, follow: bool = False
) -> AsyncGenerator[list[Entry], None]:
    """As `log.read`. With `follow`, the stage ends where the history does."""
    name = f"Reading {kinds[0]}" if len(kinds) == 1 else "Reading the log"
    total = await log.count(kinds) if progress.is_shown() else None
    async with aclosing(log.read(kinds, follow=follow)) as batches:
        with progress.stage(name, total) as reading:
            async for entries in batches:
                yield entries
                reading.done += len(entries)
                if follow and not entries:  # the mark of the log's end
                    break
        async for entries in batches:
            yield entries
