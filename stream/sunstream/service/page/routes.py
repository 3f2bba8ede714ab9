"""The page's addresses on the HTTP server."""

from typing import TYPE_CHECKING

from aiohttp import web

if TYPE_CHECKING:
    from sunstream.service.service import Service


def add_routes(app: web.Application, service: "Service") -> None:
    """Serve the page and its API from `app`."""
