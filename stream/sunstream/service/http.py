"""The HTTP server of a running process: metrics, health and the page. Nothing on it changes anything."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager
from http import HTTPStatus
from typing import cast

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client import Metric, generate_latest
from prometheus_client.registry import Collector

from sunstream import health
from sunstream.address import Address, cause
from sunstream.errors import SunstreamError
from sunstream.log.waiting import cancel
from sunstream.metrics.families import counter, gauge
from sunstream.metrics.registry import new_registry
from sunstream.service.connections import DROP_REASONS, MAX_CONNECTIONS, Connection, Connections
from sunstream.state import ProcessState

logger = logging.getLogger("sunstream.http")

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A malformed request is not: it is answered with 400."""
    if not record.exc_info:
        return True
    _, error, _ = record.exc_info
    return not isinstance(error, HttpProcessingError)


logger.addFilter(_is_worth_logging)


@asynccontextmanager
async def serving(service: ProcessState, address: Address, *, page: bool) -> AsyncIterator[None]:
    """Serve until the block ends. Raises SunstreamError if the address cannot be used."""
    connections = Connections()
    runner = web.AppRunner(
        _application(service, connections, page),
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
        loop = asyncio.get_running_loop()
        try:
            server = await loop.create_server(connect, address.host, address.port, backlog=MAX_CONNECTIONS)
        except OSError as error:
            raise SunstreamError(f"cannot serve HTTP on {address}: {cause(error)}") from None
        stack.callback(server.close)
        stack.push_async_callback(cancel, asyncio.create_task(connections.drop_stalled()))
        logger.info("serving http://%s", Address.of(server.sockets[0].getsockname()))
        yield


def _application(service: ProcessState, connections: Connections, page: bool) -> web.Application:
    registry = new_registry(service)
    registry.register(_ConnectionCollector(connections))

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": _METRICS_TYPE})

    async def healthz(request: web.Request) -> web.Response:
        return _health_response(health.why_unhealthy(service), health.remarks(service))

    async def readyz(request: web.Request) -> web.Response:
        return _health_response(health.why_unready(service), health.remarks(service))

    app = web.Application(middlewares=[_answering])
    app.on_response_prepare.append(_last_on_its_connection)
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    if page:
        from sunstream.web.routes import add_routes

        add_routes(app, service)
    return app


class _ConnectionCollector(Collector):
    def __init__(self, connections: Connections) -> None:
        self._connections = connections

    def collect(self) -> Iterator[Metric]:
        connections = self._connections
        yield gauge("http_connections", "Open HTTP connections.", len(connections.open))
        yield counter(
            "http_dropped_connections",
            "HTTP connections that were dropped at a limit.",
            [({"reason": reason}, connections.dropped[reason]) for reason in DROP_REASONS],
        )


def _health_response(reasons: list[str], remarks: list[str]) -> web.Response:
    """With no reasons against it, the check passes."""
    if reasons:
        status = HTTPStatus.SERVICE_UNAVAILABLE
        lines = [*reasons, *remarks]
    else:
        status = HTTPStatus.OK
        lines = ["ok", *remarks]
    text = "".join(f"{line}\n" for line in lines)
    body = text.encode(errors="backslashreplace")  # a file's name may be any bytes
    return web.Response(status=status, body=body, content_type="text/plain", charset="utf-8")


@web.middleware
async def _answering(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Tell the connection while a handler runs, so that our slowness is not taken for the client's."""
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
