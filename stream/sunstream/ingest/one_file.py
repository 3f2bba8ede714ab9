"""Reading one recording with no service around it, as `inspect` and `parameters` do."""

import asyncio

from sunstream.ingest.sources import Consume, FileSource
from sunstream.progress import Stage, stage


async def read_one_file(name: str, consume: Consume) -> None:
    """The name "-" is standard input."""
    source = FileSource(name)

    def count_bytes(decoding: Stage) -> None:
        decoding.done = source.read_bytes

    with stage("Decoding", source.size_bytes, refresh=count_bytes):
        await source.run(consume, asyncio.Event())
