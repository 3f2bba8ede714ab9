import asyncio
import csv
import io
import signal
import subprocess
import sys
import uuid

import numpy as np
import pytest
from matplotlib.image import imread
from msgspec.structs import replace

from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings
from tests.export.support import publish, simulated
from tests.support import ROOT, sunstream

EXAMPLES = ROOT / "examples"
RELEASE_1 = ROOT / "tests/fixtures/release-1"  # its examples, unchanged
STATION = "own_layout/station.toml"


def run(*arguments, **options):
    return subprocess.check_output([sys.executable, *arguments], text=True, timeout=120, **options)


@pytest.fixture(scope="module", params=[EXAMPLES, RELEASE_1], ids=["today", "release 1"])
def examples(request):
    return request.param


@pytest.fixture(scope="module")
def own(examples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    run(examples / "own_layout/make_recording.py", folder)
    return folder


def test_the_own_layout_gives_the_right_irradiance_within_its_noise(examples, own):
    sunstream("process", own / "recording.cadu", "--config", examples / STATION, "--store", own / "store")
    rows = list(csv.DictReader(io.StringIO(sunstream("export", "tsi", "--store", own / "store").stdout)))
    truth = list(csv.DictReader((own / "truth.csv").read_text().splitlines()))
    assert len(rows) == 170
    # To the millisecond, on both sides of the leap second.
    assert [(row["time"], row["channel"]) for row in rows] == [(row["time"], row["channel"]) for row in truth]
    assert {(row["status"], row["flags"], row["sun_angle_source"]) for row in rows} == {
        ("final", "", "table")
    }
    assert all(row["self_test_id"] for row in rows)

    def column(table, name):
        return np.array([float(row[name]) for row in table])

    error = column(rows, "tsi_1au") - column(truth, "tsi_1au")
    scores = error / column(rows, "precision")
    assert abs(error.mean()) / 1361 < 20e-6
    assert 0.8 < np.sqrt(np.mean(scores**2)) < 1.2 and abs(scores).max() < 4


def test_the_plot(examples, own):
    said = run(examples / "plot_recording.py", own / "recording.cadu", own / "plot.png", examples / STATION)
    assert "170 measurements and 6 daily means" in said
    red, _, blue, _ = imread(own / "plot.png")[:, :900].T  # left of the legend
    assert (blue - red > 0.2).sum() > 500 and (red - blue > 0.2).sum() > 500


def test_the_line_that_simulates_ground_files_in_release_1s_manual(tmp_path):
    calls = "write_comparison(Path('logs')); write_bench(Path('bench.csv'))"
    run("-c", f"from sunstream.simulate.ground import *; {calls}", cwd=tmp_path)
    for pattern in ("logs/AR*", "logs/SIAR*", "logs/sky.csv", "bench.csv"):
        assert list(tmp_path.glob(pattern))


async def test_the_kafka_consumer_follows_republished_and_retracted_records(examples, broker):
    script = examples / "kafka_consumer.py"
    assert not [line for line in script.read_text().splitlines() if "import" in line and "sunstream" in line]
    settings = KafkaSettings(broker.address, f"example-{uuid.uuid4().hex[:8]}.", partitions=1)
    first, second, _ = simulated("tsi-daily")
    await publish(KafkaLog(settings), [first, second])
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        script,
        broker.address,
        f"{settings.prefix}tsi-daily",
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    )
    try:
        async with asyncio.timeout(90):
            await publish(
                KafkaLog(settings), [replace(first, tsi_1au=1361.5), replace(second, status="retracted")]
            )
            lines = [(await process.stdout.readline()).decode().strip() for _ in range(4)]
            process.send_signal(signal.SIGINT)
            assert await process.wait() == 0
    finally:
        if process.returncode is None:
            process.kill()
    assert lines == [
        f"new FY-3A/2009-08-01 {first.tsi_1au} (1 current)",
        f"new FY-3A/2009-08-02 {second.tsi_1au} (2 current)",
        "replaced FY-3A/2009-08-01 1361.5 (2 current)",
        f"retracted FY-3A/2009-08-02 {second.tsi_1au} (1 current)",
    ]
