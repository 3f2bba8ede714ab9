"""The stack as far as it can be tested without a Docker engine."""

import asyncio
import re
import shlex
import subprocess
import sys

import pytest
import typer

from sunstream.address import parse_address, parse_endpoint
from sunstream.cli import app
from sunstream.log.location import Location
from tests.ops.shipped import PROMETHEUS, load, run
from tests.service.scraping import new_service, running, scrape
from tests.support import ROOT, sunstream

COMPOSE = ROOT / "docker-compose.yml"
DOCKERFILE = (ROOT / "ops/Dockerfile").read_text()
SERVICES = load(COMPOSE)["services"]
FEEDS, SERVERS = ("feed", "web-feed"), ("ingest", "calibrate", "web")


def words(name):
    command = SERVICES[name]["command"]
    return shlex.split(command) if isinstance(command, str) else command


def test_docker_compose_accepts_the_file():
    listed = run("docker-compose", "-f", COMPOSE, "config", "--services")
    assert set(listed.split()) == set(SERVICES)
    assert {name for name, service in SERVICES.items() if "build" in service} == {*FEEDS, *SERVERS}


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_unprivileged_and_on_loopback(name):
    service = SERVICES[name]
    images = (
        re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE) if "build" in service else [service["image"]]
    )
    assert all(re.search(r":v?\d+\.\d+\.\d+", image) for image in images)
    user = re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE)[-1] if "build" in service else service["user"]
    assert user not in ("root", "0")
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert service["stop_grace_period"] == "30s"
    assert "healthcheck" in service or name in FEEDS


@pytest.mark.parametrize("name", SERVERS)
def test_sunstream_takes_a_servers_command_and_variables(name, monkeypatch):
    service, commands = SERVICES[name], typer.main.get_command(app).commands
    known = {parameter.envvar for command in commands.values() for parameter in command.params}
    assert set(service["environment"]) <= known
    for variable, value in service["environment"].items():
        monkeypatch.setenv(variable, value)
    command, *arguments = words(name)
    given = commands[command].make_context(command, arguments).params
    assert f"INSIDE://{given['kafka']}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    port = parse_address(given["http"]).port
    assert f"{name}:{port}" in load(PROMETHEUS)["scrape_configs"][0]["static_configs"][0]["targets"]
    if "sources" in given:
        (volume,) = service["volumes"]
        assert str(given["spool"]).startswith(volume.split(":")[1] + "/")


def test_the_feeds_reach_their_ingests_and_give_one_drift_and_no_conflict(tmp_path):
    for name in FEEDS:
        command, destination, *options = words(name)
        host, port = parse_endpoint(destination)[1]
        assert parse_endpoint(words(host)[1]) == ("tcp-listen", ("0.0.0.0", port))
        sunstream(command, tmp_path / name, *options, "--speed=1e9", "--days=10")
    sunstream("process", *(tmp_path / name for name in FEEDS), "--store", tmp_path)
    assert sunstream("export", "alerts", "--store", tmp_path).stdout.count(",heat_sink_drift,") == 1
    assert "conflict" not in sunstream("export", "tsi", "--store", tmp_path).stdout


async def test_the_health_check_follows_readiness(tmp_path):
    async def check(service):
        _, _, flag, code = SERVICES["ingest"]["healthcheck"]["test"]
        assert "127.0.0.1:8642" in code
        command = [sys.executable, flag, code.replace("127.0.0.1:8642", str(service.http))]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, timeout=30)
        return done.returncode, done.stdout.strip()

    async with running(new_service(Location(tmp_path), "tcp-listen://0")) as service:
        await scrape(service, lambda metrics: metrics("ready"))
        assert await check(service) == (0, "ok")
        service.ingest.ready = False
        assert await check(service) == (1, "the decoder is warming up")


def test_what_the_image_copies_exists_and_is_not_ignored():
    copied = {
        name for line in re.findall(r"^COPY ([^-].*)", DOCKERFILE, re.MULTILINE) for name in line.split()[:-1]
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert [name for name in copied if not (ROOT / name).exists()] == []
