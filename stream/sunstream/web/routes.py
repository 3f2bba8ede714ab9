"""The page's addresses on the HTTP server."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler

from sunstream.log.waiting import cancel
from sunstream.state import ProcessState
from sunstream.web.api import Api
from sunstream.web.document import live_page, plotly_path
from sunstream.web.follower import Follower
from sunstream.web.large_file import send_file
from sunstream.web.query import ApiError
from sunstream_schemas.codec import encode

_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}


def add_routes(app: web.Application, service: ProcessState) -> None:
    """Serve the page and its API from `app`."""
    follower = Follower(service.location)
    api = Api(service, follower)
    html, policy = live_page()
    plotly = plotly_path()
    handlers = {
        "/api/v1/status": api.status,
        "/api/v1/satellites": api.satellites,
        "/api/v1/alerts": api.alerts,
        "/api/v1/passes": api.passes,
        "/api/v1/series": api.series,
        "/api/v1/records/{kind}": api.records,
    }

    async def following(app: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(follower.run())
        yield
        await cancel(task)
        api.close()

    async def page(request: web.Request) -> web.Response:
        headers = {**_HEADERS, "Content-Security-Policy": policy}
        return web.Response(text=html, content_type="text/html", headers=headers)

    async def library(request: web.Request) -> web.StreamResponse:
        headers = {**_HEADERS, "Content-Type": "text/javascript; charset=utf-8"}
        return await send_file(request, plotly, headers)

    async def unknown(request: web.Request) -> bytes:
        if request.method not in ("GET", "HEAD"):
            raise ApiError(HTTPStatus.METHOD_NOT_ALLOWED, "the API is read-only")
        raise ApiError(HTTPStatus.NOT_FOUND, f"no such address; there are {', '.join(handlers)}")

    app.cleanup_ctx.append(following)
    app.router.add_get("/", page)
    app.router.add_get("/plotly.min.js", library)
    for path, handler in handlers.items():
        app.router.add_get(path, _as_json(handler))
    app.router.add_route("*", "/api{rest:(/.*)?}", _as_json(unknown))


def _as_json(handler: Callable[[web.Request], Awaitable[bytes]]) -> Handler:
    async def respond(request: web.Request) -> web.Response:
        try:
            body = await handler(request)
            status = HTTPStatus.OK
        except ApiError as error:
            body = encode({"error": str(error)})
            status = error.status
        response = web.Response(status=status, body=body, content_type="application/json", headers=_HEADERS)
        if status == HTTPStatus.METHOD_NOT_ALLOWED:
            response.headers["Allow"] = "GET, HEAD"
        return response

    return respond
