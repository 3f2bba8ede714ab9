"""Sends a large file that browsers may keep.

aiohttp's FileResponse would use sendfile. That goes round the connection, whose progress the server's limits
could then not see.
"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path

from aiohttp import web

_CHUNK_BYTES = 256 << 10


async def send_file(request: web.Request, path: Path, headers: Mapping[str, str]) -> web.StreamResponse:
    status = await asyncio.to_thread(path.stat)
    version = f"{status.st_mtime_ns:x}-{status.st_size:x}"
    response = web.StreamResponse(headers=headers)
    response.etag = version
    if any(tag.value == version for tag in request.if_none_match or ()):
        response.set_status(HTTPStatus.NOT_MODIFIED)
        return response
    response.content_length = status.st_size
    if request.method == "HEAD":
        return response
    with path.open("rb") as file, suppress(ConnectionError):  # the client may go at any time
        await response.prepare(request)
        while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
            await response.write(chunk)
    return response
