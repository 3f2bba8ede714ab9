"""The read-only JSON API. Queries run one at a time on a thread of their own, away from the live data's."""

import asyncio
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import Any

from aiohttp import web

from sunstream import health
from sunstream.export.current import Selection
from sunstream.instruments.registry import VIEWS
from sunstream.state import ProcessState
from sunstream.status.clock import wall_clock_ms
from sunstream.web import answers
from sunstream.web.archive import Archive, SatelliteArchive
from sunstream.web.drawing import Drawing
from sunstream.web.follower import Follower
from sunstream.web.query import SELECTING, ApiError, parse
from sunstream_schemas.codec import encode
from sunstream_schemas.times import iso_time
from sunstream_schemas.topics import PRODUCT_KINDS

MAX_RECORDS = 2000
MAX_WAITING_QUERIES = 32
_JOINING_S = 20.0  # a new worker is not yet in its group


class Api:
    """Each handler returns a JSON body, or raises ApiError."""

    def __init__(self, service: ProcessState, follower: Follower) -> None:
        self._service = service
        self._follower = follower
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="sunstream-page")
        self._waiting = 0
        self._started_s = time.monotonic()
        self._run_id = secrets.token_hex(4)  # so that no revision recurs after a restart

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def status(self, request: web.Request) -> bytes:
        parse(request.query.items(), ())
        workers = await health.workers(self._service)
        archive = self._follower.archive
        problem = self._follower.problem or self._outage()
        now_ms = wall_clock_ms()
        status: dict[str, object] = {
            "time": iso_time(now_ms),
            "revision": None,
            "problem": problem,
            "unreadable_records": 0,
            "link": answers.link(self._service.ingest),
            "verdict": None,
        }
        if archive:
            status["revision"] = f"{self._run_id}-{archive.revision}"
            status["unreadable_records"] = archive.unreadable
            if not problem:  # records that may be out of date cannot tell whether all is well
                status["verdict"] = answers.station_verdict(archive, now_ms, workers)
        return encode(status)

    async def satellites(self, request: web.Request) -> bytes:
        parse(request.query.items(), ())
        return await self._query(lambda archive: {"satellites": answers.satellites(archive)})

    async def alerts(self, request: web.Request) -> bytes:
        parse(request.query.items(), ())
        return await self._query(answers.alerts)

    async def passes(self, request: web.Request) -> bytes:
        selection = parse(request.query.items(), SELECTING)
        return await self._query(lambda archive: answers.passes(archive, wall_clock_ms(), selection))

    async def series(self, request: web.Request) -> bytes:
        selection = parse(request.query.items(), (*SELECTING, "parameter"))
        satellite = selection.satellite
        if satellite is None:
            raise ApiError(HTTPStatus.BAD_REQUEST, "name a satellite, as in ?satellite=FY-3A")
        parameter = request.query.get("parameter")
        return await self._query(lambda archive: _series(archive, satellite, selection, parameter))

    async def records(self, request: web.Request) -> bytes:
        kind = request.match_info["kind"]
        if kind not in PRODUCT_KINDS:
            raise ApiError(
                HTTPStatus.NOT_FOUND, f"there is no kind {kind!r}; the kinds are {', '.join(PRODUCT_KINDS)}"
            )
        allowed = list(SELECTING)
        if kind in VIEWS and VIEWS[kind].named_parts:
            allowed.append("parameter")
        selection = parse(request.query.items(), allowed)
        parameter = request.query.get("parameter")
        return await self._query(lambda archive: {"records": _records(archive, kind, selection, parameter)})

    def _outage(self) -> str | None:
        """A reader waits out Kafka's absence in silence, but the worker notices it."""
        service = self._service
        joined = time.monotonic() - self._started_s > _JOINING_S
        if service.location.kafka and service.worker and joined and not service.log.serving:
            return f"this process is out of touch with {service.location}"
        return None

    async def _query(self, answer: Callable[[Archive], object]) -> bytes:
        archive = self._follower.archive
        if archive is None:
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, self._follower.problem or "still reading the log")
        if self._waiting >= MAX_WAITING_QUERIES:
            raise ApiError(
                HTTPStatus.SERVICE_UNAVAILABLE,
                f"{MAX_WAITING_QUERIES} queries are waiting; try again shortly",
            )
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(lambda: encode(answer(archive))))
        finally:
            self._waiting -= 1


def _satellite_archive(archive: Archive, name: str) -> SatelliteArchive:
    if name not in archive.satellites:
        raise ApiError(HTTPStatus.NOT_FOUND, f"the log holds no record of a satellite named {name!r}")
    return archive.satellites[name]


def _series(archive: Archive, satellite: str, selection: Selection, parameter: str | None) -> object:
    held = _satellite_archive(archive, satellite)
    if parameter is not None and all(key.part != parameter for key in held.tables):
        raise ApiError(HTTPStatus.NOT_FOUND, f"{satellite} has no record of a parameter named {parameter!r}")
    return Drawing(held, archive.notes(satellite), selection).answer(parameter)


def _records(archive: Archive, kind: str, selection: Selection, parameter: str | None) -> list[Any]:
    names = list(archive.satellites)
    if selection.satellite is not None:
        names = [selection.satellite]
    tables = [table for name in names for table in _satellite_archive(archive, name).tables_of(kind)]
    if parameter is not None:
        tables = [table for table in tables if table.part == parameter]
    held_from = max((table.held_from or "" for table in tables), default="")
    if selection.start < held_from:
        raise ApiError(
            HTTPStatus.BAD_REQUEST,
            f"the server holds these records from {held_from} only. "
            "Ask from that time, or use `sunstream export`",
        )
    count = sum(len(table.points(selection)) for table in tables)
    if count > MAX_RECORDS:
        raise ApiError(
            HTTPStatus.BAD_REQUEST,
            f"{count:,} records match, and the limit is {MAX_RECORDS:,}. "
            "Narrow from and to, or use `sunstream export`",
        )
    records = [record for table in tables for record in table.records(selection)]
    return sorted(records, key=lambda record: (record.time, record.id))
