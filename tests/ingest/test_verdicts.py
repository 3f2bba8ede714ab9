"""Verdicts in bulk, held equal to construct's on one packet at a time."""

import numpy as np
import pytest

from sunstream.engine.parser import read_packet
from sunstream.ingest.verdicts import Verdicts, verdicts_on
from sunstream.link.batch import PacketBatch
from sunstream.simulate.mission import to_packet
from sunstream_schemas.packets import crc16
from tests.engine.support import STATION, messages


def spoiled(packet, rng):
    """Most faults lie in the time and the channel or step, and have a good CRC."""
    body = bytearray(packet[:-2])
    fault = rng.choice(["none", "early byte", "any byte", "crc", "length"])
    if fault == "early byte":
        body[rng.integers(6, 16)] = rng.integers(256)
    elif fault == "any byte":
        body[rng.integers(6, len(body))] = rng.choice([0, 255])
    elif fault == "length":
        body.pop()
    return bytes(body) + (crc16(body) ^ int(fault == "crc")).to_bytes(2)


@pytest.mark.parametrize("name", ["FY-3A", "FY-4A"])
def test_the_counts_and_the_span_are_the_parsers(name):
    rng = np.random.default_rng(1)
    satellite = STATION.satellites[name]
    sound = [to_packet(message) for message in messages(name, 2)]
    packets = [spoiled(sound[row], rng) for row in rng.integers(len(sound), size=1500)]
    expected = Verdicts()
    expected.add(read_packet(packet, satellite) for packet in packets)
    found = verdicts_on(PacketBatch.of([*packets, bytes(7)]), satellite)
    assert len(expected.rejects) == 4
    assert (found.messages, found.rejects) == (expected.messages, expected.rejects)
    assert (min(found.times), max(found.times)) == (min(expected.times), max(expected.times))
    assert len(found.times) < len(expected.times) / 2  # most were judged in bulk
