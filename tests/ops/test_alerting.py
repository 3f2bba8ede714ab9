"""From a simulated fault to a webhook, through real processes."""

import asyncio
import subprocess
from contextlib import ExitStack

import aiohttp
import yaml
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from tests.broker import dies_with_parent
from tests.ops.shipped import ALERTMANAGER, PROMETHEUS, RULE_FILES, load
from tests.service.scraping import until
from tests.support import SUNSTREAM, free_port, sunstream, tool


def write_configurations(folder, target, alertmanager, webhook):
    """The shipped files, with only their addresses and waits changed."""
    config = load(PROMETHEUS)
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = list(map(str, RULE_FILES))
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    config = load(ALERTMANAGER)
    config["route"]["group_wait"] = "0s"
    config["receivers"] = [
        {"name": receiver["name"], "webhook_configs": [{"url": webhook}]} for receiver in config["receivers"]
    ]
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))


async def test_a_drift_reaches_a_webhook(tmp_path):
    programs = tool("prometheus"), tool("prometheus-alertmanager", "alertmanager")
    downlink, target, prometheus, alertmanager = (f"127.0.0.1:{free_port()}" for _ in range(4))
    notifications = asyncio.Queue()

    async def receive(request):
        notifications.put_nowait(await request.json())
        return web.Response()

    async def firing():
        url, query = f"http://{prometheus}/api/v1/query", {"query": "sum(sunstream_alert_firing)"}
        async with aiohttp.request("GET", url, params=query) as response:
            return response.ok and [each["value"][1] for each in (await response.json())["data"]["result"]]

    def start(*command):
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, preexec_fn=dies_with_parent()))
        stack.callback(process.kill)

    async with RawTestServer(receive) as webhook:
        write_configurations(tmp_path, target, alertmanager, str(webhook.make_url("/")))
        with ExitStack() as stack:
            start(*SUNSTREAM, "run", f"tcp-listen://{downlink}", "--store=store", f"--http={target}")
            start(
                programs[0],
                "--config.file=prometheus.yml",
                "--storage.tsdb.path=prometheus",
                f"--web.listen-address={prometheus}",
                "--rules.alert.resend-delay=1s",
            )
            start(
                programs[1],
                "--config.file=alertmanager.yml",
                "--storage.path=alertmanager",
                f"--web.listen-address={alertmanager}",
                "--cluster.listen-address=",
            )
            assert await until(firing) == ["0"]
            assert notifications.empty()
            await asyncio.to_thread(
                sunstream, "simulate", f"tcp://{downlink}", "--fault=heat-sink-drift=0.03@5"
            )
            notification = await asyncio.wait_for(notifications.get(), 60)

    (alert,) = notification["alerts"]
    assert (notification["receiver"], alert["status"]) == ("operators", "firing")
    assert alert["labels"] == {
        "alertname": "SunstreamHeatSinkDrift",
        "satellite": "FY-3A",
        "rule": "heat_sink_drift",
        "channel": "all",
        "severity": "warning",
    }
    assert alert["annotations"]["summary"] == "FY-3A: the heat sink is drifting"
