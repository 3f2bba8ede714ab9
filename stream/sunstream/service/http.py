"""The HTTP server of a running process."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from aiohttp import web

from sunstream.address import Address, cause
from sunstream.errors import SunstreamError

if TYPE_CHECKING:
    from sunstream.service.service import Service

logger = logging.getLogger("sunstream.http")


@asynccontextmanager
async def serving(service: "Service", address: Address) -> AsyncIterator[None]:
    async def alive(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    app = web.Application()
    app.router.add_get("/healthz", alive)
    if service.page:
        from sunstream.service.page.routes import add_routes

        add_routes(app, service)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            raise SunstreamError(f"cannot serve HTTP on {address}: {cause(error)}") from None
        logger.info("serving http://%s", Address(*runner.addresses[0][:2]))
        yield
    finally:
        await runner.cleanup()
