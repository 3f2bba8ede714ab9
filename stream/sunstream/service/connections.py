"""Bounds on what HTTP clients can hold, which aiohttp does not set.

- A connection carries one request, so nothing queues behind a client that does not read.
- At a limit the connection that has been still for longest gives way, so a newcomer is always answered.
"""

import asyncio
import socket
import time
from collections import Counter
from typing import cast

MAX_CONNECTIONS = 128
MAX_REQUEST_BYTES = 64 << 10
MAX_UNSENT_BYTES = 16 << 20  # of all connections; one response alone may be larger
STALL_S = 10.0
DROP_REASONS = ("stalled", "connection_limit", "unsent_limit", "bad_request")
_KERNEL_BUFFER_BYTES = 256 << 10  # left alone, it would hide megabytes that nobody reads


class Connections:
    def __init__(self) -> None:
        self.open: set[Connection] = set()
        self.dropped: Counter[str] = Counter()  # by reason

    def admit(self, connection: "Connection") -> None:
        if len(self.open) >= MAX_CONNECTIONS:
            stillest = min(self.open, key=Connection.moved_s)
            stillest.drop("connection_limit")
        self.open.add(connection)

    def limit_unsent(self) -> None:
        sending = sorted((each for each in self.open if each.unsent_bytes), key=Connection.moved_s)
        while len(sending) > 1 and sum(each.unsent_bytes for each in sending) > MAX_UNSENT_BYTES:
            stillest = sending.pop(0)
            stillest.drop("unsent_limit")

    def close(self) -> None:
        for connection in list(self.open):
            connection.transport.abort()

    async def drop_stalled(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(STALL_S / 10)
            self._sweep()

    def _sweep(self) -> None:
        for connection in list(self.open):
            if time.monotonic() - connection.moved_s() > STALL_S:
                connection.drop("stalled")


class Connection(asyncio.Protocol):
    """Stands between a socket and aiohttp's protocol."""

    def __init__(self, connections: Connections, http: asyncio.Protocol) -> None:
        self._connections = connections
        self._http = http
        self._received_bytes = 0
        self._last_unsent_bytes = 0
        self._moved_s = time.monotonic()
        self._answering = False

    @property
    def unsent_bytes(self) -> int:
        return self.transport.get_write_buffer_size()

    def set_answering(self, answering: bool) -> None:
        self._answering = answering
        self._moved_s = time.monotonic()

    def moved_s(self) -> float:
        """When it last got on. A request that trickles in does not count, and our own work on it does."""
        unsent = self.unsent_bytes
        has_client_read = unsent < self._last_unsent_bytes
        is_waiting_for_us = self._answering and not unsent
        self._last_unsent_bytes = unsent
        if has_client_read or is_waiting_for_us:
            self._moved_s = time.monotonic()
        return self._moved_s

    def drop(self, reason: str) -> None:
        self._connections.dropped[reason] += 1
        self._connections.open.discard(self)
        self.transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_SNDBUF, _KERNEL_BUFFER_BYTES
        )
        self._http.connection_made(transport)
        self._connections.admit(self)

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.open.discard(self)
        self._http.connection_lost(error)
        # asyncio leaves the transport in a cycle, and until that is collected its buffer splits the heap.
        vars(self.transport).pop("_read_ready_cb", None)

    def data_received(self, data: bytes) -> None:
        self._received_bytes += len(data)
        if self._received_bytes > MAX_REQUEST_BYTES:
            self.drop("bad_request")
            return
        try:
            self._http.data_received(data)
        except ValueError:  # some versions of aiohttp let a malformed URL's error through
            self.drop("bad_request")

    def pause_writing(self) -> None:
        self._http.pause_writing()
        self._connections.limit_unsent()

    def resume_writing(self) -> None:
        self._moved_s = time.monotonic()
        self._http.resume_writing()
