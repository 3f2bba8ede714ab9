import asyncio
import gc
import re
import socket
import weakref
from contextlib import ExitStack, suppress

import pytest
from aiohttp import web

from sunstream.address import Address
from sunstream.log.location import Location
from sunstream.service import connections
from sunstream.web import routes
from sunstream.web.large_file import send_file
from tests.service.scraping import get, new_service, running, scrape, until
from tests.support import sunstream

LARGE = bytes(4 << 20)


@pytest.fixture
async def service(tmp_path, monkeypatch):
    """Its page has a large answer, a slow one, a file and a bug."""

    async def answer(request):
        await asyncio.sleep(float(request.query.get("wait_s", 0)))
        return web.Response(body=LARGE)

    async def file(request):
        return await send_file(request, tmp_path / "large", {})

    (tmp_path / "large").write_bytes(LARGE)
    page = [web.get("/large", answer), web.get("/files/large", file)]
    monkeypatch.setattr(connections, "STALL_S", 1.0)
    monkeypatch.setattr(routes, "add_routes", lambda app, _: app.add_routes(page))
    async with running(new_service(Location(tmp_path), page=True)) as service:
        yield service


@pytest.fixture
def connect(service):
    """Opens a client that sends some bytes, and reads only when told to."""
    with ExitStack() as stack:

        async def connect(data):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
            client.setblocking(False)
            await asyncio.get_running_loop().sock_connect(client, service.http)
            with suppress(ConnectionError):
                await asyncio.get_running_loop().sock_sendall(client, data)
            return client

        yield connect


def request(target):
    return b"GET %s HTTP/1.1\r\nHost: proxy.example.org\r\n\r\n" % target


async def read_all(client, pause_s=0):
    data = bytearray()
    with suppress(ConnectionError):
        async with asyncio.timeout(30):
            while chunk := await asyncio.get_running_loop().sock_recv(client, 65536):
                data += chunk
                await asyncio.sleep(pause_s)
    return bytes(data)


def dropped(reason):
    return lambda metrics: metrics("http_dropped_connections_total", reason=reason)


@pytest.mark.parametrize("sent", [b"", request(b"/large"), request(b"/files/large")])
async def test_a_client_that_stalls_or_never_reads_is_dropped(service, connect, sent, caplog):
    client = await connect(sent)
    metrics = await scrape(service, dropped("stalled"))
    assert metrics("http_connections") == 1
    assert len(await read_all(client)) < len(LARGE)
    assert not [record for record in caplog.records if record.levelname != "INFO"]


async def test_a_file_is_sent_again_only_once_it_has_changed(connect, tmp_path):
    head = await read_all(await connect(request(b"/files/large").replace(b"GET", b"HEAD")))
    assert head.endswith(b"\r\n\r\n") and b"Content-Length: %d\r\n" % len(LARGE) in head
    version = re.search(rb'(?i)etag: (".+")', head)[1]
    again = request(b"/files/large").replace(b"Host", b"If-None-Match: %s\r\nHost" % version)
    unchanged = await read_all(await connect(again))
    assert unchanged.startswith(b"HTTP/1.1 304") and unchanged.endswith(b"\r\n\r\n")
    (tmp_path / "large").write_bytes(b"newer")
    assert (await read_all(await connect(again))).endswith(b"\r\n\r\nnewer")


async def test_a_request_that_trickles_in_is_dropped(connect):
    client = await connect(b"GET /metrics HTTP/1.1\r\nSlow: ")
    with pytest.raises(ConnectionError):
        for _ in range(300):
            client.send(b"a")
            await asyncio.sleep(0.1)


async def test_a_slow_answer_and_a_slow_reader_are_both_waited_for(connect):
    clients = [
        await connect(request(target)) for target in (b"/large?wait_s=1.5", b"/large", b"/files/large")
    ]
    answers = await asyncio.gather(*(read_all(client, pause_s=0.03) for client in clients))
    assert all(answer.endswith(LARGE) for answer in answers)


async def test_a_crowd_of_idle_clients_does_not_keep_a_newcomer_out(service, connect, monkeypatch):
    monkeypatch.setattr(connections, "STALL_S", 60)
    for _ in range(connections.MAX_CONNECTIONS + 50):
        await connect(b"GET /met")
    metrics = await scrape(service)
    assert metrics("http_connections") == connections.MAX_CONNECTIONS
    assert dropped("connection_limit")(metrics) == 51


async def test_unread_answers_do_not_pile_up(service, connect, monkeypatch):
    monkeypatch.setattr(connections, "STALL_S", 60)
    for _ in range(30):
        await connect(request(b"/large") * 100)
    metrics = await scrape(service, lambda each: dropped("unsent_limit")(each) >= 26)
    assert metrics("http_connections") == 1 + connections.MAX_UNSENT_BYTES // len(LARGE)
    assert (await read_all(await connect(request(b"/large")))).endswith(LARGE)


async def test_a_dropped_connection_is_freed_without_the_garbage_collector(service, connect, monkeypatch):
    drop, transports = connections.Connection.drop, []

    def noted(connection, reason):
        transports.append(weakref.ref(connection.transport))
        drop(connection, reason)

    async def freed():
        return transports and transports[0]() is None

    monkeypatch.setattr(connections.Connection, "drop", noted)
    gc.disable()
    try:
        await connect(request(b"/files/large"))
        await until(freed, timeout_s=10)
    finally:
        gc.enable()


async def test_a_connection_carries_one_request_for_any_host(connect):
    answer = await read_all(await connect(request(b"/healthz") * 3))
    assert answer.count(b"200 OK") == answer.count(b"Connection: close") == 1


async def test_malformed_requests_are_refused_in_silence(service, connect, caplog):
    for data in (
        b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03\r\n\r\n",  # https:// typed for http://
        b"\x1a\xcf\xfc\x1d" * 100_000,  # a downlink sent to the wrong port
        b"GET /metrics HTTP/9.x\r\n\r\n",
        b"GET /metrics HTTP/1.1\r\nno colon\r\n\r\n",
        request(b"/" + b"a" * 10_000),
        request(b"/%ff%00\xff"),
        request(b"http://[/metrics"),
        request(b"http://localhost:port/metrics"),
        request(b"http://localhost:99999/metrics"),
        request(b"http://xn--a-/none"),
        b"CONNECT localhost:port HTTP/1.1\r\nHost: a\r\n\r\n",
        b"POST /metrics HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999999\r\n\r\n" + bytes(200_000),
        b"POST /metrics HTTP/1.1\r\nHost: a\r\nContent-Encoding: gzip\r\nContent-Length: 3\r\n\r\nabc",
        b"POST /metrics HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
    ):
        answer = await read_all(await connect(data))
        assert answer == b"" or answer.split()[1].startswith(b"4"), data[:50]
        assert not [record for record in caplog.records if record.levelname != "INFO"], data[:50]
    assert await get(service, "/healthz") == (200, "ok\n")
    assert dropped("stalled")(await scrape(service)) <= 1


async def test_a_bug_of_ours_is_logged(service, caplog):
    assert (await get(service, "/large?wait_s=soon"))[0] == 500
    assert "ValueError" in caplog.text


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = Address(*taken.getsockname())
        done = sunstream("calibrate", "--store", tmp_path, "--http", address, status=1)
    assert f"cannot serve HTTP on {address}: Address already in use" in done.stderr
