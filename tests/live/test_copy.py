"""`copy`, as docs/backup.md uses it."""

import os
import shutil

import pytest

from sunstream.log import Entry
from sunstream.log.sqlite import SqliteLog
from sunstream_schemas.topics import KINDS, PRODUCT_KINDS
from tests.live.support import LISTEN, Place, Running, deliver
from tests.support import peak_mb, sunstream


def test_a_store_in_use_is_backed_up_moved_to_kafka_and_restored(store, topics, broker, downlink, tmp_path):
    backup, restored = Place(tmp_path), Place(tmp_path)
    to_backup = "copy", *store.options, "--to-store", backup.location.store
    with Running("run", LISTEN, "--http", 0, *store.options) as run:
        half = len(downlink.passes) // 2
        deliver(run.port(), *downlink.passes[:half])
        with Running(*to_backup) as copying:
            for one in downlink.passes[half:]:
                deliver(run.port(), one)
            copying.ends()
        run.until(
            lambda: len(store.current("tsi")["tsi"]) == len(store.current("solar")["solar"]),
            "the products",
            0.2,
        )
        run.stop()
    assert "were there already" in sunstream(*to_backup).stdout

    to_kafka = "--to-kafka", broker.address, "--to-topic-prefix", topics.prefix
    sunstream("copy", *backup.options, *to_kafka, env=os.environ | {"SUNSTREAM_KAFKA_PARTITIONS": "3"})
    assert topics.current(*KINDS) == store.current(*KINDS)
    sunstream("calibrate", "--until-idle", *topics.options)
    assert len(topics.history(*PRODUCT_KINDS)) == len(store.history(*PRODUCT_KINDS))

    sunstream("copy", *topics.options, "--to-store", restored.location.store)
    assert restored.current(*KINDS) == store.current(*KINDS)
    for place in (store, restored):
        sunstream("export", "packets", *place.options, "--output", place.location.store / "all.pkts")
    assert (
        (restored.location.store / "all.pkts").read_bytes()
        == (store.location.store / "all.pkts").read_bytes()
        != b""
    )


async def test_a_large_log_is_copied_in_bounded_memory_and_a_kill_loses_nothing(tmp_path):
    log = SqliteLog(tmp_path / "source")
    await log.open()
    for _ in range(30):
        await log.append([Entry("packets", "FY-3A", os.urandom(400_000)) for _ in range(25)])
    await log.close()
    command = "copy", "--store", tmp_path / "source", "--to-store", tmp_path / "target"
    target = tmp_path / "target/log.sqlite"
    with Running(*command) as copying:
        copying.until(lambda: target.exists() and target.stat().st_size > 20e6, "a part of the copy", 0.002)
    assert copying.process.returncode == -9
    assert peak_mb(*command) < 150  # of 300 MB
    said = sunstream(*command).stdout
    assert "Copied 0 records" in said and "750 records were there already" in said
    for name in ("source", "target"):
        shutil.rmtree(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ([], 2, "name one target"),
        (["--to-store", "b", "--to-topic-prefix", "x."], 2, "goes with --to-kafka"),
        (["--to-store", "b"], 1, "there is no store in sunstream-store"),
    ],
)
def test_a_mistake_is_named_and_creates_nothing(tmp_path, options, status, message):
    assert message in sunstream("copy", *options, status=status, cwd=tmp_path).stderr
    assert list(tmp_path.iterdir()) == []
