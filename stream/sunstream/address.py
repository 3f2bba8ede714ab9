"""HOST:PORT and SCHEME://HOST:PORT, as users type them. No host means loopback."""

import os
import re
import socket
from typing import Any, NamedTuple

from sunstream.errors import ConfigError

SCHEMES = ("tcp", "tcp-listen", "udp")
_ADDRESS = re.compile(
    r"""
    (?:
        (?: \[ (?P<ipv6> [\da-fA-F:.]+ ) \] | (?P<name> (?: [\w-]{1,63} \.? )*+ ) )
        :
    )?
    (?P<port> \d{1,5} ) /?
    """,
    re.ASCII | re.VERBOSE,
)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def of(cls, socket_name: tuple[Any, ...]) -> "Address":
        """From what `getsockname` or `accept` gives, which for IPv6 has two more items."""
        host, port, *_ = socket_name
        return cls(host, port)

    def __str__(self) -> str:
        if self.family == socket.AF_INET6:
            return f"[{self.host}]:{self.port}"
        return f"{self.host}:{self.port}"

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET


def parse_address(text: str) -> Address:
    match = _ADDRESS.fullmatch(text)
    if not match or int(match["port"]) > 65535:
        raise ConfigError(f"an address is HOST:PORT, with a port up to 65535, not {text!r}")
    return Address(match["ipv6"] or match["name"] or "127.0.0.1", int(match["port"]))


def parse_endpoint(text: str) -> tuple[str, Address] | None:
    """The scheme and address; None for a path."""
    scheme, separator, rest = text.partition("://")
    if not separator:
        return None
    if scheme.lower() not in SCHEMES:
        forms = ", ".join(f"{each}://HOST:PORT" for each in SCHEMES)
        raise ConfigError(f"{text}: a socket is one of {forms}")
    return scheme.lower(), parse_address(rest)


def cause(error: OSError) -> str:
    """Why a socket failed, without asyncio's wrapping."""
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
