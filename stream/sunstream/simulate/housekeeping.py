"""A platform's temperatures, in the built-in housekeeping layout. They are made up."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunstream.engine.station import Satellite
from sunstream.errors import ConfigError
from sunstream.instruments.housekeeping.instrument import HousekeepingInstrument
from sunstream.instruments.housekeeping.layout import LayoutDefinition
from sunstream.simulate.scenario import Scenario
from sunstream_schemas.ccsds import PRIMARY_HEADER
from sunstream_schemas.packets import crc16
from sunstream_schemas.platform import PLATFORM

_INTERVAL_MS = 20 * 60_000
_ORBIT_MS = 101.5 * 60_000
_NOISE_K = 0.05


class _Thermometer(NamedTuple):
    mean_c: float
    swing_k: float
    lag_rad: float


_THERMOMETERS = {
    "battery_temp": _Thermometer(mean_c=12.0, swing_k=1.5, lag_rad=1.0),
    "electronics_temp": _Thermometer(mean_c=24.0, swing_k=0.8, lag_rad=1.4),
    "radiator_temp": _Thermometer(mean_c=-18.0, swing_k=6.0, lag_rad=0.0),
}


class TimedPacket(NamedTuple):
    time_ms: int
    data: bytes


def platform_apid(satellite: Satellite) -> int | None:
    """That of its section with the built-in layout. The simulator writes no other housekeeping."""
    housekeeping = satellite.find(HousekeepingInstrument)
    if housekeeping is None:
        return None
    for source in housekeeping.sources:
        if isinstance(source.definition, LayoutDefinition) and source.definition.layout is PLATFORM:
            return source.apid
    return None


def platform_packets(apid: int, scenario: Scenario, rng: np.random.Generator) -> Iterator[TimedPacket]:
    for count, time_ms in enumerate(scenario.times_ms(0, _INTERVAL_MS).tolist()):
        phase_rad = 2 * math.pi * time_ms / _ORBIT_MS
        readings = {
            name: each.mean_c + each.swing_k * math.sin(phase_rad - each.lag_rad) + rng.normal(0, _NOISE_K)
            for name, each in _THERMOMETERS.items()
        }
        try:
            body = PLATFORM.build({"time_ms": time_ms, **readings})
        except OverflowError:
            raise ConfigError("the time does not fit the built-in layouts: dates from 2000 to 2179") from None
        yield TimedPacket(time_ms, sealed_packet(apid, count, body))


def sealed_packet(apid: int, sequence_count: int, body: bytes) -> bytes:
    """With a primary header, and a CRC in place of the body's last two bytes."""
    header = {
        "secondary_header": True,
        "apid": apid,
        "sequence_count": sequence_count % 2**14,
        "data_length": len(body) - 1,
    }
    packet: bytes = PRIMARY_HEADER.build(header) + body[:-2]
    return packet + crc16(packet).to_bytes(2)
