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
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress

from sunstream.errors import SunstreamError
from sunstream.log.waiting import cancel

logger = logging.getLogger("sunstream.ingest")

CHUNK_BYTES = 1 << 20
_FIRST_CHUNK_BYTES = 1 << 18  # of a file: small, since the worker has nothing to do until it is stored
BOMB_BYTES = 1 << 30
BOMB_RATIO = 100  # frames pack less than tenfold, as their parity is like noise
_PACKED_BYTES = 1 << 15  # unpacked at a time
_DRAIN_S = 2.0  # after `stop`, for what has already arrived
_GZIP = b"\x1f\x8b\x08"
_GZIP_WBITS = 31

Chunks = AsyncIterator[bytes]


class UnreadableInput(SunstreamError):
    """The stream ends here, and what it gave before is sound."""


async def readable(fd: int, stop: asyncio.Event) -> bool:
    """Wait until there is something to read, or `stop`; say whether there is."""
    probe = select.poll()
    probe.register(fd, select.POLLIN)
    if probe.poll(0):
        await asyncio.sleep(0)
    elif not stop.is_set():
        loop = asyncio.get_running_loop()
        ready = asyncio.Event()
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
    is_file = stat.S_ISREG(os.fstat(fd).st_mode)
    drain_s = 0 if is_file else _DRAIN_S
    deadline_s = float("inf")
    file_bytes = _FIRST_CHUNK_BYTES
    while await readable(fd, stop):
        if stop.is_set():
            deadline_s = min(deadline_s, time.monotonic() + drain_s)
        if time.monotonic() >= deadline_s:
            return
        try:
            if is_file:  # a disk may block, though it counts as readable
                chunk = await asyncio.to_thread(os.read, fd, file_bytes)
                file_bytes = min(2 * file_bytes, CHUNK_BYTES)
            else:
                chunk = os.read(fd, CHUNK_BYTES)
        except BlockingIOError:
            continue
        if not chunk:
            return
        yield chunk


async def unpacked(name: str, chunks: Chunks, stop: asyncio.Event, *, rereadable: bool) -> Chunks:
    """The same bytes, or what they hold if they are gzip, a chunk at a time.

    After `stop`, what has been read is still unpacked, unless the input is `rereadable`.
    """
    head = b""
    async for chunk in chunks:
        head += chunk
        if len(head) >= len(_GZIP):
            break
    if not head.startswith(_GZIP):
        yield head
        async for chunk in chunks:
            yield chunk
        return
    unpacker = _Unpacker(name)
    while head:
        for chunk in unpacker.feed(head):
            if stop.is_set() and rereadable:
                return
            if chunk:
                yield chunk
            await asyncio.sleep(0)
        head = await anext(chunks, b"")
    if not unpacker.whole and not stop.is_set():
        logger.warning("%s: the gzip data is cut short", name)


class _Unpacker:
    def __init__(self, name: str) -> None:
        self._name = name
        self._member = zlib.decompressobj(wbits=_GZIP_WBITS)
        self._packed_bytes = 0
        self._plain_bytes = 0

    @property
    def whole(self) -> bool:
        return self._member.eof

    def feed(self, data: bytes) -> Iterator[bytes]:
        for start in range(0, len(data), _PACKED_BYTES):
            yield from self._unpack(data[start : start + _PACKED_BYTES])

    def _unpack(self, packed: bytes) -> Iterator[bytes]:
        self._packed_bytes += len(packed)
        may_hold_more = False
        while packed or may_hold_more:
            if self._member.eof:  # files may be joined, or padded
                packed = packed.lstrip(b"\0")
                if not packed:
                    return
                self._member = zlib.decompressobj(wbits=_GZIP_WBITS)
            before = self._member.copy()
            try:
                chunk = self._member.decompress(packed, CHUNK_BYTES)
            except zlib.error as error:
                yield _salvaged(before, packed)
                raise UnreadableInput(
                    f"{self._name}: the gzip data is damaged ({error}); what came before is kept"
                ) from None
            if self._member.eof:
                packed = self._member.unused_data
            else:
                packed = self._member.unconsumed_tail
            may_hold_more = len(chunk) == CHUNK_BYTES
            yield chunk
            self._refuse_bomb(len(chunk))

    def _refuse_bomb(self, plain_bytes: int) -> None:
        self._plain_bytes += plain_bytes
        if self._plain_bytes >= BOMB_BYTES:
            if self._plain_bytes > BOMB_RATIO * self._packed_bytes:
                raise UnreadableInput(
                    f"{self._name}: {self._packed_bytes:,} bytes of gzip data unpack to "
                    f"{self._plain_bytes:,}, which no downlink does; what came before is kept. "
                    "To read it all the same, pipe it in through zcat"
                )
            self._packed_bytes = 0
            self._plain_bytes = 0


def _salvaged(member: "zlib._Decompress", packed: bytes) -> bytes:
    """zlib drops what a failing call had unpacked, so go up to the fault byte by byte."""
    plain = bytearray()
    with suppress(zlib.error):
        for byte in packed:
            plain += member.decompress(bytes([byte]))
    return bytes(plain)
