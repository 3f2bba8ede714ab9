"""Bytes from a file descriptor, in chunks of bounded size, without blocking the event loop.

Nothing is read ahead: what the ingest has not asked for stays in the kernel, which holds the sender back.
"""

import asyncio
import logging
import os
import select
import stat
import time
import zlib
from collections.abc import AsyncIterator

from sunstream.errors import SunstreamError
from sunstream.log.waiting import cancel

logger = logging.getLogger("sunstream.ingest")

CHUNK_BYTES = 1 << 20
_DRAIN_S = 2.0
_GZIP = b"\x1f\x8b\x08"

Chunks = AsyncIterator[bytes]


async def readable(fd: int, stop: asyncio.Event) -> bool:
    """Wait until there is something to read, or `stop`; say whether there is."""
    probe = select.poll()
    probe.register(fd, select.POLLIN)
    if probe.poll(0):
        await asyncio.sleep(0)
    elif not stop.is_set():
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(fd, ready.set)
        waits = [asyncio.create_task(event.wait()) for event in (ready, stop)]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        finally:
            loop.remove_reader(fd)
            await cancel(*waits)
    return bool(probe.poll(0))


async def read_chunks(fd: int, stop: asyncio.Event) -> Chunks:
    """To the end. After `stop` a pipe or socket still gives what has arrived, which would be lost."""
    regular = stat.S_ISREG(os.fstat(fd).st_mode)
    deadline = float("inf")
    while await readable(fd, stop):
        if stop.is_set():
            deadline = min(deadline, time.monotonic() + (0 if regular else _DRAIN_S))
        if time.monotonic() >= deadline:
            return
        try:
            chunk = await asyncio.to_thread(os.read, fd, CHUNK_BYTES) if regular else os.read(fd, CHUNK_BYTES)
        except BlockingIOError:
            continue
        if not chunk:
            return
        yield chunk


async def unpacked(name: str, chunks: Chunks, stop: asyncio.Event) -> Chunks:
    """The same bytes, or what they hold if they are gzip: a chunk at a time, however much that is."""
    head = b""
    async for chunk in chunks:
        if len(head := head + chunk) >= len(_GZIP):
            break
    if not head.startswith(_GZIP):
        yield head
        async for chunk in chunks:
            yield chunk
        return
    member, pending = zlib.decompressobj(wbits=31), head
    while not stop.is_set():
        if member.eof and (pending := pending.lstrip(b"\0")):  # files may be joined, or padded
            member = zlib.decompressobj(wbits=31)
        try:
            chunk = b"" if member.eof else member.decompress(pending, CHUNK_BYTES // 4)
        except zlib.error as error:
            raise SunstreamError(
                f"{name}: the gzip data is damaged ({error}); what came before is kept"
            ) from None
        pending = (member.unused_data if pending else b"") if member.eof else member.unconsumed_tail
        if chunk:
            yield chunk
        elif not pending and not (pending := await anext(chunks, b"")):
            if not member.eof:
                logger.warning("%s: the gzip data is cut short", name)
            return
