"""Starting, stopping, logs, variables, and what may stand in a command's way."""

import json
import resource
import signal
import socket
from contextlib import suppress

import pytest

from sunstream_schemas.topics import PRODUCT_KINDS
from tests.live.support import LISTEN, Place, Running, connect, deliver, until
from tests.support import free_port, sunstream

SIGNALS = signal.SIGTERM, signal.SIGINT


def test_four_commands_share_a_log_and_stop_cleanly(place, downlink, recording, tmp_path):
    reference = Place(tmp_path)
    sunstream("process", recording, *reference.options)
    expected, logs = reference.current(), ["--log-format", "json"]
    with (
        Running("ingest", LISTEN, *place.options, *logs) as ingest,
        Running("calibrate", *place.options, *logs) as calibrate,
    ):
        deliver(ingest.port(), *downlink.passes[:20])
        with Running("tail", "tsi", *place.options, *logs) as tail:
            tail.until(lambda: tail.output, "a record")
            deliver(ingest.port(), *downlink.passes[20:])
            calibrate.until(lambda: place.current() == expected, "the products", 0.2)
            published = [entry.value.decode() for entry in place.history("tsi")]
            tail.until(lambda: tail.output.splitlines() == published, "the records")
            tail.stop(signal.SIGINT)
        lines = (ingest.stop(signal.SIGINT) + calibrate.stop()).splitlines()
    assert len(lines) > 5
    assert all(json.loads(line).keys() == {"time", "level", "logger", "message"} for line in lines)


@pytest.mark.parametrize(
    ("place", "number"), [("store", SIGNALS[0]), ("topics", SIGNALS[1])], indirect=["place"]
)
def test_stopping_keeps_what_has_reached_the_socket(place, downlink, number):
    with Running("run", LISTEN, "--http", 0, *place.options) as run, connect(run.port()) as connection:
        connection.sendall(b"".join(downlink.passes[:10]))  # before the decoder is ready
        run.stop(number)
    with Running("run", LISTEN, "--http", 0, *place.options) as run, connect(run.port()) as connection:
        deliver(run.port(), *downlink.passes[10:-10])
        connection.sendall(b"".join(downlink.passes[-10:]))
        run.process.send_signal(number)  # twice, as `timeout` does
        run.stop(number)
    assert place.messages() == downlink.messages


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("command", [["ingest", LISTEN], ["calibrate"], ["run", LISTEN], ["tail", "tsi"]])
def test_a_signal_during_start_up_ends_it_cleanly(command, number, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        kafka = ["--kafka", f"127.0.0.1:{silent.getsockname()[1]}", "--store", tmp_path]
        with Running(*command, *kafka) as starting:
            caught = 1 << signal.SIGTERM - 1
            starting.until(lambda: int(starting.status("SigCgt"), 16) & caught, "its handlers", 0.002)
            assert "error" not in starting.stop(number)


def test_a_later_signal_does_not_wait(tmp_path, downlink):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        kafka = ["--kafka", f"127.0.0.1:{silent.getsockname()[1]}", "--store", tmp_path]
        with Running("ingest", LISTEN, *kafka) as ingest:
            with connect(ingest.port()) as connection:
                connection.sendall(downlink.passes[0])
            ingest.process.terminate()
            ingest.says("stopping")

            def has_ended():
                ingest.process.terminate()  # the first few count as echoes, while it waits for Kafka
                return ingest.process.poll() is not None

            until(has_ended, "its end")
            ingest.ends(-signal.SIGTERM)


@pytest.mark.parametrize(
    "command", [["calibrate"], ["tail", "tsi"], ["export", "tsi"], ["process", __file__]]
)
def test_an_absent_broker_is_named(command, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    failed = sunstream(*command, "--kafka", address, "--store", tmp_path, status=1, timeout=30)
    assert f"cannot reach Kafka at {address}: connection refused" in failed.stderr


@pytest.mark.parametrize("option", ["tcp-listen://", "udp://", "--http="])
def test_a_port_in_use_is_named(store, option, recording):
    with socket.socket(type=socket.SOCK_DGRAM if option == "udp://" else socket.SOCK_STREAM) as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        failed = sunstream("ingest", recording, option + address, *store.options, status=1)
    assert f"{address}: Address already in use" in failed.stderr


def test_a_second_worker_on_a_store_is_refused_and_the_first_goes_on(store, recording):
    with Running("run", LISTEN, "--http", 0, *store.options) as first:
        first.says("serving")
        assert "another process is calibrating" in sunstream("calibrate", *store.options, status=1).stderr
        sunstream("ingest", recording, *store.options)
        first.until(lambda: store.current("tsi")["tsi"], "a record", 0.1)
        first.stop()


def test_a_full_disk_is_named_and_what_was_stored_stays(place, downlink, recording):
    with Running("run", LISTEN, "--http", 0, "--log-format", "json", *place.options) as run:
        deliver(run.port(), *downlink.passes[:10])
        with connect(run.port()) as connection, suppress(ConnectionError):  # it may fail sooner
            resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
            connection.sendall(b"".join(downlink.passes[10:20]))
        last = json.loads(run.ends(1).splitlines()[-1])
    assert last["level"] == "error" and "is full or failing" in last["message"]
    recording.write_bytes(b"".join(downlink.passes[10:]))
    sunstream("process", recording, *place.options)
    assert place.messages() == downlink.messages


def test_variables_stand_in_for_options(topics, broker, downlink, tmp_path):
    port, variables = free_port(), {"kafka": broker.address, "topic_prefix": topics.prefix, "group": "night"}
    variables |= {"spool": tmp_path / "waiting", "http": port, "log_format": "json", "satellite": "FY-4A"}
    env = {f"SUNSTREAM_{name.upper()}": str(value) for name, value in variables.items()}
    with Running("run", LISTEN, env=env, cwd=tmp_path) as run:
        deliver(run.port(), downlink.data)
        run.says("partitions")
        run.until(lambda: topics.current("diffuser")["diffuser"], "a record", 0.2)
        assert run.port("http") == port
        assert json.loads(run.stop().splitlines()[0])["level"] == "info"
    assert {entry.kind for entry in topics.history("solar", "sdrdm", *PRODUCT_KINDS)} == {"sdrdm", "diffuser"}
    assert [path.name for path in tmp_path.iterdir()] == ["waiting"]
