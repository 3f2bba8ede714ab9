"""A replay reads packets in bulk and works ahead. Neither changes what is published or counted."""

import random
from collections import Counter
from functools import cache
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from sunstream.engine import partition as partition_module
from sunstream.engine.bulk import read_in_bulk
from sunstream.engine.message_batch import json_arrays
from sunstream.engine.partition import Partition
from sunstream.instruments.radiometer.readings import pack, pack_each
from sunstream.link.batch import PacketBatch
from sunstream.simulate.mission import to_packet
from sunstream_schemas.codec import decode, encode
from sunstream_schemas.runs import apid_of
from sunstream_schemas.times import iso_time, to_ms
from sunstream_schemas.topics import MESSAGE_KINDS, PRODUCT_KINDS
from tests.engine.support import STATION, Run, entries_of, messages, pick


@cache
def packets(satellite):
    if satellite == "FY-4A":
        sent = messages(satellite, 40, "diffuser-loss:1=0.6@25")
    else:
        sent = messages(satellite, 22, "heat-sink-step=2@3")
        solar = pick(sent, "solar", 4)
        sent += [replace(solar, heater_open_code=7), replace(pick(sent, "solar", 9), sun_angle_mdeg=None)]
    return [to_packet(message, count) for count, message in enumerate(sent)]


def outcome(partition, publications):
    products = [each for each in publications if each.kind in PRODUCT_KINDS]
    return sorted(products), {name: +each.tally for name, each in partition.satellites.items()}


def replayed(entries, pauses=()):
    """As a worker adds them: those of one kind together, up to each pause."""
    partition = Partition(STATION, lambda satellite: True)
    for start, stop in pairwise([0, *sorted(pauses), len(entries)]):
        if start:
            partition.work_ahead()
        for kind, alike in groupby(entries[start:stop], itemgetter(0)):
            partition.add_each(kind, [value for _kind, _key, value in alike])
    return partition, list(partition.changes())


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.1]), st.booleans())
def test_it_gives_what_the_messages_alone_give(seed, loss, is_shuffled):
    rng = random.Random(seed)
    stored = []
    for satellite in "FY-3A", "FY-4A":
        sent = packets(satellite)
        for start in rng.sample(range(0, len(sent), 150), len(range(0, len(sent), 150))):
            stored += entries_of(sent[start : start + 170], satellite=satellite)  # the passes overlap
    if is_shuffled:
        rng.shuffle(stored)
    plain = [entry for entry in stored if entry[0] in MESSAGE_KINDS]
    expected_products, expected_tallies = outcome(*replayed(plain))

    lost = {entry for entry, copies in Counter(plain).items() if rng.random() < loss and copies == 1}
    kept = [entry for entry in stored if entry not in lost]
    partition, published = replayed(kept, pauses=set(rng.sample(range(len(kept)), 5)))
    products, tallies = outcome(partition, published)

    assert products == expected_products  # and so each record once, and none retracted
    assert {tuple(each) for each in published if each.kind in MESSAGE_KINDS} == lost
    for tally in tallies.values():
        del tally["packets"]
    assert tallies == expected_tallies


def test_it_decodes_few_of_the_messages(monkeypatch):
    kinds = []
    monkeypatch.setattr(
        partition_module, "decode", lambda kind, value: kinds.append(kind) or decode(kind, value)
    )
    replayed(entries_of(packets("FY-3A")))
    assert len(kinds) < 10


def test_an_awaited_message_must_be_current_and_hold():
    run, first, *rest = entries_of([each for each in packets("FY-3A") if apid_of(each) == 258][:20])
    message = decode(first[0], first[2])
    for spoiled in {"layout": "solar/other"}, {"withdrawn": True}, {"schema_version": 2}:
        other = (first[0], first[1], encode(replace(message, **spoiled)))
        _partition, published = replayed([run, other, *rest])
        assert [tuple(each) for each in published if each.kind == first[0]] == [first]


@pytest.mark.parametrize(
    "oddity",
    ["none", "repeat", "outdated before", "outdated after", "other satellite", "other topic", "not JSON"],
)
def test_messages_added_together_give_what_they_give_one_by_one(oddity):
    run, first, *rest = entries_of([each for each in packets("FY-3A") if apid_of(each) == 258][:20])
    kind, key, value = first
    outdated = (kind, key, encode(replace(decode(kind, value), layout="solar/other")))
    entries = {
        "none": [run, first, *rest],
        "repeat": [run, first, *rest, first],
        "outdated before": [outdated, run, first, *rest],
        "outdated after": [run, first, *rest, outdated],
        "other satellite": [run, *rest, (kind, key, value.replace(b'"FY-3A"', b'"FY-4A"'))],
        "other topic": [run, *[("coldspace", key, value) for _kind, key, value in (first, *rest)]],
        "not JSON": [run, first, (kind, key, b"{"), *rest],
    }[oddity]
    alone = Partition(STATION, lambda satellite: True)
    for kind, _key, value in entries:
        alone.add(kind, value)
    expected = list(alone.changes())

    together, published = replayed(entries)
    assert published == expected
    assert outcome(together, published) == outcome(alone, expected)
    made_again = [tuple(each) for each in published if each.kind == "solar"]
    lost = {"outdated after": [first], "other satellite": [first], "other topic": [first, *rest]}
    assert made_again == lost.get(oddity, [])


@pytest.mark.parametrize(("satellite", "kind"), [("FY-3A", "solar"), ("FY-4A", "sdrdm")])
def test_a_nameless_message_gives_way_to_a_packet_read_in_bulk(satellite, kind):
    stored = entries_of(packets(satellite), satellite=satellite)
    named = next(decode(kind, value) for each, _key, value in stored if each == kind)
    misdated = replace(named, packet=None, layout=None, time=iso_time(to_ms(named.time) + 15_000))
    expected = outcome(*replayed(stored))
    assert outcome(*replayed([*stored, (kind, satellite, encode(misdated))])) == expected
    stranger = replace(misdated, sequence_count=named.sequence_count + 1)
    assert outcome(*replayed([*stored, (kind, satellite, encode(stranger))])) != expected


def test_work_ahead_leaves_an_earlier_runs_records_alone():
    run = Run()
    run.ingest(packets("FY-3A"))
    partition = Partition(STATION, lambda satellite: True)
    for publication in run.history:
        partition.recall(*publication)
    for index, entry in enumerate(run.inputs):
        if index % 400 == 0:
            partition.work_ahead()
        partition.add(entry.kind, entry.value)
    assert [each for each in partition.changes() if each.kind in PRODUCT_KINDS] == []
    assert not partition.revised


def test_messages_packed_in_bulk_are_as_each_is_packed_alone():
    found = list(read_in_bulk(PacketBatch.of(packets("FY-3A")), STATION.satellites["FY-3A"]))
    assert len(found) == 3
    for _rows, batch in found:
        assert pack_each(batch).tolist() == [pack(message) for message in batch.messages()]


@pytest.mark.parametrize("satellite", ["FY-3A", "FY-4A"])
def test_messages_encoded_in_bulk_are_as_each_is_encoded_alone(satellite):
    found = list(read_in_bulk(PacketBatch.of(packets(satellite)), STATION.satellites[satellite]))
    assert found
    for _rows, batch in found:
        assert batch.encoded() == [encode(message) for message in batch.messages()]


def test_every_word_is_written_as_json_has_it():
    words = np.arange(1 << 16).reshape(-1, 64)
    assert encode(json_arrays(words)) == encode(words.tolist())
