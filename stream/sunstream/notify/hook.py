"""Posting JSON to an incoming webhook.

The URL is the hook's password. So no text of aiohttp's or of the server's leaves this module, as either may
quote it, and no exception of theirs does.
"""

import os
import re
import ssl
from collections.abc import Mapping
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from sunstream.errors import ConfigError

TIMEOUT_S = 10.0
_LONGEST_PAUSE_S = 3600.0


class FailedPost(NamedTuple):
    reason: str
    pause_s: float = 0.0  # that the server asked for


class Hook:
    def __init__(self, url: str) -> None:
        self._url = url.strip()
        host = _host_of(self._url)
        if host is None:
            raise ConfigError(
                "--notify takes a webhook's whole address, which begins with https:// or http://"
            )
        self._may_use_proxy = not _is_loopback(host)

    async def post(self, message: Mapping[str, object]) -> FailedPost | None:
        """One attempt. None means that the hook has taken the message."""
        import aiohttp  # slow to import

        timeout = aiohttp.ClientTimeout(total=TIMEOUT_S)
        try:
            async with (
                aiohttp.ClientSession(timeout=timeout, trust_env=self._may_use_proxy) as session,
                session.post(self._url, json=message, allow_redirects=False) as response,
            ):
                if 200 <= response.status < 300:
                    return None
                pause_s = _seconds(response.headers.get("Retry-After", ""))
                return FailedPost(f"it answers with HTTP status {response.status}", pause_s)
        except Exception as error:
            return FailedPost(_reason(error))


def _host_of(url: str) -> str | None:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.port != 0 and not re.search(r"\s", url)
    except ValueError:
        return None
    return parts.hostname if is_sound else None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _seconds(header: str) -> float:
    """Of a Retry-After header. One that gives a date counts as none."""
    if not header.isdecimal():
        return 0.0
    return min(float(header), _LONGEST_PAUSE_S)


def _reason(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"it gives no answer within {TIMEOUT_S:g} s"
    if isinstance(error, ssl.CertificateError):
        return "its certificate is not trusted; SSL_CERT_FILE names an authority of your own"
    if isinstance(error, ssl.SSLError):
        return "TLS fails"
    if isinstance(error, OSError) and error.errno:
        if error.errno < 0:  # the resolver's codes
            return "its host name is not found"
        return os.strerror(error.errno)
    return f"the request fails with {type(error).__name__}"
