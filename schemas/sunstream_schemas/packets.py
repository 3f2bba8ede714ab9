"""The built-in layouts of the four instrument packets: all that follows the primary header.

The instruments' makers have not published theirs. These are this project's own, and carry the quantities
that the papers say the packets hold. A field has the name that it has in its message.
"""

import zlib
from binascii import crc_hqx
from collections.abc import Callable
from functools import reduce
from operator import xor

from construct import Array, Default, Int8ub, Int16ub, Int32sb, Int32ub, Struct

from sunstream_schemas.fields import CdsTime, UnknownIf, Words

SAMPLE_INTERVAL_S = 5.0


def crc16(data: bytes) -> int:
    """CRC-16/CCITT-FALSE."""
    return crc_hqx(data, 0xFFFF)


def _ends_in(size: int, checksum: Callable[[bytes], int]) -> Callable[[bytes], bool]:
    return lambda packet: checksum(packet[:-size]) % 256**size == int.from_bytes(packet[-size:])


def _ends_in_crc16(packet: bytes) -> bool:
    """Data followed by its own CRC has a CRC of 0."""
    return crc_hqx(packet, 0xFFFF) == 0


# Each is of all that precedes it, the primary header included, and ends the packet, high byte first.
CHECKSUMS: dict[str, Callable[[bytes], bool]] = {
    "crc16": _ends_in_crc16,
    "crc32": _ends_in(4, zlib.crc32),
    "sum8": _ends_in(1, sum),
    "sum16": _ends_in(2, sum),
    "xor8": _ends_in(1, lambda data: reduce(xor, data, 0)),
    "none": lambda packet: True,
}


_TIME = "time" / CdsTime("2000-01-01T12:00:00Z") * "UTC since 2000-01-01 12:00, with 86,400 s in every day"
_STATUS = "status" / Int8ub * "0 is nominal"
_CRC = "crc" / Default(Int16ub, 0) * "CRC-16/CCITT-FALSE of all that precedes it"
_SIM = (
    _TIME,
    "channel" / Int8ub * "From 1",
    _STATUS,
    "heat_sink_mk" / Int32ub,
    "reference_code" / Int16ub * "The converter's reading of the reference voltage",
)
_HEATER = ("heater_open_code" / Int16ub, "heater_closed_code" / Int16ub)

SELF_TEST = Struct(
    *_SIM,
    "heater_low_code" / Int16ub,
    "heater_high_code" / Int16ub,
    "samples_before" / Words(4),
    "samples_after" / Words(60),
    _CRC,
)
SOLAR = Struct(
    *_SIM,
    "sun_angle_mdeg" / UnknownIf(0xFFFF, Int16ub) * "To the orbit plane; 65535 is unknown",
    *_HEATER,
    "samples_open" / Words(72),
    "samples_closed" / Words(60),
    _CRC,
)
COLD_SPACE = Struct(*_SIM, *_HEATER, "samples_open" / Words(60), "samples_closed" / Words(60), _CRC)
SDRDM = Struct(
    _TIME,
    "event" / Int16ub * "Counts events, and wraps",
    "step" / Int8ub * "0 dark, 1 Sun (door opening), 2 diffuser, 3 Sun (door closing)",
    _STATUS,
    "detector_mk" / Int32ub,
    "door_cdeg" / Int16ub,
    "uv_exposure_s" / Int32ub * "The diffuser's total so far",
    "sun" / Array(3, Int32sb) * "Unit vector in the instrument frame, times 2^30",
    "counts" / Array(3, Words(16)) * "Each band's samples",
    _CRC,
)

# By kind of message: its APID and layout.
BUILT_IN: dict[str, tuple[int, Struct]] = {
    "selftest": (257, SELF_TEST),
    "solar": (258, SOLAR),
    "coldspace": (259, COLD_SPACE),
    "sdrdm": (260, SDRDM),
}
