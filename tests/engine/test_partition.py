import json
import tracemalloc

import pytest

from sunstream.engine import rejections
from sunstream.engine.partition import Partition
from sunstream.errors import SunstreamError
from sunstream_schemas.codec import encode
from tests.engine.support import STATION, Run, messages, pick

SOLAR = json.loads(encode(pick(messages(), "solar")))


def changes(partition):
    return [each for each in partition.changes() if each.kind != "station"]


def edited(**fields):
    return json.dumps(SOLAR | fields).encode()


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"", "not_json"),
        (b"\xff\xfe", "not_json"),
        (b'{"satellite": "\xff"}', "invalid_message"),
        (b"[" * 100_000, "invalid_message"),
        (b"[]", "invalid_message"),
        (edited(schema_version=2), "newer_schema"),
        (b'{"schema_version": 7, "unheard": "of"}', "newer_schema"),
        (edited(time="2009-13-45T00:00:00.000Z"), "invalid_message"),
        (edited(time="9999-12-31T23:59:59.999Z"), "invalid_message"),
        (edited(samples_open=[]), "invalid_message"),
        (edited(heat_sink_mk=10**30), "invalid_message"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_message_is_one_reject_and_the_consumer_goes_on(value, reason):
    first, again = Partition(STATION, lambda name: True), Partition(STATION, lambda name: True)
    for each in value, edited(), value:
        first.add("solar", each)
    published = list(first.changes())
    reject, measurement = (each for each in published if each.kind != "station")
    record = json.loads(reject.value)
    assert (record["reason"], record["topic"], measurement.kind) == (reason, "solar", "tsi")
    assert value.startswith(bytes.fromhex(record["data_hex"]))
    for publication in published:
        again.recall(*publication)
    again.add("solar", value)
    again.add("solar", edited())
    assert list(again.changes()) == []


def test_a_flood_of_bad_messages_is_counted_but_not_all_kept(monkeypatch):
    monkeypatch.setattr(rejections, "MAX_REJECTS", 10)
    partition = Partition(STATION, lambda name: True)
    for number in range(50):
        partition.add("solar", b"bad %d" % number)
    assert (len(changes(partition)), partition.rejections.counts.total()) == (10, 50)


def test_a_message_in_another_satellites_partition_is_rejected():
    partition = Partition(STATION, lambda name: name == "FY-4A")
    partition.add("solar", edited())
    partition.add("solar", edited(satellite="unknown"))
    assert [json.loads(p.value)["reason"] for p in changes(partition)] == ["wrong_partition"]
    assert partition.unconfigured == 1


def test_published_records_that_cannot_be_reconciled_stop_the_worker():
    kind, key, value = Run(messages()).history[0]
    with pytest.raises(SunstreamError, match="number of partitions has changed"):
        Partition(STATION, lambda name: False).recall(kind, key, value)


def test_a_record_that_is_not_ours_cannot_stop_the_worker():
    run = Run(messages())
    kind, key, value = run.history[0]
    impossible = json.dumps(json.loads(value) | {"time": "2009-13-45T00:00:00.000Z"}).encode()
    forged = json.dumps(json.loads(value) | {"time": "2001-01-01T00:00:00.000Z"}).encode()
    run.history += [
        (kind, key, b'{"schema_version": 2}'),
        (kind, "", b""),
        (kind, key, impossible),
        (kind, "x", forged),
    ]
    assert run.restart() == []
    assert run.partition.strangers == 4
    assert not run.partition.satellites["FY-3A"].losses


@pytest.mark.slow
def test_state_stays_under_two_kilobytes_a_measurement():
    Run(messages())  # so that modules which load on first use are not counted
    entries = [(message.kind, encode(message)) for message in messages("FY-3A", 60)]
    tracemalloc.start()
    try:
        partition = Partition(STATION, lambda name: True)
        for entry in entries:
            partition.add(*entry)
        measurements = sum(publication.kind == "tsi" for publication in partition.changes())
        assert tracemalloc.get_traced_memory()[0] / measurements < 2000
    finally:
        tracemalloc.stop()


def test_a_reject_goes_out_with_the_results_and_does_not_wait_for_the_alerts():
    partition = Partition(STATION, lambda satellite: True)
    list(partition.changes())
    partition.add("solar", b"{")
    assert [each.kind for each in partition.new_results(0.0)] == ["rejects"]
    assert list(partition.changes()) == []
