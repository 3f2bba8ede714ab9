"""HOST:PORT and SCHEME://HOST:PORT, as users type them. No host means loopback."""

import os
import re
import socket
from typing import NamedTuple

from sunstream.errors import ConfigError

SCHEMES = ("tcp", "tcp-listen", "udp")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET


def parse_address(text: str) -> Address:
    match = re.fullmatch(r"(?:(?:\[([\da-fA-F:.]+)\]|((?:[\w-]{1,63}\.?)*+)):)?(\d{1,5})/?", text, re.ASCII)
    if not match or int(match[3]) > 65535:
        raise ConfigError(f"an address is HOST:PORT, with a port up to 65535, not {text!r}")
    return Address(match[1] or match[2] or "127.0.0.1", int(match[3]))


def parse_endpoint(text: str) -> tuple[str, Address] | None:
    """The scheme and address; None for a path."""
    scheme, separator, rest = text.partition("://")
    if not separator:
        return None
    if scheme.lower() not in SCHEMES:
        raise ConfigError(
            f"{text}: a socket is one of {', '.join(f'{each}://HOST:PORT' for each in SCHEMES)}"
        )
    return scheme.lower(), parse_address(rest)


def cause(error: OSError) -> str:
    """Why a socket failed, without asyncio's wrapping."""
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
