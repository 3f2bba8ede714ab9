"""The reference mission's packets, and their layouts as a user of construct would write them."""

from construct import Array, Int8ub, Int16ub, Int32ub, Struct

from benchmarks.measure import reference
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import PROFILES
from sunstream_schemas.ccsds import PRIMARY_HEADER
from sunstream_schemas.packets import crc16

DAYS = 548
WORDS = {257: 67, 258: 136, 259: 123}  # by APID: those between the heat sink's temperature and the CRC
LAYOUTS = {
    apid: Struct(
        "header" / PRIMARY_HEADER,
        "day" / Int16ub,
        "ms" / Int32ub,
        "channel" / Int8ub,
        "status" / Int8ub,
        "heat_sink_mk" / Int32ub,
        "words" / Array(words, Int16ub),
        "crc" / Int16ub,
    )
    for apid, words in WORDS.items()
}


def recording():
    return reference("recordings/mission.cadu")


def station_file():
    return reference("recordings/station.toml")


def packets():
    return list(LinkDecoder(PROFILES["fy3"], apids=LAYOUTS).feed(recording().read_bytes()))


def parse_with_construct(some):
    for packet in some:
        LAYOUTS[packet.apid].parse(packet.data)


def repeated(copies):
    """The packets' bytes, again every two years, so that the seasons fit."""
    once = packets()
    return [_later(packet.data, round(730.5 * copy)) for copy in range(copies) for packet in once]


def _later(packet, days):
    day = int.from_bytes(packet[6:8]) + days
    data = packet[:6] + day.to_bytes(2) + packet[8:-2]
    return data + crc16(data).to_bytes(2)
