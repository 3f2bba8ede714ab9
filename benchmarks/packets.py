"""Splitting a real packet file and indexing it by APID, against ccsdspy and space_packet_parser."""

import io
import logging
from collections import Counter

from ccsdspy.utils import iter_packet_bytes
from space_packet_parser import ccsds_generator

from benchmarks.link import decode
from benchmarks.measure import best_seconds, reference
from sunstream.link.profile import PROFILES

REPEATS = 20


def with_sunstream(data):
    return decode(data, PROFILES["packets"]).packets_by_apid


def with_ccsdspy(data):
    return Counter((packet[0] << 8 | packet[1]) & 0x7FF for packet in iter_packet_bytes(io.BytesIO(data)))


def with_space_packet_parser(data):
    return Counter(packet.apid for packet in ccsds_generator(io.BytesIO(data)))


def main():
    logging.disable(logging.WARNING)
    data = reference("outside/noaa20_apid11.pkts").read_bytes() * REPEATS
    expected = with_sunstream(data)
    ours = expected.total() / best_seconds(lambda: with_sunstream(data))
    for name, split in {"ccsdspy": with_ccsdspy, "space_packet_parser": with_space_packet_parser}.items():
        if split(data) != expected:
            raise SystemExit(f"{name} found other packets")
        peer = expected.total() / best_seconds(lambda split=split: split(data), runs=3)
        print(f"packet file: {ours:,.0f} packets/s, {name} {peer:,.0f}, {ours / peer:.1f} times as fast")


if __name__ == "__main__":
    main()
