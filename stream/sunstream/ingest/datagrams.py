"""Empties a UDP socket on a thread of its own, from the moment that it is bound.

- UDP cannot hold its sender back, so what arrives waits here, up to a limit.
- Every datagram that reached this machine's socket is either handed on whole or counted as dropped. What the
  kernel drops can be counted on Linux only.
"""

import ctypes
import select
import socket
import struct
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from sunstream.address import Address

MAX_BACKLOG_BYTES = 64 << 20
_SENDER_BYTES = 512  # what a sender's entry is reckoned to cost
_TURN = 1000  # datagrams that are received before the lock is given up
_SO_MEMINFO = 55  # Linux
_MEMINFO = struct.Struct("32xI")  # its ninth word counts drops
_SOCKADDR_BYTES = 28  # of a sockaddr_in6, the larger of the two

# `socket.recvfrom` gives up the interpreter lock for each datagram, and then waits 5 ms for it if packets are
# being decoded or calibrated. A PyDLL call keeps the lock, which is harmless as the socket never blocks.
_recvfrom = ctypes.PyDLL(None).recvfrom
_recvfrom.restype = ctypes.c_ssize_t


@dataclass
class Arrivals:
    """One sender's datagrams, joined."""

    data: bytearray = field(default_factory=bytearray)
    count: int = 0


class DatagramThread:
    def __init__(self, server: socket.socket) -> None:
        self.on_arrival: Callable[[], object] = lambda: None  # called on the receiving thread
        self._server = server
        self._lock = threading.Lock()
        self._arrivals: dict[bytes, Arrivals] = {}  # by the sender's sockaddr
        self._backlog_bytes = 0
        self._dropped = 0
        self._kernel_dropped = 0
        self._closing = False
        self._thread = threading.Thread(target=self._receive, name="udp", daemon=True)
        self._thread.start()

    def take(self) -> tuple[dict[Address, Arrivals], int]:
        """What has come, and how many were dropped, since the last call. Its bytes count until released."""
        with self._lock:
            arrivals = self._arrivals
            dropped = self._dropped
            self._arrivals = {}
            self._dropped = 0
            self._backlog_bytes -= _SENDER_BYTES * len(arrivals)
        by_sender = {self._address(sockaddr): each for sockaddr, each in arrivals.items()}
        return by_sender, dropped + self._take_kernel_drops()

    def release(self, size_bytes: int) -> None:
        with self._lock:
            self._backlog_bytes -= size_bytes

    def finish(self) -> None:
        """Receive what the kernel still holds, and no more. Blocks for a moment."""
        self._closing = True
        self._thread.join()

    def _take_kernel_drops(self) -> int:
        if sys.platform != "linux":
            return 0
        (total,) = _MEMINFO.unpack(self._server.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))
        new: int = (total - self._kernel_dropped) % 2**32
        self._kernel_dropped = total
        return new

    def _receive(self) -> None:
        probe = select.poll()
        probe.register(self._server, select.POLLIN)
        while not self._closing:
            if probe.poll(200):
                self._drain(_TURN)
        self._drain(100 * _TURN)

    def _drain(self, most: int) -> None:
        buffer = ctypes.create_string_buffer(1 << 16)
        sockaddr = ctypes.create_string_buffer(_SOCKADDR_BYTES)
        sockaddr_bytes = ctypes.c_uint32(_SOCKADDR_BYTES)
        size = ctypes.c_size_t(len(buffer))
        arguments = (self._server.fileno(), buffer, size, 0, sockaddr, ctypes.byref(sockaddr_bytes))
        view = memoryview(buffer)
        with self._lock:
            for _ in range(most):
                received_bytes = _recvfrom(*arguments)
                if received_bytes < 0:
                    break
                self._keep(sockaddr.raw, view[:received_bytes])
        self.on_arrival()

    def _keep(self, sockaddr: bytes, datagram: memoryview) -> None:
        if self._backlog_bytes > MAX_BACKLOG_BYTES:
            self._dropped += 1
            return
        arrivals = self._arrivals.get(sockaddr)
        if arrivals is None:
            arrivals = Arrivals()
            self._arrivals[sockaddr] = arrivals
            self._backlog_bytes += _SENDER_BYTES
        arrivals.data += datagram
        arrivals.count += 1
        self._backlog_bytes += len(datagram)

    def _address(self, sockaddr: bytes) -> Address:
        """From a sockaddr_in or sockaddr_in6."""
        family = self._server.family
        host = sockaddr[4:8] if family == socket.AF_INET else sockaddr[8:24]
        return Address(socket.inet_ntop(family, host), int.from_bytes(sockaddr[2:4]))
