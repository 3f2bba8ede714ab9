"""What `inspect` does with a packet file, against ccsdspy splitting it by APID and reading its fields."""

import asyncio
import logging
import tempfile
from pathlib import Path

from ccsdspy import FixedLength, PacketArray, PacketField
from ccsdspy.utils import split_by_apid

from benchmarks import mission
from benchmarks.measure import best_seconds
from sunstream import load_station
from sunstream.ingest.inspection import Inspection
from sunstream.ingest.router import Router
from sunstream.link.profile import PROFILES

COPIES = 5


def with_sunstream(path, router):
    inspection = Inspection(PROFILES["packets"], router, packets_out=None)
    asyncio.run(inspection.read(str(path)))
    return inspection.messages.total()


def with_ccsdspy(path):
    count = 0
    for apid, stream in split_by_apid(str(path)).items():
        head = {"day": 16, "ms": 32, "channel": 8, "status": 8, "heat_sink_mk": 32}
        fields = [PacketField(name, "uint", bits) for name, bits in head.items()]
        fields.append(PacketArray("words", "uint", 16, array_shape=mission.WORDS[apid]))
        fields.append(PacketField("crc", "uint", 16))
        count += len(FixedLength(fields).load(stream)["day"])
    return count


def main(path):
    logging.disable(logging.WARNING)
    packets = mission.repeated(COPIES)
    path.write_bytes(b"".join(packets))
    router = Router(load_station(mission.station_file()), guess=True)
    if not with_sunstream(path, router) == with_ccsdspy(path) == len(packets):
        raise SystemExit("not every packet was read")
    ours = len(packets) / best_seconds(lambda: with_sunstream(path, router), runs=5)
    peer = len(packets) / best_seconds(lambda: with_ccsdspy(path), runs=5)
    print(
        f"inspect: {ours:,.0f} packets a CPU second, ccsdspy {peer:,.0f}, {ours / peer:.1f} times as fast\n"
        f"  method: the mission's packets {COPIES} times over, without the start of Python. Ours checks each "
        "CRC, time and channel; ccsdspy reads every field and checks none"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name, "mission.pkts"))
