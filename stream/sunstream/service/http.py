"""The HTTP server of a running process: metrics, health and the page. Nothing on it changes anything."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING, cast

from aiohttp import web, web_fileresponse
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from sunstream.address import Address, cause
from sunstream.errors import SunstreamError
from sunstream.log.waiting import cancel
from sunstream.service import health
from sunstream.service.connections import MAX_CONNECTIONS, Connection, Connections
from sunstream.service.metrics import new_registry

if TYPE_CHECKING:
    from sunstream.service.service import Service

logger = logging.getLogger("sunstream.http")
# A malformed request is answered with 400, and is no news for the log.
logger.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))
# sendfile would go round the connection, whose progress could then not be seen.
web_fileresponse.NOSENDFILE = True  # type: ignore[misc]

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@asynccontextmanager
async def serving(service: "Service", address: Address) -> AsyncIterator[None]:
    connections = Connections()
    runner = web.AppRunner(
        _application(service, connections),
        logger=logger,
        access_log=None,
        auto_decompress=False,
        handler_cancellation=True,
        shutdown_timeout=1,
    )

    def connect() -> Connection:
        assert runner.server
        return Connection(connections, runner.server())

    async with AsyncExitStack() as stack:
        await runner.setup()
        stack.callback(connections.close)
        stack.push_async_callback(runner.cleanup)
        try:
            server = await asyncio.get_running_loop().create_server(
                connect, *address, backlog=MAX_CONNECTIONS
            )
        except OSError as error:
            raise SunstreamError(f"cannot serve HTTP on {address}: {cause(error)}") from None
        stack.callback(server.close)
        stack.push_async_callback(cancel, asyncio.create_task(connections.drop_stalled()))
        logger.info("serving http://%s", Address(*server.sockets[0].getsockname()[:2]))
        yield


def _application(service: "Service", connections: Connections) -> web.Application:
    registry = new_registry(service, connections)

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": _METRICS_TYPE})

    async def healthz(request: web.Request) -> web.Response:
        return _verdict(health.why_unhealthy(service), health.remarks(service))

    async def readyz(request: web.Request) -> web.Response:
        return _verdict(health.why_unready(service), health.remarks(service))

    app = web.Application(middlewares=[_answering])
    app.on_response_prepare.append(_last_on_its_connection)
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    if service.page:
        from sunstream.service.page.routes import add_routes

        add_routes(app, service)
    return app


def _verdict(reasons: list[str], remarks: list[str]) -> web.Response:
    text = "".join(f"{line}\n" for line in (reasons or ["ok"]) + remarks)
    body = text.encode(errors="backslashreplace")  # a file's name may be any bytes
    return web.Response(status=503 if reasons else 200, body=body, content_type="text/plain", charset="utf-8")


@web.middleware
async def _answering(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.transport is None:
        raise web.HTTPRequestTimeout  # the client has gone
    connection = cast(Connection, request.transport.get_protocol())
    connection.set_answering(True)
    try:
        return await handler(request)
    finally:
        connection.set_answering(False)


async def _last_on_its_connection(request: web.Request, response: web.StreamResponse) -> None:
    response.force_close()
    response.headers["Connection"] = "close"
