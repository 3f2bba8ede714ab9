"""TCP sources: one that connects to a demodulator, and one that demodulators connect to."""

import asyncio
import logging
import socket

from sunstream.address import Address, cause
from sunstream.ingest.sockets import Listener, Stream
from sunstream.ingest.sources import Consume, Source
from sunstream.ingest.streams import Chunks, read_chunks, readable
from sunstream.log.waiting import Backoff, unless_stopped, wait_for

logger = logging.getLogger("sunstream.ingest")

_CONNECT_S = 5.0
# A demodulator is silent between passes, so only probes can tell that it has gone.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class TcpClient(Source):
    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name)
        self._address = address
        self._refusal: str | None = None  # some demodulators listen only during a pass, so it is no `problem`

    async def run(self, consume: Consume, stop: asyncio.Event) -> None:
        backoff = Backoff(0.2, 5.0)
        while not stop.is_set():
            stream = Stream(end=stop)
            with socket.socket(self._address.family) as connection:
                if await self._connect(connection, stop):
                    await consume(self, self.name, _chunks(connection, stream, self.name))
            if stream.has_sent:
                backoff.reset()
            await wait_for(stop, backoff.next_s())

    async def _connect(self, connection: socket.socket, stop: asyncio.Event) -> bool:
        connection.setblocking(False)
        try:
            connecting = asyncio.get_running_loop().sock_connect(connection, self._address)
            async with asyncio.timeout(_CONNECT_S):
                if not await unless_stopped(connecting, stop):
                    return False
            if connection.getsockname() == connection.getpeername():  # loopback can meet itself
                raise ConnectionRefusedError("nothing is listening")
        except OSError as error:
            if cause(error) != self._refusal:
                logger.warning("%s: %s; trying again", self.name, cause(error))
            self._refusal = cause(error)
            return False
        self._refusal = None
        return True


class TcpServer(Listener):
    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name, address, socket.SOCK_STREAM)

    async def run(self, consume: Consume, stop: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as tasks:
            with self.socket:
                while await readable(self.socket.fileno(), stop):
                    try:
                        connection, peer_name = self.socket.accept()
                    except OSError:  # the client has gone already, or file handles are short
                        if await wait_for(stop, 0.05):
                            break
                        continue
                    peer = Address.of(peer_name)
                    stream = self._admit(peer)
                    if stream:
                        tasks.create_task(self._serve(connection, peer, stream, consume))
                        continue
                    connection.close()
                    if stop.is_set():
                        break
            self._end_every_stream()

    async def _serve(
        self, connection: socket.socket, peer: Address, stream: Stream, consume: Consume
    ) -> None:
        name = f"{self.name} from {peer}"
        with connection:
            connection.setblocking(False)
            await consume(self, name, _chunks(connection, stream, name))
        if self._open.get(peer) is stream:
            del self._open[peer]


async def _chunks(connection: socket.socket, stream: Stream, name: str) -> Chunks:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    logger.info("%s: connected", name)
    try:
        async for chunk in read_chunks(connection.fileno(), stream.end):
            stream.note_arrival()
            yield chunk
        logger.info("%s: closed", name)
    except OSError as error:
        logger.warning("%s: %s", name, cause(error))
