"""What the TCP and UDP sources share: binding a port, and a limit on the senders of one source."""

import asyncio
import logging
import socket
import time
from dataclasses import dataclass, field

from sunstream.address import Address, cause
from sunstream.errors import SunstreamError
from sunstream.ingest.sources import Source

logger = logging.getLogger("sunstream.ingest")

MAX_STREAMS = 64  # of one source at once
_IDLE_S = 5.0  # at the limit, a stream this quiet gives way to a new one
_UDP_BUFFER_BYTES = 32 << 20  # the kernel may grant less


@dataclass(eq=False)
class Stream:
    """One connection, or one UDP sender."""

    end: asyncio.Event = field(default_factory=asyncio.Event)
    has_sent: bool = False
    active_s: float = field(default_factory=time.monotonic)

    def note_arrival(self) -> None:
        self.has_sent = True
        self.active_s = time.monotonic()


class Listener(Source):
    """A source that takes all comers. Its port is bound when it is made."""

    def __init__(self, name: str, address: Address, kind: socket.SocketKind) -> None:
        super().__init__(name)
        self._open: dict[Address, Stream] = {}
        try:
            self.socket = _bound(address, kind)
        except OSError as error:
            raise SunstreamError(f"cannot listen on {name}: {cause(error)}") from None
        scheme = name.partition(":")[0]
        logger.info("listening on %s://%s", scheme, Address.of(self.socket.getsockname()))

    def _admit(self, peer: Address) -> Stream | None:
        """The newcomer's stream; None if there is no room for it."""
        if len(self._open) >= MAX_STREAMS and not self._end_an_idle_stream():
            self.refused_streams += 1
            if self.refused_streams.bit_count() == 1:  # at the 1st, the 2nd, the 4th, the 8th...
                logger.warning(
                    "%s: refused %s, as %d senders at once is the limit", self.name, peer, MAX_STREAMS
                )
            return None
        self._open[peer] = Stream()
        return self._open[peer]

    def _end_an_idle_stream(self) -> bool:
        """Those that never sent go first, and then the one that has been quiet for longest."""
        since_s = time.monotonic() - _IDLE_S
        idle = [peer for peer, stream in self._open.items() if stream.active_s < since_s]
        if not idle:
            return False
        peer = min(idle, key=lambda each: (self._open[each].has_sent, self._open[each].active_s))
        self._open.pop(peer).end.set()
        return True

    def _end_every_stream(self) -> None:
        for stream in self._open.values():
            stream.end.set()


def _bound(address: Address, kind: socket.SocketKind) -> socket.socket:
    server = socket.socket(address.family, kind)
    try:
        if kind == socket.SOCK_STREAM:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind(address)
            server.listen(2 * MAX_STREAMS)
        else:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER_BYTES)
            server.bind(address)
    except OSError:
        server.close()
        raise
    server.setblocking(False)
    return server
