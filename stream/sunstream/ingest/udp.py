"""The UDP source, which joins each sender's datagrams into one stream."""

import asyncio
import logging
import socket
import time
from dataclasses import dataclass, field

from sunstream.address import Address
from sunstream.ingest.datagrams import DatagramThread
from sunstream.ingest.sockets import Listener, Stream
from sunstream.ingest.sources import Consume
from sunstream.ingest.streams import CHUNK_BYTES, Chunks
from sunstream.log.waiting import wait_for

logger = logging.getLogger("sunstream.ingest")

_GLANCE_S = 0.25  # how soon a wait notices that it should end
_WARNING_INTERVAL_S = 10.0


@dataclass
class _Undecoded:
    """One sender's bytes that wait to be decoded."""

    data: bytearray = field(default_factory=bytearray)
    arrived: asyncio.Event = field(default_factory=asyncio.Event)


class UdpServer(Listener):
    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name, address, socket.SOCK_DGRAM)
        self._thread = DatagramThread(self.socket)
        self._backlogs: dict[Stream, _Undecoded] = {}
        self._warned_s = -_WARNING_INTERVAL_S
        self._drops_warned_of = 0

    async def run(self, consume: Consume, stop: asyncio.Event) -> None:
        loop = asyncio.get_running_loop()
        arrived = asyncio.Event()

        def wake() -> None:
            if not arrived.is_set():
                loop.call_soon_threadsafe(arrived.set)

        self._thread.on_arrival = wake
        async with asyncio.TaskGroup() as tasks:
            with self.socket:
                try:
                    while not stop.is_set():
                        arrived.clear()
                        self._hand_out(consume, tasks)
                        await wait_for(arrived, _GLANCE_S)
                finally:
                    await asyncio.to_thread(self._thread.finish)
                self._hand_out(consume, tasks)
            self._warn_of_drops()
            self._end_every_stream()

    def _hand_out(self, consume: Consume, tasks: asyncio.TaskGroup) -> None:
        """Give what has arrived to each sender's stream, which a new sender first needs room for."""
        by_sender, dropped = self._thread.take()
        self.dropped_datagrams += dropped
        for peer, arrivals in by_sender.items():
            stream = self._open.get(peer) or self._admit(peer)
            if stream is None:
                self.dropped_datagrams += arrivals.count
                self._thread.release(len(arrivals.data))
                continue
            if stream not in self._backlogs:
                self._backlogs[stream] = _Undecoded()
                tasks.create_task(consume(self, f"{self.name} from {peer}", self._chunks(stream)))
            stream.note_arrival()
            self._backlogs[stream].data += arrivals.data
            self._backlogs[stream].arrived.set()
        if time.monotonic() - self._warned_s > _WARNING_INTERVAL_S:
            self._warn_of_drops()

    def _warn_of_drops(self) -> None:
        if self.dropped_datagrams == self._drops_warned_of:
            return
        self._warned_s = time.monotonic()
        self._drops_warned_of = self.dropped_datagrams
        logger.warning(
            "%s: dropped %d datagrams so far: they came too fast (see net.core.rmem_max), or from too "
            "many senders",
            self.name,
            self.dropped_datagrams,
        )

    async def _chunks(self, stream: Stream) -> Chunks:
        backlog = self._backlogs[stream]
        while backlog.data or not stream.end.is_set():
            backlog.arrived.clear()
            if backlog.data or await wait_for(backlog.arrived, _GLANCE_S):
                chunk = bytes(backlog.data[:CHUNK_BYTES])
                del backlog.data[: len(chunk)]
                self._thread.release(len(chunk))
                yield chunk
        del self._backlogs[stream]
