"""The packets of a made-up radiometer, as its interface document might give them.

A layout covers all that follows the primary header. Fields that no message has are ignored.
"""

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Computed,
    Const,
    Int16sl,
    Int16ul,
    Int24ul,
    Int32ul,
    PrefixedArray,
    Struct,
    this,
)

from sunstream_schemas import CucTime

HEAD = (
    "format" / Const(b"\x02"),
    "state" / BitStruct("status" / BitsInteger(5), "cavity" / BitsInteger(3)),
    "channel" / Computed(this.state.cavity + 1),  # the instrument counts from 0
    "time" / CucTime("1980-01-06", coarse_bytes=4, fine_bytes=3),
)
HOUSEKEEPING = Struct(
    "reference_code" / Int24ul,
    "heat_sink_centicelsius" / Int16sl,
    "heat_sink_mk" / Computed(this.heat_sink_centicelsius * 10 + 273_150),
)
TAIL = ("housekeeping" / HOUSEKEEPING, "fletcher" / Int16ul)

SELF_TEST = Struct(
    *HEAD,
    "samples_before" / Array(8, Int24ul),
    "samples_after" / Array(100, Int24ul),
    "heater_high_code" / Int32ul,
    "heater_low_code" / Int32ul,
    *TAIL,
)
# Of the Sun or of cold space; the APID says which. There is no Sun angle.
LOOK = Struct(
    *HEAD,
    "samples_closed" / Array(96, Int24ul),
    "samples_open" / PrefixedArray(Int16ul, Int24ul),
    "heater_closed_code" / Int32ul,
    "heater_open_code" / Int32ul,
    *TAIL,
)


def is_sound(packet: bytes) -> bool:
    """Fletcher-16, of the whole packet up to the checksum."""
    low = high = 0
    for byte in packet[:-2]:
        low = (low + byte) % 255
        high = (high + low) % 255
    return packet[-2:] == bytes([low, high])
