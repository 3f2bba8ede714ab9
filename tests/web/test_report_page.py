"""Reports in Chromium."""

import asyncio
import csv
import re
import shutil

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

from sunstream.log.location import Location
from sunstream.web.archive import Archive
from sunstream.web.drawing import Drawing
from sunstream.web.series import thinned
from tests.support import ROOT, sunstream
from tests.web.support import (
    MARKUP,
    Visit,
    alert,
    entries,
    heard,
    housekeeping,
    in_thread,
    new_store,
    note,
    publish,
    station,
    tsi,
)

VALUES = np.random.default_rng(0).normal(1361, 0.1, 2400).round(4)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """100 days, with a flagged value, a provisional one, one with no value, and one dated decades off."""
    records = [
        *(tsi(hour, float(value), satellite=MARKUP) for hour, value in enumerate(VALUES)),
        tsi(1200.5, 1290.0, satellite=MARKUP, flags=("obstructed", MARKUP)),
        tsi(600.5, None, satellite=MARKUP, flags=("zero_reference",)),
        tsi(2400, 1361.05, satellite=MARKUP, status="provisional"),
        tsi(400_000, satellite=MARKUP),
        tsi(0, satellite="OTHER"),
        alert(100, satellite=MARKUP, message=MARKUP),
        alert(10, 20, satellite=MARKUP, message="It came back."),
    ]
    path = tmp_path_factory.mktemp("store")
    in_thread(asyncio.run, publish(Location(path), entries(records)))
    return path


def report(browser, folder, *options):
    sunstream("report", *options, cwd=folder)
    return Visit(browser, (folder / "report.html").as_uri())


def test_markup_stays_text_and_nothing_is_fetched(browser, store, tmp_path):
    with report(browser, tmp_path, "--store", store) as visit:
        expect(visit.page.locator("#firing p")).to_have_text(MARKUP)
        expect(visit.page.locator("#past")).to_contain_text("It came back.")
        expect(visit.page.locator("#satellite option")).to_have_text([MARKUP, "OTHER"])
        expect(visit.page.locator("#link")).to_contain_text("A store keeps no link counts")
        expect(visit.page.locator("#heat-sink .ytitle")).to_have_text("Temperature (K)")
        visit.check_clean()


def test_odd_records_spoil_no_axis_and_can_be_found(browser, store, tmp_path):
    with report(browser, tmp_path, "--store", store) as visit:
        page = visit.page
        expect(page.locator("#irradiance .caption")).to_contain_text(
            "2,403 measurements, 1 provisional, 2 flagged, 1 with no value"
        )
        expect(page.locator("#measurement")).to_contain_text("2009-08-09 00:00:00 UTC, provisional")
        low, high = visit.plot("layout.yaxis.range")
        assert 1360 < low < VALUES.min() and VALUES.max() < high < 1362
        assert VALUES[thinned(VALUES)].tolist() in visit.plot("data.map(trace => trace.y)")  # as when live

        page.get_by_label("Fit flagged").check()
        page.wait_for_function(
            "() => document.querySelector('#irradiance .plot').layout.yaxis.range[0] < 1290"
        )
        visit.click("2009-06-20T00:30", 1290.0)
        expect(page.locator("#measurement .flag")).to_contain_text(["unobstructed field", MARKUP])

        page.get_by_role("button", name="Week").click()
        expect(page.locator("#irradiance .caption")).to_contain_text("168 measurements")
        expect(page.locator("#irradiance .caption")).not_to_contain_text("are drawn")
        page.get_by_text("Show them").click()
        expect(page.locator("#to")).to_have_value("2054-12-17")
        visit.check_clean()


def test_holds_only_what_is_selected(browser, store, tmp_path):
    options = "--satellite", MARKUP, "--from", "2009-05-10", "--to", "2009-05-11"
    with report(browser, tmp_path, "--store", store, *options) as visit:
        expect(visit.page.locator("#irradiance .caption")).to_contain_text("48 measurements.")
        expect(visit.page.locator("#satellite option")).to_have_text([MARKUP])
        expect(visit.page.locator("#firing p")).to_have_text(MARKUP)
        expect(visit.page.locator("#past")).to_be_hidden()
        visit.check_clean()


def test_an_empty_report_says_so(browser, store, tmp_path):
    done = sunstream("report", "--store", store, "--satellite", "NONE", "-o", tmp_path / "empty.html")
    assert "the report is empty" in done.stderr
    with Visit(browser, (tmp_path / "empty.html").as_uri()) as visit:
        expect(visit.page.locator("#empty")).to_contain_text("No records")
        visit.check_clean()


def test_the_demo_ends_with_its_report_whose_steps_add_up(browser, tmp_path):
    path = tmp_path / "sunstream-demo" / "report.html"
    assert sunstream("demo", cwd=tmp_path).stdout.splitlines()[-1].split(maxsplit=1) == ["Report", str(path)]
    with Visit(browser, path.as_uri()) as visit:
        expect(visit.page.locator("#firing")).to_contain_text("heat sink drift")
        expect(visit.page.locator("#link")).to_contain_text("Symbols corrected")
        expect(visit.page.locator("#measurement tbody tr")).to_have_count(6)
        cells = visit.page.locator("#measurement td").all_inner_texts()
        results = list(map(float, cells[2::3]))
        for before, step, after in zip(results[:-1], cells[4::3], results[1:], strict=True):
            sign, number = step[0], float(step[1:])
            worked = {"+": before + number, "×": before * number, "÷": before / number}[sign]
            assert worked == pytest.approx(after, abs=0.002)  # what the printed digits allow
        visit.check_clean()


def test_real_housekeeping_shows_its_temperatures_and_its_limit_alert(browser, shared, tmp_path):
    folder = shared / "outside" / "housekeeping"
    options = "--link", "packets", "--config", folder / "hit.toml", "--store", "store"
    sunstream("process", folder / "hit.pkts", *options, cwd=tmp_path)
    with (folder / "hit.mission.csv").open() as file:
        mission = [float(row["TEMP0"]) for row in csv.DictReader(file, skipinitialspace=True)]
    with report(browser, tmp_path, "--store", "store") as visit:
        page = visit.page
        expect(page.locator("#firing")).to_contain_text("IMAP: housekeeping limit, HIT_HSKP.TEMP0")
        expect(page.locator("#parameter-charts .xtitle")).to_have_count(8)
        expect(page.locator("#parameter-charts h2").first).to_have_text("HIT_HSKP.TEMP0")
        expect(visit.parameter_card("HIT_HSKP.TEMP0")).to_contain_text("still learning")
        band = visit.parameter_plot("HIT_HSKP.TEMP0", "data.find(trace => trace.name == 'spread').y")[:-1]
        assert (min(band), max(band)) == pytest.approx((min(mission), max(mission)), abs=1e-4)
        shapes = visit.parameter_plot("HIT_HSKP.TEMP0", "layout.shapes.map(each => [each.name, each.y0])")
        assert shapes == [["episode", 0], ["limit", -10], ["limit", 26]]
        assert visit.parameter_plot("HIT_HSKP.TEMP0", "layout.yaxis.range")[0] < 26
        assert not re.search("irradiance|W/m²|measurement", page.locator("body").inner_text(), re.IGNORECASE)
        visit.check_clean()


def test_excluded_bins_are_marked_and_do_not_stretch_the_axis(browser, tmp_path):
    records = [housekeeping(minute) for minute in range(100)]
    records += [housekeeping(100, 20.2, flags=("excluded",)), housekeeping(101, 90.0, flags=("excluded",))]
    with report(browser, tmp_path, "--store", new_store(tmp_path, records)) as visit:
        card = visit.parameter_card("TEMP")
        expect(card).to_contain_text("102 bins, 2 flagged. Flagged bins are excluded by the station file")
        marks = visit.parameter_plot("TEMP", "data.find(trace => trace.mode == 'markers').marker.symbol")
        assert marks == ["x", "triangle-up"]
        assert visit.parameter_plot("TEMP", "layout.yaxis.range")[1] < 21
        card.get_by_label("Fit flagged").check()
        expect(card).not_to_contain_text("Triangles")
        visit.check_clean()


def test_the_chooser_finds_one_parameter_in_a_thousand_and_the_address_keeps_it(browser, tmp_path):
    records = [housekeeping(minute, parameter=f"P{number:03}") for number in range(999) for minute in (0, 1)]
    records += [housekeeping(minute, parameter=MARKUP, unit=MARKUP) for minute in (0, 1)]
    records += [station(note("P700", high=30.0)), alert(0, parameter="P900")]
    with report(browser, tmp_path, "--store", new_store(tmp_path, records)) as visit:
        page = visit.page
        headings = page.locator("#parameter-charts h2")
        expect(headings).to_have_count(10)
        assert headings.all_inner_texts()[:2] == ["P900", "P700"]

        page.get_by_text("10 of 1,000 parameters shown").click()
        expect(page.locator("#unlisted")).to_contain_text("800 more")
        page.get_by_text("Show none").click()
        expect(headings).to_have_count(0)
        page.get_by_label("Search by name").fill("ONERROR")
        page.locator("#choices button").click()
        expect(headings).to_have_text([MARKUP])

        page.reload()
        expect(headings).to_have_text([MARKUP])
        expect(page.locator(".ytitle")).to_have_text(MARKUP)
        page.locator(".plot .point").first.hover(force=True)
        expect(page.locator(".hovertext")).to_contain_text(f"20 {MARKUP}")
        page.locator("#firing").get_by_text("Chart").click()
        expect(headings).to_have_text(["P900"])
        visit.check_clean()


def test_an_address_sets_the_view_and_a_wrong_one_does_no_harm(browser, store, tmp_path):
    with report(browser, tmp_path, "--store", store) as visit:
        page = visit.page
        page.get_by_role("button", name="Week").click()
        expect(page).to_have_url(re.compile("&range=week$"))
        page.goto(f"{visit.url}#from=2009-05-02T06:00&to=2009-05-03&point=2009-05-02T07:00&channel=1")
        expect(page.locator("#irradiance .caption")).to_contain_text("42 measurements")
        expect(page.locator("#measurement")).to_contain_text("2009-05-02 07:00:00 UTC")
        page.goto(
            f"{visit.url}#satellite=NONE&range=constructor&from=x&to=%&point=1999-01-01&channel=1&runbook=x"
        )
        expect(page.locator("#absent")).to_have_text("There is no record of NONE.")
        expect(page.locator("#irradiance .caption")).to_contain_text("2,403 measurements")
        visit.check_clean()


def test_an_alert_opens_its_runbook_entry_and_the_theme_can_be_changed(browser, store, tmp_path):
    sunstream("report", "--store", store, cwd=tmp_path)
    with Visit(browser, (tmp_path / "report.html").as_uri(), theme="dark") as visit:
        page = visit.page
        page.locator("#firing").get_by_role("link", name="Runbook").click()
        expect(page.get_by_role("dialog")).to_contain_text("heat_sink_drift")
        page.get_by_role("button", name="Close").click()

        for label, colour in [("Light theme", "rgb(27, 34, 43)"), ("Dark theme", "rgb(255, 255, 255)")]:
            expect(page.locator("#irradiance")).to_have_css("background-color", colour)
            expect(page.locator("#irradiance .main-svg").first).to_have_css("background-color", colour)
            page.get_by_role("button", name=label).click()
        visit.check_clean()


def test_merges_bins_as_the_server_does_and_is_never_green(browser, tmp_path):
    bins = [housekeeping(minute, float(value), n=1 + minute % 5) for minute, value in enumerate(VALUES)]
    [served] = Drawing(Archive().updated(entries(bins)).satellites["SAT"], ()).answer("TEMP")["series"]
    with report(browser, tmp_path, "--store", new_store(tmp_path, [*bins, heard(0, packets=1234)])) as visit:
        assert visit.parameter_plot("TEMP", "data.at(-1).y") == pytest.approx(served["value"], rel=1e-12)
        assert visit.parameter_plot("TEMP", "data[0].y")[:-1] == served["highest"] + served["lowest"][::-1]
        expect(visit.parameter_card("TEMP")).to_contain_text(
            "2,400 bins. The bins are merged into spans of 10 min"
        )
        expect(visit.page.locator("#passes tbody")).to_contain_text("1,234")
        expect(visit.page.locator("#headline")).to_contain_text("When written: all is well")
        expect(visit.page.locator("#verdict")).to_have_class("unknown")


def test_a_chart_that_only_a_view_names_is_drawn_and_ageing_is_a_step(browser, tmp_path):
    records = [msgspec.structs.replace(tsi(hour), ageing_factor=1 + hour / 1e4) for hour in range(3)]
    with report(browser, tmp_path, "--store", new_store(tmp_path, records)) as visit:
        expect(visit.page.locator("#ageing .caption")).to_contain_text("3 factors")
        assert visit.plot("data[0].y", "ageing") == [1, 1.0001, 1.0002]
        expect(visit.page.locator("#measurement")).to_contain_text("Ageing× 1.000200")
        visit.check_clean()


def test_a_store_of_format_1_shows_whole(browser, tmp_path):
    store = shutil.copytree(ROOT / "tests/fixtures/format-1/store", tmp_path / "store")
    with report(browser, tmp_path, "--store", store) as visit:
        page = visit.page
        expect(page.locator("#firing")).to_contain_text("FY-3A: heat sink limit")
        expect(page.locator("#charts .caption")).to_contain_text(
            ["8 measurements", "8 readings", "2 self-tests"]
        )
        page.get_by_text("Show FY-4A").click()
        expect(page.locator("#degradation .xtitle")).to_have_text("UV exposure (h)")
        expect(page.locator("#steps")).to_be_hidden()
        visit.check_clean()
