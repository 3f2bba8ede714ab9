"""Plays a downlink to a file, standard output or a socket, at a chosen pace."""

import logging
import socket
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sunstream.address import Address, cause, parse_endpoint
from sunstream.errors import SunstreamError
from sunstream.files.atomic import whole_file
from sunstream.simulate.mission import SimulatedPass

logger = logging.getLogger("sunstream.simulate")

_PIECE_BYTES = 1 << 16
_DATAGRAM_BYTES = 1024
_UDP_MBIT_S = 4.2  # FY-3's live rate; nothing else holds UDP back
_CONNECT_S = 10.0
_CATCH_UP_S = 0.05  # more time lost is not made up, as a burst would overrun a UDP receiver

Write = Callable[[bytes], object]


def send(
    passes: Iterable[SimulatedPass], destination: str, *, speed: float | None, rate_mbit_s: float | None
) -> int:
    """`speed` is simulated seconds a second. Returns the number of bytes sent."""
    endpoint = parse_endpoint(destination)
    piece_bytes = _PIECE_BYTES
    if endpoint is None:
        outlet = _file(destination)
    else:
        scheme, address = endpoint
        outlet = _socket(scheme, address)
        if scheme == "udp":
            piece_bytes = _DATAGRAM_BYTES
            rate_mbit_s = rate_mbit_s or _UDP_MBIT_S
    try:
        with outlet as write:
            return _play(passes, write, piece_bytes, speed, rate_mbit_s)
    except OSError as error:
        if destination == "-":
            raise
        raise SunstreamError(f"{destination}: {cause(error)}") from None


def _play(
    passes: Iterable[SimulatedPass],
    write: Write,
    piece_bytes: int,
    speed: float | None,
    rate_mbit_s: float | None,
) -> int:
    """Each pass waits for its simulated time, and each piece for the one before to have gone at the rate."""
    sent_bytes = 0
    first_ms = None
    started_s = time.monotonic()
    due_s = started_s
    for time_ms, data in passes:
        if first_ms is None:
            first_ms = time_ms
        if speed:
            due_s = max(due_s, started_s + (time_ms - first_ms) / 1000 / speed)
        for start in range(0, len(data), piece_bytes):
            due_s = max(due_s, time.monotonic() - _CATCH_UP_S)
            time.sleep(max(due_s - time.monotonic(), 0))
            piece = data[start : start + piece_bytes]
            write(piece)
            sent_bytes += len(piece)
            if rate_mbit_s:
                due_s += len(piece) * 8e-6 / rate_mbit_s
    return sent_bytes


@contextmanager
def _file(name: str) -> Iterator[Write]:
    def write_now(data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    if name == "-":
        yield write_now
    else:
        with whole_file(Path(name)) as temporary, temporary.open("wb") as file:
            yield file.write


@contextmanager
def _socket(scheme: str, address: Address) -> Iterator[Write]:
    if scheme == "udp":
        with socket.socket(address.family, socket.SOCK_DGRAM) as sender:
            yield lambda data: sender.sendto(data, address)
    else:
        open_connection = _connect if scheme == "tcp" else _accept
        with open_connection(address) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.settimeout(None)
            yield connection.sendall


def _connect(address: Address) -> socket.socket:
    """The receiver may still be starting."""
    deadline_s = time.monotonic() + _CONNECT_S
    while True:
        try:
            return socket.create_connection(address, _CONNECT_S)
        except ConnectionRefusedError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.1)


def _accept(address: Address) -> socket.socket:
    with socket.create_server(address, family=address.family) as server:
        logger.info("waiting for a receiver on %s", Address(*server.getsockname()[:2]))
        return server.accept()[0]
