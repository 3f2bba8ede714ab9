import asyncio
import csv
import io
import json
import os
import re
import shutil
import subprocess
import uuid
from contextlib import AsyncExitStack

import pytest

from sunstream.log import Entry, LogUnavailable
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteClaim
from sunstream.station.loading import BUILT_IN_FOLDER
from sunstream_schemas.times import to_ms
from tests.service.scraping import new_service, running, scrape, until
from tests.support import ROOT, free_port, sunstream, tool

FAULTS = ("heat-sink-drift=0.03@5", "symbol-errors=2", "frame-loss=0.01")
FROM_THE_LOG = r"sunstream_(stored|alert|tsi|cold|heat|cavity|diffuser|housekeeping|last_message)_"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "drift.cadu"
    sunstream("simulate", path, "--days", 10, *(f"--fault={fault}" for fault in FAULTS))
    return path


@pytest.fixture(scope="module")
def facts(recording):
    return json.loads(sunstream("inspect", recording, "--json").stdout)


def settled(facts):
    def is_settled(metrics):
        has_packets = (metrics("stored_packets") or 0) >= facts["packets"]
        return has_packets and (metrics("stored_messages") or 0) >= sum(facts["messages"].values())

    return is_settled


def state(*scrapes):
    return sorted(line for each in scrapes for line in each.text.splitlines() if re.match(FROM_THE_LOG, line))


async def test_the_metrics_agree_with_inspect_and_export(tmp_path, recording, facts):
    async with running(new_service(Location(tmp_path), recording)) as service:
        metrics = await scrape(service, settled(facts))
    assert metrics("link_bytes_total") == recording.stat().st_size
    assert metrics("link_frames_total") == facts["frames"]
    assert metrics("link_corrected_symbols_total") == facts["corrected_symbols"] > 0
    assert metrics("link_lost_frames_total", reason="missing") == facts["missing_frames"] > 0
    assert metrics("link_packets_total") == metrics("stored_packets") == facts["packets"]
    assert metrics("ingest_messages_total") == sum(facts["messages"].values())
    assert metrics("ingest_messages_total") + metrics("ingest_other_packets_total") == facts["packets"]
    assert metrics("consumer_lag_messages") == 0

    def export(kind):
        return list(csv.DictReader(io.StringIO(sunstream("export", kind, "--store", tmp_path).stdout)))

    rows = export("tsi")
    newest = [row for row in rows if row["channel"] == "2" and not row["flags"]][-1]
    assert metrics("published_records_total", kind="tsi") >= len(rows)
    assert metrics("tsi_watts_per_square_meter", channel="2") == float(newest["tsi_1au"])
    assert metrics("heat_sink_temperature_kelvin", channel="2") == float(newest["heat_sink_k"])
    assert metrics("tsi_timestamp_seconds", channel="2") == to_ms(newest["time"]) / 1000
    assert metrics("cavity_sensitivity_watts_per_code", channel="2") == pytest.approx(3.75e-6, rel=0.05)
    (alert,) = export("alerts")
    assert metrics("alert_firing") == metrics("alert_firing", rule=alert["rule"], channel="all") == 1
    assert metrics("alert_episodes") == 1
    assert metrics("alert_started_timestamp_seconds") == to_ms(alert["started"]) / 1000
    subprocess.run([tool("promtool"), "check", "metrics"], input=metrics.text, text=True, check=True)


async def test_a_restart_brings_back_the_state_and_counts_nothing_again(tmp_path, recording, facts):
    async with running(new_service(Location(tmp_path), recording)) as service:
        before = await scrape(service, settled(facts))
    async with running(new_service(Location(tmp_path), recording)) as service:
        after = await scrape(service, lambda metrics: metrics("ready") and metrics("ingest_duplicates_total"))
    assert state(after) == state(before) != []
    assert after("published_records_total") == after("latency_seconds_count") == 0
    assert after("ingest_duplicates_total") == facts["packets"]


async def test_every_counter_and_alert_starts_at_zero_and_no_series_comes_from_a_stranger(
    tmp_path, recording
):
    """The station knows neither of the recording's spacecraft."""
    shutil.copytree(BUILT_IN_FOLDER, tmp_path, dirs_exist_ok=True)
    config, name = tmp_path / "station.toml", 'A "b" \\ é'
    text = config.read_text().replace("scid = 49", "scid = 7").replace("scid = 100", "scid = 8")
    config.write_text(text.replace("satellites.FY-3A", f"satellites.'{name}'"))
    port = free_port()
    service = new_service(Location(tmp_path / "store"), f"tcp-listen://{port}", config=config)
    async with running(service):
        before = await scrape(service, lambda metrics: metrics("ready"))
        _, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(recording.read_bytes())
        writer.close()
        after = await scrape(service, lambda metrics: metrics("link_bytes_total") == recording.stat().st_size)

    def series(metrics):
        return [(sample.name, sample.labels) for family in metrics.families for sample in family.samples]

    assert series(after) == series(before)
    assert after("link_packets_total") > 0
    counters = [each for each in before.families if each.type == "counter" and "sunstream" in each.name]
    assert all({sample.value for sample in family.samples} == {0} for family in counters)
    channels = before.samples("alert_firing", satellite=name, rule="channel_disagreement")
    assert {each.labels["channel"]: each.value for each in channels} == {"1": 0, "2": 0, "3": 0, "all": 0}


async def test_nothing_is_counted_until_it_is_committed(tmp_path, recording, facts, monkeypatch):
    commit, refused = SqliteClaim.commit, asyncio.Event()

    async def refuse(claim, entries, **options):
        if entries:
            refused.set()
            raise LogUnavailable("the store is locked")
        await commit(claim, entries, **options)

    monkeypatch.setattr(SqliteClaim, "commit", refuse)
    async with running(new_service(Location(tmp_path), recording)) as service:
        await asyncio.wait_for(refused.wait(), 60)
        during = await scrape(service)
        monkeypatch.undo()
        after = await scrape(service, settled(facts))
    assert during("published_records_total") == 0
    assert not during("alert_firing") and not during("tsi_watts_per_square_meter")
    assert after("alert_firing") == after("published_records_total", kind="alerts") == 1


async def test_unusable_messages_are_counted_and_a_live_batch_is_timed(tmp_path):
    async with running(new_service(Location(tmp_path))) as service:
        await scrape(service, lambda metrics: metrics("ready"))
        await service.log.append([Entry("solar", "FY-3A", b"{")])
        metrics = await scrape(service, lambda metrics: metrics("stored_unreadable_messages"))
    assert metrics("stored_unreadable_messages", reason="not_json") == 1
    assert metrics("published_records_total", kind="rejects") == metrics("latency_seconds_count") == 1
    assert metrics("latency_seconds_sum") > 0


async def test_a_value_that_is_flagged_later_is_no_longer_shown(tmp_path, recording, facts):
    async with running(new_service(Location(tmp_path), recording)) as service:
        before = await scrape(service, settled(facts))
        shown_s = before("tsi_timestamp_seconds", channel="1")
        messages = [json.loads(entry.value) async for batch in service.log.read(["solar"]) for entry in batch]
        (twin,) = [each for each in messages if (each["channel"], to_ms(each["time"]) / 1000) == (1, shown_s)]
        twin["heat_sink_mk"] += 1
        await service.log.append([Entry("solar", "FY-3A", json.dumps(twin).encode())])
        after = await scrape(service, lambda metrics: metrics("stored_conflicts"))
    assert after("tsi_timestamp_seconds", channel="1") != shown_s


async def test_files_share_one_label_and_a_pipe_may_have_any_name(tmp_path, recording):
    os.mkfifo(pipe := tmp_path / os.fsdecode(b"pipe\xff"))
    copy = shutil.copy(recording, tmp_path / "copy.cadu")
    async with running(new_service(Location(tmp_path), recording, copy, pipe, calibrates=False)) as service:
        metrics = await scrape(service, lambda each: each("link_bytes_total") == 2 * copy.stat().st_size)
    sources = [sample.labels["source"] for sample in metrics.samples("link_bytes_total")]
    assert sources == ["files", f"{tmp_path}/pipe?"]


async def test_the_state_follows_its_partition_between_workers(tmp_path, broker, recording, facts):
    location = Location.of(None, broker.address, f"{uuid.uuid4().hex}.")
    first = new_service(location, recording, spool_directory=tmp_path)
    async with running(first):
        alone = await scrape(first, lambda metrics: metrics("ready") and settled(facts)(metrics))
        async with AsyncExitStack() as stack:
            workers = [first] + [
                await stack.enter_async_context(running(new_service(location))) for _ in "ab"
            ]

            async def shared():
                scrapes = [await scrape(worker) for worker in workers]
                held = [len(each.samples("consumer_lag_messages")) for each in scrapes]
                return all(each("ready") for each in scrapes) and sorted(held) == [2, 2, 3] and scrapes

            scrapes = await until(shared)
        again = await scrape(first, lambda m: m("ready") and len(m.samples("consumer_lag_messages")) == 7)
    assert state(*scrapes) == state(again) == state(alone)
    assert sum(each("satellite_owned") for each in scrapes) == 2
    assert sum(each("published_records_total") for each in scrapes) == alone("published_records_total")

    # This process has every metric there is, so the reference and the rules can be held to it.
    served = set(re.findall(r"^# TYPE (sunstream_\w+)", alone.text, re.MULTILINE))
    listed = re.findall(r"^\| `(sunstream_\w+)", (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE)
    assert set(listed) == served - {"sunstream_latency_seconds_created"}
    for path in [*ROOT.glob("ops/prometheus/rules/*.yml"), ROOT / "docs/runbook.md"]:
        assert set(re.findall(r"(?<![:\w])sunstream_\w+", path.read_text())) <= served
    subprocess.run([tool("promtool"), "check", "metrics"], input=alone.text, text=True, check=True)
