"""Records made by hand, a running station, and a browser to look at it."""

import asyncio
import json
import os
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect, sync_playwright

from sunstream.log import Entry
from sunstream.log.location import Location
from sunstream_schemas.alerts import Alert
from sunstream_schemas.codec import encode
from sunstream_schemas.housekeeping import Housekeeping
from sunstream_schemas.passes import Pass
from sunstream_schemas.radiometer import Tsi
from sunstream_schemas.station import SeriesNote, StationUse
from sunstream_schemas.times import HOUR_MS, iso_time, to_ms
from tests.support import SUNSTREAM, missing

MARKUP = "</script><img src=x onerror=alert(1)><b>FY</b> &amp; <!-- $x"
START_MS = to_ms("2009-05-01")


def tsi(hour, value=1361.0, *, channel=1, satellite="SAT", status="final", flags=()):
    when = iso_time(START_MS + round(hour * HOUR_MS))
    unknown = dict.fromkeys(Tsi.__struct_fields__[1:])
    known = {
        "id": f"{satellite}/{channel}/{when}",
        "satellite": satellite,
        "channel": channel,
        "time": when,
        "status": status,
        "flags": flags,
        "tsi_1au": value,
        "wrr_factor": 1.0083,
        "wrr_over_si": 1.0034,
        "heat_sink_k": 290.0,
        "calibration_id": "test",
    }
    return Tsi(**unknown | known)


def housekeeping(
    minute, mean=20.0, *, parameter="TEMP", spread=0.5, n=6, unit="degC", status="final", flags=()
):
    when = iso_time(START_MS + round(minute * 60_000))
    return Housekeeping(
        id=f"SAT/housekeeping/{parameter}/{when}",
        satellite="SAT",
        parameter=parameter,
        time=when,
        n=n,
        mean=mean,
        min=mean - spread,
        max=mean + spread,
        unit=unit,
        bin_s=60.0,
        status=status,
        flags=flags,
        apid=1,
        definition="test",
    )


def note(parameter, **settings):
    return SeriesNote(kind="housekeeping", field="mean", part=parameter, **settings)


def station(*notes, status="final"):
    return StationUse(
        id="SAT/calibrate",
        satellite="SAT",
        role="calibrate",
        status=status,
        path=None,
        digest="test",
        instruments=(),
        series=notes,
    )


def heard(hours_ago, status="closed", source="/data/pass.cadu", satellites=("SAT",), **counts):
    """A pass of ten minutes."""
    ended_ms = int(time.time() * 1000 - hours_ago * HOUR_MS)
    return Pass(
        id=f"pass/{hours_ago}",
        source=source,
        status=status,
        started=iso_time(ended_ms - 600_000),
        ended=iso_time(ended_ms),
        satellites=satellites,
        **counts,
    )


def alert(hour, ended=None, *, severity="warning", satellite="SAT", message="It moved.", parameter=None):
    rule = "heat_sink_drift" if parameter is None else "housekeeping_limit"
    started = iso_time(START_MS + hour * HOUR_MS)
    return Alert(
        id=f"{satellite}/{rule}/{parameter or 'all'}/{started}",
        satellite=satellite,
        rule=rule,
        parameter=parameter,
        channel=None,
        severity=severity,
        status="firing" if ended is None else "resolved",
        started=started,
        ended=None if ended is None else iso_time(START_MS + ended * HOUR_MS),
        value=1.0,
        threshold=0.5,
        unit="K",
        message=message,
    )


def entries(records):
    return [Entry(record.kind, record.id, encode(record)) for record in records]


async def publish(location, batch):
    log = location.log()
    try:
        await log.open()
        await log.append(batch)
    finally:
        await log.close()


def in_thread(function, *args):
    """The browser's driver keeps an event loop running on the test's own thread."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *args).result()


def new_store(folder, records):
    in_thread(asyncio.run, publish(Location(folder / "store"), entries(records)))
    return folder / "store"


def eventually(probe, patience_s=60):
    deadline_s = time.monotonic() + patience_s
    while not (found := probe()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.05)
    return found


def get(url):
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=30) as response:
            return json.load(response)
    except HTTPError as error:
        return json.load(error)


@contextmanager
def running(folder, *args):
    """A command that serves the page, and the page's address."""
    log = folder / "stderr.txt"
    with log.open("w") as out:
        process = subprocess.Popen([*SUNSTREAM, *map(str, args)], cwd=folder, stdout=out, stderr=out)
    try:
        eventually(lambda: "serving http" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield re.search(r"serving (http://\S+)", log.read_text())[1]
        process.terminate()
        assert process.wait(30) == 0
        assert "Traceback" not in log.read_text()
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("SUNSTREAM_TEST_BROWSER"), "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        missing("Chromium is absent; install it, or name it in SUNSTREAM_TEST_BROWSER")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-3d-apis"])


class Visit:
    """A tab, with all that it complained of and all that it asked for."""

    def __init__(self, browser, url, width=1300, theme="light"):
        # Not UTC, so that a chart in local time would show.
        self.page = browser.new_page(
            viewport={"width": width, "height": 1300}, timezone_id="Asia/Shanghai", color_scheme=theme
        )
        self.url = url.partition("#")[0]
        self.complaints = []
        self.requests = []
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.page.close()

    def check_clean(self):
        assert self.complaints == [], self.complaints
        assert all(url.startswith((self.url, "data:")) for url in self.requests), self.requests
        assert self.page.locator("img, main b").count() == 0

    def plot(self, expression, chart="irradiance"):
        return self.page.eval_on_selector(f"#{chart} .plot", f"plot => plot.{expression}")

    def parameter_card(self, name):
        heading = self.page.get_by_role("heading", name=name, exact=True)
        return self.page.locator("#parameter-charts .card").filter(has=heading)

    def parameter_plot(self, name, expression):
        card = self.parameter_card(name)
        expect(card.locator(".xtitle")).to_be_visible()
        return card.locator(".plot").evaluate(f"plot => plot.{expression}")

    def place(self, time_text, value):
        """Where a time and an irradiance lie in the window."""
        box = self.page.locator("#irradiance .nsewdrag").bounding_box()
        first_ms, last_ms = map(to_ms, self.plot("layout.xaxis.range"))
        low, high = self.plot("layout.yaxis.range")
        across, down = (to_ms(time_text) - first_ms) / (last_ms - first_ms), (high - value) / (high - low)
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def click(self, time_text, value):
        self.page.mouse.move(*self.place(time_text, value), steps=3)
        expect(self.page.locator("#irradiance .hovertext")).to_contain_text(f"{value:.3f}")
        self.page.mouse.down()
        self.page.mouse.up()

    def zoom(self, corner, opposite):
        start, end = self.place(*corner), self.place(*opposite)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        expect(self.page.locator("#ranges [aria-pressed=true]")).to_have_count(0)
