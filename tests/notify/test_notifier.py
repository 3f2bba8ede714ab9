"""`--notify`, against a webhook on loopback."""

import asyncio
import logging
import shutil
import ssl
from functools import cache

import pytest
import trustme

from sunstream.errors import ConfigError
from sunstream.notify import link_watch, notifier
from sunstream.notify.hook import Hook
from sunstream.simulate.scenario import SimulatedFault
from sunstream.station.loading import BUILT_IN_FOLDER
from tests.ingest.support import until
from tests.live.support import Downlink, Place, Running, deliver
from tests.notify.webhook import SECRET, Webhook
from tests.service.scraping import get, new_service, running, scrape
from tests.support import free_port, sunstream

LIMIT = "heat_sink_limit"


@cache
def warm_day():
    """Passes before, during and after a day on which the heat sink is 3 K too warm."""
    faults = tuple(map(SimulatedFault.parse, ["heat-sink-step=3@1", "heat-sink-step=-3@2"]))
    passes = Downlink(satellite="FY-3A", days=4, faults=faults).passes
    first_cut = len(passes) // 5
    second_cut = len(passes) * 9 // 20
    return [
        b"".join(some) for some in (passes[:first_cut], passes[first_cut:second_cut], passes[second_cut:])
    ]


@pytest.fixture
def webhook():
    with Webhook() as hook:
        yield hook


@pytest.fixture(params=["store", "topics"])
def place(request, tmp_path):
    return Place(tmp_path, request.getfixturevalue("broker") if request.param == "topics" else None)


@pytest.fixture
def store(tmp_path):
    return Place(tmp_path)


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("before", "during", "after")]
    for path, data in zip(paths, warm_day(), strict=True):
        path.write_bytes(data)
    return paths


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(notifier, "FIRST_PAUSE_S", 0.01)


async def process(place, *files, webhook=None, **options):
    hook = Hook(webhook.url) if webhook else None
    await new_service(place.location, *files, until_idle=True, hook=hook, **options).run()


def station_file(folder, old, new):
    path = shutil.copytree(BUILT_IN_FOLDER, folder / "station") / "station.toml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


async def test_a_start_and_an_end_are_posted_once_across_restarts(place, files, webhook):
    before, during, after = files
    await process(place, before, during, webhook=webhook)
    assert webhook.about(LIMIT) == ["CRITICAL"]
    await process(place, after, webhook=webhook)
    assert webhook.about(LIMIT) == ["CRITICAL", "Resolved"]
    posted = len(webhook.texts)
    await process(place, *files, webhook=webhook)
    assert len(webhook.texts) == posted


async def test_what_the_log_held_at_the_first_use_is_history_but_its_end_is_news(store, files, webhook):
    await process(store, *files[:2])
    await process(store, webhook=webhook)
    assert webhook.texts == []
    await process(store, files[2], webhook=webhook)
    assert webhook.about(LIMIT) == ["Resolved"]


@pytest.mark.parametrize("calibrates", [True, False], ids=["process", "ingest"])
async def test_an_episode_that_passed_while_the_service_was_down_is_posted(store, files, webhook, calibrates):
    await process(store, files[0], webhook=webhook)
    await process(store, *files[1:], calibrates=calibrates)
    await process(store, webhook=webhook)
    assert webhook.about(LIMIT) == ["Resolved"]


async def test_an_old_episode_that_a_new_limit_uncovers_is_history(store, files, webhook, tmp_path):
    config = station_file(tmp_path, "# heat_sink_limit_k = 1.0", "heat_sink_limit_k = 5.0")
    await process(store, *files, webhook=webhook, config=config)
    config.write_text(config.read_text().replace("heat_sink_limit_k = 5.0", ""))
    for _ in range(2):
        await process(store, webhook=webhook, config=config)
    alerts = (await asyncio.to_thread(store.current, "alerts"))["alerts"]
    assert any(LIMIT.encode() in alert for alert in alerts)
    assert webhook.about(LIMIT) == []


async def test_a_post_that_is_refused_is_made_later_and_the_url_is_never_shown(store, files, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    webhook.refusals = [500, 302, 404, 403] * 1000
    await process(store, *files[:2], webhook=webhook)
    assert "wait for the next start" in caplog.text
    async with running(new_service(store.location, hook=Hook(webhook.url), page=True)) as service:
        await until(lambda: service.notifier.failures >= 2)
        shown = [(await get(service, path))[1] for path in ("/healthz", "/metrics", "/api/v1/status")]
        assert "notifications wait, as the webhook takes no post: it answers with HTTP status" in shown[0]
        webhook.refusals.clear()
        await scrape(service, lambda metrics: metrics("notifications_waiting") == 0)
    assert webhook.about(LIMIT) == ["CRITICAL"]
    assert SECRET not in "".join([*shown, caplog.text])
    assert SECRET.encode() not in (store.location.store / "log.sqlite").read_bytes()


async def test_a_satellite_that_falls_silent_is_posted_and_so_is_its_return(
    store, files, webhook, tmp_path, monkeypatch
):
    monkeypatch.setattr(link_watch, "SOONEST_MS", 10)
    config = station_file(tmp_path, "# max_silence_hours = 14.0", "max_silence_hours = 0.0005")
    await process(store, files[0], config=config)
    port = free_port()
    async with running(
        new_service(store.location, f"tcp-listen://{port}", config=config, hook=Hook(webhook.url))
    ):
        await until(lambda: webhook.texts)
        await asyncio.to_thread(deliver, port, warm_day()[0])
        await until(lambda: len(webhook.texts) >= 2)
    assert webhook.about("satellite_overdue")[:2] == ["CRITICAL", "Resolved"]


def test_a_webhook_that_hangs_holds_up_neither_calibration_nor_a_stop(store, webhook):
    before, during, after = warm_day()
    webhook.open.clear()
    with Running(
        "run", "tcp-listen://0", "--http", 0, *store.options, env={"SUNSTREAM_NOTIFY": webhook.url}
    ) as run:
        deliver(run.port(), before, during)
        run.until(lambda: webhook.attempts, "a post")
        count = len(store.current("tsi")["tsi"])
        deliver(run.port(), after)
        run.until(lambda: len(store.current("tsi")["tsi"]) > count, "more products", 0.1)
        assert SECRET not in run.stop()


async def test_each_failure_is_named_without_the_url(webhook):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)

    async def babble(reader, writer):
        writer.write(await reader.readline())
        writer.close()

    webhook.refusals = [429]
    async with (
        await asyncio.start_server(babble, "127.0.0.1") as plain,
        await asyncio.start_server(babble, "127.0.0.1", ssl=context) as untrusted,
    ):
        for start, words in [
            (f"http://127.0.0.1:{free_port()}", "Connection refused"),
            (f"http://127.0.0.1:{plain.sockets[0].getsockname()[1]}", "the request fails"),
            (f"https://127.0.0.1:{untrusted.sockets[0].getsockname()[1]}", "certificate"),
        ]:
            refusal = await Hook(f"{start}/{SECRET}").post({"text": ""})
            assert words in refusal.reason
            assert SECRET not in refusal.reason
    assert await Hook(webhook.url).post({"text": ""}) == ("it answers with HTTP status 429", 7)


@pytest.mark.parametrize(
    "url", ["chat.example/{}", "ftp://127.0.0.1/{}", "http://[/{}", "http://127.0.0.1:{}/"]
)
def test_a_mistyped_url_is_refused_without_being_shown(url):
    with pytest.raises(ConfigError, match="begins with https://") as raised:
        Hook(url.format(SECRET))
    assert SECRET not in f"{raised.value} {raised.value.__context__}"


def test_process_posts_before_it_ends(store, files, webhook):
    assert "to the webhook" in sunstream("process", *files, "--notify", webhook.url, *store.options).stdout
    assert webhook.about(LIMIT) == ["Resolved"]
